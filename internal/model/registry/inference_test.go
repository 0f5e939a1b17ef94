package registry

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

// The suite slides windows, which posteriors and tests of fit never do. These are
// its checks for one-off fits.

// everyPosterior runs a check on each model that has the method bayes.
func everyPosterior(t *testing.T, check func(t *testing.T, s trial.Setup, values []float64)) {
	for _, spec := range All() {
		if slices.Contains(spec.OneOff, model.Bayes) {
			t.Run(spec.Name, func(t *testing.T) {
				t.Parallel()
				s := trial.Standard(spec)
				s.Method, s.Inference.Draws = model.Bayes, 2400
				check(t, s, trial.Simulate(spec, nil, 1500, 1))
			})
		}
	}
}

// With this much data the posterior is nearly the normal law of the likelihood
// fit, whatever the units, and also when times are irregular or values rounded.
func TestPosteriorAgreesWithLikelihood(t *testing.T) {
	everyPosterior(t, func(t *testing.T, s trial.Setup, values []float64) {
		rng := rand.New(rand.NewPCG(1, 2))
		var moved, rounded, thinned trial.Series
		for i, v := range values {
			moved.Values, moved.Times = append(moved.Values, 5e-6+3e-9*v), append(moved.Times, int64(i)*2e7)
			rounded.Values = append(rounded.Values, math.Round(v))
			if rng.IntN(4) > 0 || s.Spec.Memory > 1 {
				thinned.Values, thinned.Times = append(thinned.Values, v), append(thinned.Times, int64(i)*1e9)
			}
		}
		ml := trial.Standard(s.Spec)
		for name, series := range map[string]trial.Series{"plain": {Values: values}, "moved": moved, "rounded": rounded, "thinned": thinned} {
			got, want := s.Whole(series), ml.Whole(series)
			if wellFormed(t, s.Spec, got); got.Status != want.Status {
				t.Errorf("%s: %s (%s), want %s", name, got.Status, got.Reason, want.Status)
			}
			for _, w := range want.Params {
				// Rounding makes the residuals depend, which only the likelihood fit allows for.
				g, _ := got.Get(w.Name)
				if math.Abs(g.Value-w.Value) > 0.4*w.SE || g.SE > 1.2*w.SE || (g.SE < 0.8*w.SE && name != "rounded") {
					t.Errorf("%s: %+v, want about %+v", name, g, w)
				}
			}
		}
	})
}

func TestInferenceFollowsItsSeed(t *testing.T) {
	everyPosterior(t, func(t *testing.T, s trial.Setup, values []float64) {
		series := trial.Series{Values: values[:300]}
		s.Inference.Replicates = 19
		first := s.Whole(series)
		if again := s.Whole(series); fmt.Sprint(first) != fmt.Sprint(again) {
			t.Errorf("%v\n%v", first, again)
		}
		s.Inference.Seed++
		if other := s.Whole(series); other.Params[0] == first.Params[0] || fmt.Sprint(other.Details[1]) == fmt.Sprint(first.Details[1]) {
			t.Errorf("the seed has no effect: %v", other)
		}
	})
}

func TestShortChainsDoNotConverge(t *testing.T) {
	everyPosterior(t, func(t *testing.T, s trial.Setup, values []float64) {
		s.Inference.Draws = 200
		if r := s.Whole(trial.Series{Values: values}); r.Status != model.NoConvergence || r.Detail("posterior", "alpha", "ess") > 200 {
			t.Errorf("%+v", r)
		}
	})
}

func TestPriorsAct(t *testing.T) {
	everyPosterior(t, func(t *testing.T, s trial.Setup, values []float64) {
		series := trial.Series{Values: values}
		with := func(p model.Prior) *model.Result {
			s.Inference.Priors = map[string]model.Prior{"alpha": p}
			return s.Whole(series)
		}
		// A normal prior as strong as the data takes the mean halfway to its own.
		free, _ := s.Whole(series).Get("alpha")
		if v, _ := with(model.Normal(free.Value-2*free.SE, free.SE)).Get("alpha"); math.Abs(v.Value-(free.Value-free.SE)) > 0.2*free.SE {
			t.Errorf("%+v, from %+v", v, free)
		}
		r := with(model.Uniform(1, 1.2))
		if v, _ := r.Get("alpha"); r.Status != model.PoorFit || !strings.Contains(r.Reason, "at odds") || v.Hi > 1.2 {
			t.Errorf("%+v", r)
		}
		if r := with(model.Uniform(3, 4)); r.Status != model.Degenerate || len(r.Params) > 0 {
			t.Errorf("%+v", r)
		}
	})
}

func TestInferenceOnHostileData(t *testing.T) {
	everyPosterior(t, func(t *testing.T, s trial.Setup, values []float64) {
		s.Inference.Draws, s.Inference.Chains, s.Inference.Replicates, s.Inference.KeepDraws = 100, 2, 19, true
		for name, spoil := range map[string]func(i int, v float64) float64{
			"constant":  func(int, float64) float64 { return 4.2 },
			"one 1e15":  func(i int, v float64) float64 { return v + 1e15*float64(1/(1+i)) },
			"extremes":  func(i int, v float64) float64 { return []float64{v, -math.MaxFloat64, v, 5e-324, math.MaxFloat64}[i%5] },
			"a ramp":    func(i int, v float64) float64 { return float64(i) },
			"explosive": func(i int, v float64) float64 { return v + math.Pow(1.1, float64(i)) },
			"any size":  func(i int, v float64) float64 { return v * math.Pow(10, float64(i*37%100-50)) },
		} {
			spoilt := make([]float64, 150)
			for i := range spoilt {
				spoilt[i] = spoil(i, values[i])
			}
			r := s.Whole(trial.Series{Values: spoilt})
			if wellFormed(t, s.Spec, r); name == "constant" && len(r.Params)+len(r.Details) > 0 {
				t.Errorf("%s: %+v", name, r)
			}
		}
	})
}

func BenchmarkInference(b *testing.B) {
	spec, _ := Find("cosine")
	series := trial.Series{Values: trial.Simulate(spec, nil, 2000, 1)}
	posterior, tests := trial.Standard(spec), trial.Standard(spec)
	posterior.Method, tests.Inference.Replicates = model.Bayes, model.DefaultReplicates
	for name, s := range map[string]trial.Setup{"posterior": posterior, "gof": tests} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				s.Whole(series)
			}
		})
	}
}
