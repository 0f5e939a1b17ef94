package ou

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/trial"
	"github.com/ouwatch/ouwatch/rolling"
)

func near(t *testing.T, r *model.Result, name string, want float64) {
	t.Helper()
	if v, _ := r.Get(name); !(math.Abs(v.Value-want) < 4*v.SE) {
		t.Errorf("%s = %g ± %g, want %g", name, v.Value, v.SE, want)
	}
}

func TestANegativePhiHasNoTheta(t *testing.T) {
	for _, method := range Spec().Methods {
		s := trial.Standard(Spec())
		s.Method = method
		r := s.Whole(trial.Series{Values: trial.Simulate(Spec(), model.Settings{"phi": -0.4, "mean": 7}, 2000, 1)})
		near(t, r, "phi", -0.4)
		near(t, r, "mean", 7)
		if _, ok := r.Get("theta"); ok || !strings.Contains(r.Reason, "not positive") {
			t.Errorf("%s: %+v", method, r)
		}
	}
}

func TestAGlitchDoesNotDictatePhi(t *testing.T) {
	values := trial.Simulate(Spec(), model.Settings{"phi": 0.2, "alpha": 2}, 2000, 2)
	values[1000] = 1e15
	near(t, trial.Standard(Spec()).Whole(trial.Series{Values: values}), "phi", 0.2)
}

// Times of arrival are jittery, although the samples were taken at a steady rate.
func TestTimesThatExplainNothingAreAveraged(t *testing.T) {
	series, rng := trial.Series{Values: trial.Simulate(Spec(), model.Settings{"phi": 0.8}, 4000, 3)}, rand.New(rand.NewPCG(3, 0))
	at := 0.0
	for range series.Values {
		at += 0.01 * rng.ExpFloat64()
		series.Times = append(series.Times, int64(at*1e9))
	}
	r := trial.Standard(Spec()).Whole(series)
	near(t, r, "theta", -math.Log(0.8)/0.01)
	near(t, r, "alpha", 1.7)
}

func TestBurstsOfSamples(t *testing.T) {
	const theta = 0.3
	for _, steps := range [][]float64{{5, 0.01}, {5, 0.01, 0.01, 0.01}, {60, 1e-3, 1e-3, 2e-3, 1e-3, 3e-3, 1e-3}} {
		for _, alpha := range []float64{0.9, 1.6, 2} {
			rng := rand.New(rand.NewPCG(5, 0))
			var series trial.Series
			var x, at float64
			for i := range 4000 {
				step := steps[i%len(steps)]
				noise := stable.Law{Alpha: alpha, Scale: math.Pow(-math.Expm1(-alpha*theta*step), 1/alpha)}
				x, at = x*math.Exp(-theta*step)+noise.Rand(rng), at+step
				series.Values, series.Times = append(series.Values, 20+x), append(series.Times, int64(at*1e9))
			}
			t.Run(fmt.Sprint(steps, alpha), func(t *testing.T) {
				s := trial.Standard(Spec())
				r := s.Whole(series)
				near(t, r, "alpha", alpha)
				near(t, r, "theta", theta)
				if s.Method = "floc"; r.Status != model.OK || s.Whole(series).Status != model.PoorFit {
					t.Errorf("by likelihood %+v, by FLOC %+v", r, s.Whole(series))
				}
			})
		}
	}
}

func TestNoStepSpansAGap(t *testing.T) {
	w := rolling.NewWindow(rolling.Extent{})
	for run := range uint64(400) {
		for i, v := range trial.Simulate(Spec(), model.Settings{"phi": 0.95, "alpha": 2}, 4, run) {
			w.Push(v, int64(run)*3600e9+int64(i)*2e9, i == 0)
		}
	}
	near(t, trial.Standard(Spec()).Fresh(&model.Input{Window: w}), "theta", -math.Log(0.95)/2)
}

func TestAWalkHasNoHalfLife(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 0))
	for _, method := range Spec().Methods {
		s, passed := trial.Standard(Spec()), 0
		s.Method = method
		for run := range 60 {
			var series trial.Series
			var x, at float64
			for range 1000 {
				step := 1.0
				if run%2 == 1 { // irregular times, with long pauses
					step = math.Exp(2 * rng.NormFloat64())
				}
				x, at = x+math.Sqrt(step)*rng.NormFloat64(), at+step
				series.Values, series.Times = append(series.Values, x), append(series.Times, int64(at*1e9))
			}
			r := s.Whole(series)
			_, hasHalfLife := r.Get("half_life")
			if phi, _ := r.Get("phi"); hasHalfLife {
				passed++
			} else if r.Status == model.OK || phi.Hi < 1 {
				t.Errorf("%s: %+v", method, r)
			}
		}
		if passed > 7 { // 2 are expected, and 8 would come once in a thousand seeds
			t.Errorf("%s: %d of 60 walks have a half-life", method, passed)
		}
	}
}

