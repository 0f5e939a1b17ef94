package levyou

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

func specs() []*model.Spec {
	return []*model.Spec{Gamma(), InverseGaussian(), TemperedStable(), NormalInverseGaussian()}
}

func fitAll(spec *model.Spec, values []float64) *model.Result {
	return trial.Standard(spec).Whole(trial.Series{Values: values})
}

// recovers checks that a fit is sound, and within four standard errors of the
// settings, or else of the defaults.
func recovers(t *testing.T, spec *model.Spec, set model.Settings, r *model.Result) {
	t.Helper()
	if r.Status != model.OK {
		t.Errorf("%s %v: %s: %s", spec.Name, set, r.Status, r.Reason)
		return
	}
	for _, s := range spec.Settings {
		want, given := set[s.Name]
		if !given {
			want = s.Default
		}
		v, found := r.Get(s.Name)
		if !found && s.Name == "location" && want == 0 {
			continue
		}
		if !(math.Abs(v.Value-want) < 4*v.SE) {
			t.Errorf("%s %v: %s = %g ± %.2g, want %g", spec.Name, set, s.Name, v.Value, v.SE, want)
		}
	}
}

func TestRecoveryAcrossShapes(t *testing.T) {
	type set = model.Settings
	for _, c := range []struct {
		spec *model.Spec
		set  set
	}{
		{Gamma(), set{"lambda": 0.005}},
		{Gamma(), set{"lambda": 0.3, "a": 0.5}},
		{Gamma(), set{"lambda": 1, "a": 20}}, // no step is without a jump
		{InverseGaussian(), set{"lambda": 0.001}},
		{InverseGaussian(), set{"lambda": 1, "a": 0.3, "b": 0.5}},
		{InverseGaussian(), set{"lambda": 0.5, "a": 100}},
		{TemperedStable(), set{"lambda": 0.005, "kappa": 2.0 / 3}},
		{TemperedStable(), set{"lambda": 0.05, "kappa": 0.25}},
		{TemperedStable(), set{"lambda": 0.005, "kappa": 0.2, "b": 1}},
		{TemperedStable(), set{"lambda": 0.05, "kappa": 0.85, "a": 2}},
		{NormalInverseGaussian(), set{"lambda": 0.005}},
		{NormalInverseGaussian(), set{"lambda": 0.5, "beta": -1.5, "delta": 0.3}},
		{NormalInverseGaussian(), set{"beta": 0}},
		{NormalInverseGaussian(), set{"location": 10}},
		{NormalInverseGaussian(), set{"location": -3e5, "lambda": 0.02, "beta": -1}},
	} {
		recovers(t, c.spec, c.set, fitAll(c.spec, trial.Simulate(c.spec, c.set, 1000, 1)))
	}
}

func TestMoments(t *testing.T) {
	byMomentsOf := func(spec *model.Spec, values []float64) *model.Result {
		s := trial.Standard(spec)
		s.Method = byMoments
		return s.Whole(trial.Series{Values: values})
	}
	nig := NormalInverseGaussian()
	for _, set := range []model.Settings{{"location": 10}, {"location": 3}, {"beta": 0, "delta": 0.5}, {"beta": -1}} {
		recovers(t, nig, set, byMomentsOf(nig, trial.Simulate(nig, set, 20_000, 8)))
	}
	jolted := trial.Simulate(nig, model.Settings{"beta": 0}, 2000, 8)
	for i := range jolted[1000:] {
		jolted[1000+i] += 100 * math.Exp(-0.1*float64(i))
	}
	if r := byMomentsOf(nig, jolted); !strings.Contains(r.Reason, "most of the variance") {
		t.Errorf("one jump of 50 standard deviations: %+v", r)
	}
	slow := byMomentsOf(nig, trial.Simulate(nig, model.Settings{"lambda": 0.005}, 1000, 8))
	if lambda, given := slow.Get("lambda"); slow.Status != model.PoorFit || !given || lambda.Lo != 0 {
		t.Errorf("a window of seven half-lives: %+v", slow)
	}
	// This one falls as fast as it rises.
	if r := byMomentsOf(InverseGaussian(), trial.Simulate(nig, model.Settings{"location": 10, "lambda": 0.02}, 5000, 8)); !strings.Contains(r.Reason, "falls faster") {
		t.Errorf("%+v", r)
	}
}

func TestRoundedValues(t *testing.T) {
	for name, round := range map[string]func(float64) float64{
		"single precision": func(v float64) float64 { return float64(float32(v)) },
		"four decimals":    func(v float64) float64 { return math.Round(v*1e4) / 1e4 },
		"sixteenths":       func(v float64) float64 { return math.Round(v*16) / 16 },
	} {
		t.Run(name, func(t *testing.T) {
			for _, spec := range specs() {
				values := trial.Simulate(spec, nil, 1000, 2)
				for i, v := range values {
					values[i] = round(v)
				}
				recovers(t, spec, nil, fitAll(spec, values))
			}
		})
	}
}

func TestMissingSamples(t *testing.T) {
	set := model.Settings{"lambda": 0.03}
	for _, spec := range specs() {
		var series trial.Series
		rng := rand.New(rand.NewPCG(3, 0))
		for i, v := range trial.Simulate(spec, set, 2000, 3) {
			if rng.IntN(2) == 0 {
				series.Values, series.Times = append(series.Values, v), append(series.Times, int64(i)*1e9)
			}
		}
		recovers(t, spec, set, trial.Standard(spec).Whole(series))
	}
}

