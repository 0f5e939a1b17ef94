package spectrum

import (
	"math"
	"testing"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

func simulated(set model.Settings, seed uint64) *model.Result {
	return trial.Standard(Spec()).Whole(trial.Series{Values: trial.Simulate(Spec(), set, 4096, seed)})
}

func TestToneResonanceAndKnockOfASimulatedBearing(t *testing.T) {
	for seed, knock := range []float64{0.007, 0.013, 0.02, 0.031} {
		r := simulated(model.Settings{"knock": knock, "impact": 3}, uint64(seed))
		for name, want := range map[string]float64{"peak_hz": 0.04, "knock_hz": knock} {
			if got, _ := r.Get(name); math.Abs(got.Value-want) > 0.5/4096 { // half a line
				t.Errorf("%s is %g, not %g", name, got.Value, want)
			}
		}
		if low, _ := r.Get("band_low_hz"); low.Value < 0.04 {
			t.Errorf("the impulsive band begins at %g, and so holds the tone", low.Value)
		}
	}
}

func TestHealthyBearingDoesNotKnock(t *testing.T) {
	for seed := range uint64(30) {
		r := simulated(model.Settings{"impact": 0}, seed)
		if knock, ok := r.Get("knock_hz"); ok || r.Status != model.OK {
			t.Errorf("seed %d: %s, with a knock at %g", seed, r.Status, knock.Value)
		}
	}
}

func TestFlatnessTellsNoiseFromATone(t *testing.T) {
	noise, _ := simulated(model.Settings{"impact": 0, "hum": 0}, 1).Get("flatness")
	tone, _ := simulated(model.Settings{"impact": 0, "hum": 10}, 1).Get("flatness")
	if noise.Value < 0.98 || tone.Value > 0.02 {
		t.Errorf("noise has %g, and a tone %g", noise.Value, tone.Value)
	}
}
