package spectrum

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ouwatch/ouwatch/internal/dev/rig"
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

// knockOf returns the rate of impacts in a recording, or 0.
func knockOf(values []float64, rate float64) float64 {
	s := trial.Standard(Spec())
	s.Input.DT = 1 / rate
	knock, _ := s.Whole(trial.Series{Values: values}).Get("knock_hz")
	return knock.Value
}

func TestInnerRaceIsNotItsShaftOrASideband(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	for _, c := range []struct{ shaft, order, rate float64 }{{25, 4.755, 48828}, {29.95, 5.415, 12000}, {35, 4.92, 25600}, {17, 8.3, 10240}} {
		for _, swell := range []float64{1, 3} {
			m := rig.Pump().Knocking(1)
			m.Shaft, m.Knock.Order, m.Knock.Swell, m.Knock.Decay, m.Knock.Jitter = c.shaft, c.order, swell, 400, 0.005
			if got := knockOf(m.Record(int(c.rate), c.rate, 3, rng), c.rate); math.Abs(got/(c.shaft*c.order)-1) > 0.01 {
				t.Errorf("%+v with a swell of %g knocks at %g Hz", c, swell, got)
			}
		}
	}
}

func TestKnockUnderImpulsiveNoise(t *testing.T) {
	const rate = 10240
	rng := rand.New(rand.NewPCG(1, 0))
	for _, size := range []float64{0, 0.6} {
		for range 10 {
			values := rig.Pump().Knocking(size).Record(rate, rate, 0, rng)
			rig.AddImpulses(values, 1.3, 0.05, rng)
			if got, want := knockOf(values, rate), min(size*1e3, 3.58*24.7); math.Abs(got-want) > 0.5 {
				t.Errorf("impacts of %g are found at %g Hz", size, got)
			}
		}
	}
}

func TestFaintKnockNeedsTheSameRateTwice(t *testing.T) {
	a := new(analyser)
	var got []bool
	for _, l := range []envelopeLine{{}, {line: 20, strength: 5}, {line: 31, strength: 5}, {line: 20.2, strength: 5}, {line: 77, strength: clearKnock}} {
		got = append(got, a.isSteady(&l, 1) && l.line > 0)
	}
	if !slices.Equal(got, []bool{false, false, false, true, true}) {
		t.Error(got)
	}
}