func TestJitterOfArrivalIsIgnored(t *testing.T) {
	for _, spec := range specs() {
		series := trial.Series{Values: trial.Simulate(spec, nil, 1000, 4)}
		rng := rand.New(rand.NewPCG(4, 0))
		for i := range series.Values {
			series.Times = append(series.Times, int64(i)*1e9+rng.Int64N(9e8))
		}
		got, _ := trial.Standard(spec).Whole(series).Get("lambda")
		if want, _ := fitAll(spec, series.Values).Get("lambda"); math.Abs(got.Value/want.Value-1) > 0.002 {
			t.Errorf("%s: lambda = %g, but %g without times", spec.Name, got.Value, want.Value)
		}
	}
}

func TestOwnModelHasBestAIC(t *testing.T) {
	aic := func(r *model.Result) float64 { return 2*float64(r.Free) - 2*r.LogLik }
	for _, truth := range []*model.Spec{Gamma(), InverseGaussian(), NormalInverseGaussian()} {
		values := trial.Simulate(truth, nil, 1000, 5)
		own := aic(fitAll(truth, values))
		for _, other := range specs() {
			// A model that contains the true one may win by chance, narrowly.
			if r := fitAll(other, values); r.Free > 0 && aic(r) < own-4 {
				t.Errorf("on %s, %s has AIC %g against %g", truth.Name, other.Name, aic(r), own)
			}
		}
	}
}

func TestGivenSamplesAreLeftOut(t *testing.T) {
	s := trial.Standard(InverseGaussian())
	values := trial.Simulate(s.Spec, nil, 1000, 6)
	values[1] += 3 // one large jump, from which the rest decays
	for i, extra := 2, 3.0; i < len(values); i++ {
		extra *= math.Exp(-0.1)
		values[i] += extra
	}
	all := s.Whole(trial.Series{Values: values})
	s.Input.Given = 2
	if rest := s.Whole(trial.Series{Values: values}); rest.LogLik < all.LogLik+5 {
		t.Errorf("log-likelihood %g without the jump, and %g with it", rest.LogLik, all.LogLik)
	}
}

func TestNegativeValuesAreOutsideTheSupport(t *testing.T) {
	for _, spec := range specs()[:3] {
		values := trial.Simulate(spec, nil, 300, 7)
		values[100] = -1
		if r := fitAll(spec, values); r.Status != model.PoorFit || !strings.Contains(r.Reason, "negative") {
			t.Errorf("%s: %+v", spec.Name, r)
		}
	}
}

// The size of a return is a noisy reading of volatility: it has memory, yet falls
// to nothing in one step, as none of these processes can.
func TestSizesOfReturnsAreNotPassedAsSound(t *testing.T) {
	prices := testenv.Column(t, "market/spx_5m_2019-08_2020-11.csv", "price")[9500:11501]
	for _, power := range []float64{1, 2} {
		sizes := make([]float64, len(prices)-1)
		for i := range sizes {
			sizes[i] = math.Pow(math.Abs(math.Log(prices[i+1]/prices[i])), power)
		}
		for _, spec := range specs() {
			if r := fitAll(spec, sizes); r.Status != model.PoorFit {
				t.Errorf("%s, power %g: %+v", spec.Name, power, r)
			}
		}
	}
}

func TestBadSettings(t *testing.T) {
	for _, c := range []struct {
		spec *model.Spec
		set  model.Settings
		want string
	}{
		{Gamma(), model.Settings{"lambda": 0}, "lambda = 0"},
		{Gamma(), model.Settings{"b": 1e-300}, "variance"},
		{TemperedStable(), model.Settings{"kappa": 1}, "kappa = 1"},
		{InverseGaussian(), model.Settings{"a": 1e9}, "too many jumps"},
		{NormalInverseGaussian(), model.Settings{"beta": -2}, "beta = -2"},
	} {
		if _, err := c.spec.Simulator(c.set, 1, rand.New(rand.NewPCG(1, 0))); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s %v: %v", c.spec.Name, c.set, err)
		}
	}
}

func TestShortShiftedSeriesMostlyGetALocation(t *testing.T) {
	// Of 150 other series 85% did, and 73% by the gain alone.
	const runs, fewest = 30, 24
	nig, moved := NormalInverseGaussian(), 0
	for seed := range uint64(runs) {
		if _, ok := fitAll(nig, trial.Simulate(nig, model.Settings{"location": 10}, 200, seed)).Get("location"); ok {
			moved++
		}
	}
	if moved < fewest {
		t.Errorf("%d of %d have a location", moved, runs)
	}
}

// The window holds 26 half-lives. The share has an error of 0.02.
func TestMomentsCoverInAShortWindow(t *testing.T) {
	s, truth := trial.Standard(InverseGaussian()), model.Settings{"lambda": 0.03}
	s.Method = byMoments
	var score trial.Score
	for seed := range uint64(200) {
		if r := s.Whole(trial.Series{Values: trial.Simulate(s.Spec, truth, 600, seed)}); r.Status == model.OK {
			score.Add(r, "lambda", truth["lambda"])
		}
	}
	if score.Runs < 100 || score.Coverage() < 0.9 {
		t.Errorf("of %d fits that are ok, a share of %g covers", score.Runs, score.Coverage())
	}
}
