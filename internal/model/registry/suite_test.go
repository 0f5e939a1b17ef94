package registry

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

// everyModel runs a check on each method of each registered model, with a series
// from the model's own simulator.
func everyModel(t *testing.T, check func(t *testing.T, s trial.Setup, values []float64)) {
	for _, spec := range All() {
		for _, method := range spec.Methods {
			t.Run(spec.Name+"/"+method, func(t *testing.T) {
				t.Parallel()
				s := trial.Standard(spec)
				s.Method, s.Window, s.Hop = method, 600, 50*min(max(spec.Every, 1), 6)
				check(t, s, trial.Simulate(spec, nil, 1500, 1))
			})
		}
	}
}

// wellFormed checks what every result promises, whatever the data.
func wellFormed(t *testing.T, spec *model.Spec, r *model.Result) {
	t.Helper()
	if !slices.Contains([]model.Status{model.OK, model.Degenerate, model.PoorFit, model.NoConvergence}, r.Status) ||
		(r.Status == model.OK) != (r.Reason == "") || (r.Status == model.OK && len(r.Params) == 0) {
		t.Fatalf("status %q, reason %q, %d parameters", r.Status, r.Reason, len(r.Params))
	}
	if math.IsNaN(r.LogLik + r.Tick + r.Misfit - (r.LogLik + r.Tick + r.Misfit)) {
		t.Fatalf("not finite: %+v", r)
	}
	last := -1
	for _, v := range r.Params {
		at := slices.IndexFunc(spec.Params, func(p model.Param) bool { return p.Name == v.Name })
		if at <= last || v.SE < 0 || v.Lo > v.Value || v.Hi < v.Value {
			t.Fatalf("%+v is unlisted, out of order, or outside its interval, in %+v", v, r)
		}
		last = at
	}
}

func TestNothingFromNothing(t *testing.T) {
	everyModel(t, func(t *testing.T, s trial.Setup, values []float64) {
		for name, values := range map[string][]float64{
			"empty": nil, "one": values[:1], "three": values[:3],
			"constant": slices.Repeat([]float64{4.2}, 500), "zeros": make([]float64, 500),
		} {
			r := s.Whole(trial.Series{Values: values})
			if wellFormed(t, s.Spec, r); r.Status == model.OK || len(r.Params) > 0 {
				t.Errorf("%s: %+v", name, r)
			}
		}
	})
}

func TestOwnSimulationFits(t *testing.T) {
	everyModel(t, func(t *testing.T, s trial.Setup, values []float64) {
		r := s.Whole(trial.Series{Values: values})
		if wellFormed(t, s.Spec, r); r.Status != model.OK {
			t.Fatalf("%+v", r)
		}
		for _, p := range s.Spec.Params {
			if _, ok := r.Get(p.Name); !ok && !p.Optional {
				t.Errorf("%s is missing from %+v", p.Name, r)
			}
		}
		for _, setting := range s.Spec.Settings {
			if v, ok := r.Get(setting.Name); ok && math.Abs(v.Value-setting.Default) > 4*v.SE {
				t.Errorf("%+v is four standard errors from %g", v, setting.Default)
			}
		}
	})
}

func TestWalksDoNotRevert(t *testing.T) {
	everyModel(t, func(t *testing.T, s trial.Setup, _ []float64) {
		if name := s.Spec.Params[0].Name; name != "theta" && name != "lambda" && name != "kappa1_re" { // no rate of reversion
			return
		}
		rng, passed := rand.New(rand.NewPCG(4, 0)), 0
		for range 8 {
			walk := []float64{1000}
			for i := range 300 {
				walk = append(walk, walk[i]+rng.NormFloat64()*rng.ExpFloat64())
			}
			if s.Whole(trial.Series{Values: walk}).Status == model.OK {
				passed++
			}
		}
		if passed > 2 { // at a level of 3.5%, once in 500 seeds
			t.Errorf("%d of 8 walks are ok", passed)
		}
	})
}

func TestChangesOfUnit(t *testing.T) {
	everyModel(t, func(t *testing.T, s trial.Setup, values []float64) {
		base := s.Whole(trial.Series{Values: values})
		hasLevel := slices.ContainsFunc(s.Spec.Params, func(p model.Param) bool { return p.Unit == model.Level && !p.Optional })
		for _, c := range []struct{ gain, offset, dt float64 }{{3e-7, 0, 1}, {7e8, 0, 1}, {0.01, 5000, 1}, {1, 0, 0.02}} {
			if c.offset != 0 && !hasLevel {
				continue
			}
			changed := make([]float64, len(values))
			for i, v := range values {
				changed[i] = c.gain*v + c.offset
			}
			s.Input.DT = c.dt
			r := s.Whole(trial.Series{Values: changed})
			for _, p := range s.Spec.Params {
				want, ok := base.Get(p.Name)
				factor, known := map[model.Unit]float64{model.Pure: 1, model.Level: c.gain, model.Spread: c.gain, model.Rate: 1 / c.dt, model.Duration: c.dt}[p.Unit]
				if !ok || !known {
					continue
				}
				if want.Value *= factor; p.Unit == model.Level {
					want.Value += c.offset
				}
				// Searches stop within a tenth of a standard error. A value without one may move by 1%.
				tolerance := 0.1 * want.SE * factor
				if math.IsNaN(tolerance) {
					tolerance = 0.01 * math.Abs(want.Value)
				}
				if got, ok := r.Get(p.Name); !ok || math.Abs(got.Value-want.Value) > tolerance {
					t.Errorf("%+v: %s = %g, want %g", c, p.Name, got.Value, want.Value)
				}
			}
		}
	})
}

