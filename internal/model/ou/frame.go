package ou

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/rolling"
)

// frame is the process about which a [timed] fit is linearised.
type frame struct {
	Step  float64 `cbor:"Step"` // in seconds, and 0 before the first fit
	Phi   float64 `cbor:"Phi"`
	Alpha float64 `cbor:"Alpha"`
	Mean  float64 `cbor:"Mean"`
	// Unevenness is the standard deviation of ln w^α over the steps.
	Unevenness float64 `cbor:"Unevenness"`
}

// stretch returns the time from one sample to the next in usual steps.
func (f frame) stretch(from, to int64) float64 {
	if from == to { // a clock too coarse to tell
		return 1
	}
	return float64(uint64(to-from)) / 1e9 / f.Step
}

// firstFrame starts from the fit that takes all steps as equal. Where they differ
// a lot, that fit's φ belongs to no one step, its α is far too low, and a frame
// made of them would confirm both. Then φ is sought on a grid, and α read off the
// growth of the noise with the step.
func firstFrame(w *rolling.Window, equal *stable.Estimate, step float64) frame {
	f := frame{Step: step, Phi: min(equal.Slope, 1-1/float64(equal.N)), Alpha: equal.Alpha, Mean: equal.Pivot}
	var stretches, before, after []float64
	stride := w.Len()/512 + 1
	for run := range w.Runs(w.Range()) {
		x, times := w.Values(run), w.Times(run)
		// The stride varies, so as not to lock on to a pattern of bursts.
		for i := 1; i < len(x); i += 1 + len(stretches)*len(stretches)/3%(2*stride-1) {
			stretches = append(stretches, f.stretch(times[i-1], times[i]))
			before, after = append(before, x[i-1]-f.Mean), append(after, x[i]-f.Mean)
		}
	}
	// The logarithms of w^α, with α taken as 1.5, and of the residuals.
	growth, size := make([]float64, len(stretches)), make([]float64, len(stretches))
	try := func(decay float64) (meanSize float64) {
		for i, k := range stretches {
			growth[i] = math.Log(-math.Expm1(-1.5 * k * decay))
			size[i] = math.Log(math.Abs(after[i]-math.Exp(-k*decay)*before[i]) + 1e-3*equal.Scale)
		}
		return stat.Mean(size, nil)
	}
	best := -math.Log(f.Phi)
	least := try(best)
	if stat.StdDev(stretches, nil) > 1.5 {
		for decay := best / 3; decay > 1e-4*best; decay /= 3 {
			if cost := try(decay); cost < least {
				f.Phi, least = math.Exp(-decay), cost
			}
		}
		try(-math.Log(f.Phi))
	}
	f.Unevenness = stat.StdDev(growth, nil)
	if _, slope := stat.LinearRegression(growth, size, nil, false); f.Unevenness > 0.5 && slope > 0 {
		f.Alpha = min(max(1/slope, stable.MinAlpha), stable.MaxAlpha)
	}
	return f
}
