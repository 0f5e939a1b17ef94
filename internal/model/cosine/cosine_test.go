package cosine

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/ou"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

func TestTheSearchIsGlobal(t *testing.T) {
	for seed, frequency := range []float64{0.02, 0.3, math.Pi / 2, 2.9, 3.1} {
		for _, alpha := range []float64{0.7, 1.2, 2} {
			set := model.Settings{"frequency": frequency, "alpha": alpha, "mean": 50}
			r := trial.Standard(Spec()).Whole(trial.Series{Values: trial.Simulate(Spec(), set, 2000, uint64(seed))})
			if f, _ := r.Get("frequency"); r.Status != model.OK || !(math.Abs(f.Value-frequency) < 5*f.SE && f.SE < 0.002) {
				t.Errorf("%v: %+v", set, r)
			}
		}
	}
}

func TestWhatDoesNotOscillateIsAPoorFit(t *testing.T) {
	for _, window := range []int{200, 2000} {
		for _, phi := range []float64{-0.3, 0, 0.9, 0.9999} {
			s, ok, all := trial.Standard(Spec()), 0, 0
			s.Window = window
			s.Roll(trial.Series{Values: trial.Simulate(ou.Spec(), model.Settings{"phi": phi}, 20_000, 1)}, func(_ *model.Input, r *model.Result) {
				if all++; r.Status != model.PoorFit {
					ok++
				}
			})
			if ok*50 > all { // a short, slow wander can look like two cycles
				t.Errorf("window %d, φ = %g: %d of %d fits pass", window, phi, ok, all)
			}
		}
	}
}

func TestANoisyToneIsRightOrFlagged(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 0))
	for _, frequency := range []float64{0.1, 0.5, 1.5, 2.5} {
		for _, noise := range []float64{0.001, 0.02, 0.1, 0.5, 2} {
			values := make([]float64, 2000)
			for i := range values {
				values[i] = math.Sin(frequency*float64(i)) + noise*rng.NormFloat64()
			}
			r := trial.Standard(Spec()).Whole(trial.Series{Values: values})
			f, _ := r.Get("frequency")
			if right := f.Lo < frequency && frequency < f.Hi; (r.Status == model.OK && !right) || (noise == 0.001 && r.Status != model.OK) {
				t.Errorf("tone %g with noise %g: %+v", frequency, noise, r)
			}
		}
	}
}

func TestWalkingGetsNoConfidentWrongPeriod(t *testing.T) {
	for _, axis := range []string{"x", "y", "z"} {
		s := trial.Standard(Spec())
		s.Window, s.Hop = 500, 250
		walking := testenv.Column(t, "vibration/hapt_exp01.csv", axis)[7495:]
		s.Roll(trial.Series{Values: walking}, func(in *model.Input, r *model.Result) {
			if f, _ := r.Get("frequency"); r.Status == model.OK {
				// Within the periodogram's own resolution.
				if peak := slowPeak(in.Window.Values(in.Window.Range())); peak < f.Lo-2*math.Pi/500 || peak > f.Hi+2*math.Pi/500 {
					t.Errorf("%s, %v: %+v, but the periodogram peaks at %g", axis, in.Window.Range(), f, peak)
				}
			}
		})
	}
}

// slowPeak is the periodogram's highest point, by its definition.
func slowPeak(x []float64) (peak float64) {
	highest := 0.0
	for k := 1; k < len(x)/2; k++ {
		var sum complex128
		angle := 2 * math.Pi * float64(k) / float64(len(x))
		for i, v := range x {
			sum += cmplx.Rect(v, angle*float64(i))
		}
		if cmplx.Abs(sum) > highest {
			peak, highest = angle, cmplx.Abs(sum)
		}
	}
	return peak
}

// While the window holds both regimes the likelihood has a maximum for each, and
// a search that only slides stays on the older one.
func TestSlidingLeavesTheOldRegimesMaximum(t *testing.T) {
	s := trial.Standard(Spec())
	for seed := range uint64(20) {
		before := trial.Simulate(Spec(), model.Settings{"frequency": 1}, 3000, seed)
		after := trial.Simulate(Spec(), model.Settings{"frequency": 2}, 2000, 100+seed)
		s.Roll(trial.Series{Values: append(before, after...)}, func(in *model.Input, r *model.Result) {
			if gap, name := trial.Gap(r, s.Fresh(in)); gap > 0.25 {
				t.Errorf("seed %d, sample %d: %s is %.2f standard errors from a fresh fit", seed, in.Window.Range().To, name, gap)
			}
		})
	}
}