// slidingGap is how far, in standard errors, a sliding fit may lie from a fresh one.
// The covariation takes signs about a centre that lags the window's median. Up to
// 1 in 60 differ, which moves it by a quarter of an error, or at worst by one.
func slidingGap(s trial.Setup) float64 {
	if s.Method == "covariation" {
		return 1
	}
	return 0.25
}

func TestSlidingEqualsBatch(t *testing.T) {
	everyModel(t, func(t *testing.T, s trial.Setup, values []float64) {
		if s.Spec.Forecasts || s.Spec.Paced {
			t.Skip("it remembers more than its window, or gives a result again until enough is new")
		}
		s.Roll(trial.Series{Values: values}, func(in *model.Input, r *model.Result) {
			wellFormed(t, s.Spec, r)
			if gap, name := trial.Gap(r, s.Fresh(in)); gap > slidingGap(s) {
				t.Errorf("window %v: %s is %.2f standard errors from a fresh fit", in.Window.Range(), name, gap)
			}
		})
	})
}

// Two estimators see the same samples, and one is saved and loaded at each hop.
func TestSameInputSameOutput(t *testing.T) {
	everyModel(t, func(t *testing.T, s trial.Setup, values []float64) {
		rng := rand.New(rand.NewPCG(2, 0))
		times := make([]int64, len(values))
		for i := 1; i < len(times); i++ {
			times[i] = times[i-1] + 1e9 + int64(i/1000)*rng.Int64N(1e8)*3 // steady, then irregular
		}
		first, second := s.Estimator(), s.Estimator()
		s.Hops(trial.Series{Values: values, Times: times}, func(in *model.Input) {
			state, err := second.Save()
			if second = s.Estimator(); err == nil {
				err = second.Load(state)
			}
			if err != nil {
				t.Fatal(err)
			}
			a, b := model.Result{Status: model.OK}, model.Result{Status: model.OK}
			first.Fit(in, &a)
			if second.Fit(in, &b); fmt.Sprint(a) != fmt.Sprint(b) {
				t.Fatalf("window %v:\n%v\n%v", in.Window.Range(), a, b)
			}
		})
	})
}

// Whatever passes through the window, results stay well formed, and once it has
// left they are those of a fresh fit.
func TestRecoveryFromHostileData(t *testing.T) {
	everyModel(t, func(t *testing.T, s trial.Setup, values []float64) {
		rng := rand.New(rand.NewPCG(3, 0))
		for name, spoil := range map[string]func(i int, v float64) float64{
			"one 1e15":   func(i int, v float64) float64 { return v + 1e15*float64(1/(1+i)) },
			"extremes":   func(i int, v float64) float64 { return []float64{v, -math.MaxFloat64, v, 5e-324, math.MaxFloat64}[i%5] },
			"stuck":      func(int, float64) float64 { return 1 },
			"two values": func(int, float64) float64 { return float64(rng.IntN(2)) },
			"a ramp":     func(i int, _ float64) float64 { return float64(i) },
			"any size":   func(_ int, v float64) float64 { return v * math.Pow(10, 100*rng.NormFloat64()/4) },
			"far away":   func(_ int, v float64) float64 { return 1e9 + 1e-3*v },
		} {
			spoilt := slices.Clone(values)
			for i := range 450 {
				spoilt[300+i] = spoil(i, spoilt[300+i])
			}
			s.Roll(trial.Series{Values: spoilt}, func(in *model.Input, r *model.Result) {
				if wellFormed(t, s.Spec, r); in.Window.Range().From < 750 || s.Spec.Forecasts || s.Spec.Paced && in.Window.Range().From < 900 {
					return
				}
				if s.Spec.Paced { // its result is of an earlier window
					if r.Status != model.OK {
						t.Errorf("after %s: %+v", name, r)
					}
					return
				}
				fresh := s.Fresh(in)
				if gap, param := trial.Gap(r, fresh); gap > slidingGap(s) || r.Status != fresh.Status {
					t.Errorf("after %s, window %v: %s is %.2f standard errors from a fresh fit; status %s and %s", name, in.Window.Range(), param, gap, r.Status, fresh.Status)
				}
			})
		}
	})
}
