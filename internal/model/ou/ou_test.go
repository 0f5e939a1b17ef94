package ou

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/trial"
	"github.com/ouwatch/ouwatch/internal/stable"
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

func TestSimulatorRefusesWhatDoesNotRevert(t *testing.T) {
	for want, set := range map[string]model.Settings{
		"phi = 1": {"phi": 1}, "theta = -2": {"theta": -2}, "give only one": {"phi": 0.5, "half_life": 3}, "alpha = 3": {"alpha": 3}, "no setting": {"mu": 1},
	} {
		if _, err := Spec().Simulator(set, 1, rand.New(rand.NewPCG(4, 0))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: error %v, want %q", set, err, want)
		}
	}
}