// noisySeries has a half-life of 13.5, with Gaussian noise or spikes on top.
func noisySeries(noise, spikes float64) trial.Series {
	rng, values := rand.New(rand.NewPCG(7, 1)), trial.Simulate(Spec(), model.Settings{"phi": 0.95, "mean": 100}, 4000, 7)
	for i := range values {
		if values[i] += noise * rng.NormFloat64(); rng.Float64() < spikes {
			values[i] += 70
		}
	}
	return trial.Series{Values: values}
}

func TestNoiseAndSpikesOnTop(t *testing.T) {
	for name, series := range map[string]trial.Series{"noise": noisySeries(4, 0), "spikes": noisySeries(0, 0.1), "rare spikes": noisySeries(0, 0.01)} {
		t.Run(name, func(t *testing.T) {
			s := trial.Standard(Spec())
			r := s.Whole(series)
			for param, want := range map[string]float64{"phi": 0.95, "mean": 100, "alpha": 1.7, "scale": 1} {
				near(t, r, param, want)
			}
			if _, corrected := r.Get("noise_share"); r.Status != model.OK || !corrected {
				t.Errorf("%+v", r)
			}
			for _, s.Method = range []string{byFLOC, model.Bayes} {
				s.Inference.Draws = 2400
				if r := s.Whole(series); r.Status != model.PoorFit || !strings.Contains(r.Reason, "use the method ml") {
					t.Errorf("%s: %+v", s.Method, r)
				}
			}
		})
	}
}

func TestCoarseRoundingCountsAsNoise(t *testing.T) {
	const tick = 4 // left uncorrected, it halves the half-life
	values := trial.Simulate(Spec(), model.Settings{"alpha": 2, "half_life": 14}, 6000, 3)
	for i, v := range values {
		values[i] = tick * math.Round(v/tick)
	}
	r := trial.Standard(Spec()).Whole(trial.Series{Values: values})
	if halfLife, _ := r.Get("half_life"); r.Status != model.OK || math.Abs(halfLife.Value-14) > 3*halfLife.SE {
		t.Errorf("%+v", r)
	}
}

func TestAFitWithNoiseOnTopSurvivesSaving(t *testing.T) {
	s := trial.Standard(Spec())
	s.Window, s.Hop = 1000, 30
	kept, loaded := s.Estimator(), s.Estimator()
	s.Hops(noisySeries(4, 0.02), func(in *model.Input) {
		state, err := loaded.Save()
		if loaded = s.Estimator(); err != nil || loaded.Load(state) != nil {
			t.Fatal("the state does not save and load")
		}
		var a, b model.Result
		kept.Fit(in, &a)
		if loaded.Fit(in, &b); fmt.Sprint(a) != fmt.Sprint(b) {
			t.Fatalf("window %v:\n%v\n%v", in.Window.Range(), a, b)
		}
	})
}

func TestOtherKindsOfMemoryFitPoorly(t *testing.T) {
	fast := trial.Simulate(Spec(), model.Settings{"phi": 0.6, "alpha": 2}, 6000, 8)
	slow := trial.Simulate(Spec(), model.Settings{"phi": 0.98, "alpha": 2, "scale": 0.2}, 6000, 9)
	both, smooth := make([]float64, len(fast)), make([]float64, len(fast))
	for i := 1; i < len(fast); i++ {
		both[i], smooth[i] = fast[i]+slow[i], 0.8*smooth[i-1]+fast[i]
	}
	for reason, values := range map[string][]float64{"more than one time scale": both, "smoother": smooth} {
		if r := trial.Standard(Spec()).Whole(trial.Series{Values: values}); r.Status != model.PoorFit || !strings.Contains(r.Reason, reason) {
			t.Errorf("want %q: %+v", reason, r)
		}
	}
}

func TestDeviationIsInScalesOfTheStationaryLaw(t *testing.T) {
	values := trial.Simulate(Spec(), model.Settings{"phi": 0.8, "alpha": 1.5, "scale": 2, "mean": 50}, 8000, 10)
	values[len(values)-1] = 50 - 6*4.624 // 2/(1 − 0.8^1.5)^(1/1.5)
	// The stationary scale has an error of 2%.
	if v, _ := trial.Standard(Spec()).Whole(trial.Series{Values: values}).Get("deviation"); math.Abs(v.Value+6) > 0.5 {
		t.Errorf("deviation = %g, want -6", v.Value)
	}
}

func TestCovariationNeedsAMean(t *testing.T) {
	s := trial.Standard(Spec())
	s.Method = byCovariation
	if r := s.Whole(trial.Series{Values: trial.Simulate(Spec(), model.Settings{"alpha": 0.8, "phi": 0.5}, 2000, 11)}); !strings.Contains(r.Reason, "only above 1") {
		t.Errorf("%+v", r)
	}
}

func TestSimulatorRefusesWhatDoesNotRevert(t *testing.T) {
	for want, set := range map[string]model.Settings{
		"phi = 1": {"phi": 1}, "theta = -2": {"theta": -2}, "give only one": {"phi": 0.5, "half_life": 3}, "alpha = 3": {"alpha": 3}, "no setting": {"mu": 1},
	} {
		if _, err := Spec().Simulator(set, 1, rand.New(rand.NewPCG(4, 0))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: error %v, want %q", set, err, want)
		}
	}
}
