package level

import (
	"math"
	"testing"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

// measured fits n samples of a tone of 0.5 on top of gravity.
func measured(hz, rate float64, n int, unit string) *model.Result {
	values := make([]float64, n)
	for i := range values {
		values[i] = 1 + 0.5*math.Sin(2*math.Pi*hz*float64(i)/rate)
	}
	r := new(model.Result)
	r.Reset()
	setup := trial.Setup{Window: n, Hop: n, Input: model.Input{DT: 1 / rate}}
	setup.Hops(trial.Series{Values: values}, func(in *model.Input) { Spec().New(model.Options{Unit: unit}).Fit(in, r) })
	return r
}

func TestLevelOfATone(t *testing.T) {
	const rms = 0.5 / math.Sqrt2
	r := measured(53, 4096, 4096, "g")
	for name, want := range map[string]float64{"rms": rms, "peak": 0.5, "crest": math.Sqrt2, "kurtosis": 1.5, "velocity": 9806.65 * rms / (2 * math.Pi * 53)} {
		// The cycles are whole, so only the taper and the sampling of the peak err.
		if got, _ := r.Get(name); math.Abs(got.Value/want-1) > 0.002 {
			t.Errorf("%s is %g, not %g", name, got.Value, want)
		}
	}
}

func TestVelocityNeedsAUnitAndKeepsToItsBand(t *testing.T) {
	if v, ok := measured(53, 4096, 4096, "").Get("velocity"); ok {
		t.Errorf("without a unit, the velocity is %g", v.Value)
	}
	for _, hz := range []float64{3, 1500} {
		unfiltered := 9806.65 * 0.5 / math.Sqrt2 / (2 * math.Pi * hz)
		if v, ok := measured(hz, 4096, 4096, "g").Get("velocity"); !ok || v.Value > unfiltered/50 {
			t.Errorf("a tone at %g Hz gives %g mm/s", hz, v.Value)
		}
	}
}

func TestTooFewOrConstantValuesHaveNoLevel(t *testing.T) {
	for _, r := range []*model.Result{measured(53, 4096, minSamples-1, "g"), measured(0, 4096, 1000, "g")} {
		if r.Status != model.Degenerate || len(r.Params) > 0 {
			t.Errorf("%+v", r)
		}
	}
}

func TestVelocityOfAToneInFewCycles(t *testing.T) {
	for _, hz := range []float64{10.5, 12.3, 15, 19, 24.7, 31, 47} {
		for _, n := range []int{2560, 4096, 8192} {
			want := 9806.65 * 0.5 / math.Sqrt2 / (2 * math.Pi * hz)
			// The search for the tone has steps of a twentieth of a cycle.
			if got, _ := measured(hz, 25600, n, "g").Get("velocity"); math.Abs(got.Value/want-1) > 0.05 {
				t.Errorf("%g Hz in %d samples: %.1f mm/s, not %.1f", hz, n, got.Value, want)
			}
		}
	}
	if from, ok := measured(100, 25600, 1024, "g").Get("velocity_from_hz"); !ok || from.Value < 12.3 {
		t.Errorf("40 ms are said to tell of %g Hz", from.Value)
	}
}
