package gof

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
)

// statistics are equations 5.20 to 5.23 of the paper, in the order of their names.
type statistics [5]float64

func statisticNames() []string {
	return []string{"kolmogorov_smirnov", "anderson_darling", "modified_ks", "mcculloch_tail", "mcculloch_skew"}
}

// measure compares the rows' residuals with e's law.
func (w *worker) measure(e *stable.Estimate, rows stable.Rows, rng *rand.Rand) statistics {
	w.transform(e, rows, rng)
	n := float64(len(w.lower))
	var ks, ad, modified float64
	for i, lower := range w.lower {
		rank, upper := float64(i+1), w.upper[i]
		ks = max(ks, lower-(rank-1)/n, rank/n-lower)
		ad += (2*rank - 1) * math.Log(max(lower*w.upper[len(w.upper)-1-i], 1e-300))
		modified = max(modified, math.Abs(rank/n-lower)/(lower*upper+1/n))
	}
	sampleTail, sampleSkew := w.mcCulloch(func(p float64) float64 { return w.lower[int(p*n)] })
	tail, skew := w.mcCulloch(func(p float64) float64 { return p })
	return statistics{ks, -n - ad/n, math.Sqrt(n) * modified, math.Abs(sampleTail - tail), math.Abs(sampleSkew - skew)}
}

// transform sets lower and upper to the fitted law's two tail probabilities at
// each residual, in the residuals' order of size.
//
// A rounded value stands for a range of probabilities, and gets a random one from
// it, as does a clipped one. Under the hypothesis these are uniform, as for exact values, whereas ties
// would make every test reject.
func (w *worker) transform(e *stable.Estimate, rows stable.Rows, rng *rand.Rand) {
	n := len(rows.Y)
	w.lower, w.upper = slices.Grow(w.lower[:0], n)[:n], slices.Grow(w.upper[:0], n)[:n]
	residuals := w.lower
	for i := range residuals {
		residuals[i] = e.Residual(rows, i)
	}
	slices.Sort(residuals)
	w.law.Set(e.Alpha, e.Beta)
	step := w.form.Rounding.Step / e.Scale
	if step == 0 && !e.Clip.Any() {
		for i, z := range residuals {
			w.lower[i], w.upper[i] = w.law.Tails(z)
		}
		return
	}
	clip := e.Clip // in scales, as the residuals are
	clip.Low, clip.High = (clip.Low-e.Location)/e.Scale, (clip.High-e.Location)/e.Scale
	var from, to [2]float64
	last, peak := math.NaN(), stable.PeakWidth(e.Alpha)
	for i, z := range residuals {
		if z != last {
			from, to, last = w.blurredTails(z-step/2, step, peak), w.blurredTails(z+step/2, step, peak), z
			switch clip.Side(z) {
			case -1:
				from = [2]float64{0, 1}
			case 1:
				to = [2]float64{1, 0}
			}
		}
		share := rng.Float64()
		w.lower[i], w.upper[i] = from[0]+share*(to[0]-from[0]), from[1]+share*(to[1]-from[1])
	}
	slices.Sort(w.lower)
	slices.Sort(w.upper)
	slices.Reverse(w.upper)
}

// blurredTails returns the tail probabilities of the noise just before its last
// rounding, which may hold the uniform error of an earlier one.
func (w *worker) blurredTails(z, step, peak float64) (tails [2]float64) {
	if !w.form.Rounding.Twice || step == 0 {
		tails[0], tails[1] = w.law.Tails(z)
		return tails
	}
	const node = 0.28867513459481287 // 1/√12: the two-point Gauss rule
	panels := min(math.Ceil(2*step/(peak+math.Abs(z)/4)), 64)
	for middle := 0.5; middle < panels; middle++ {
		for _, at := range [...]float64{middle - node, middle + node} {
			lower, upper := w.law.Tails(z + step*(at/panels-0.5))
			tails[0], tails[1] = tails[0]+lower/(2*panels), tails[1]+upper/(2*panels)
		}
	}
	return tails
}

// mcCulloch returns the ratios of quantiles that measure the tails' weight and
// the skewness (McCulloch, 1986), given the fitted probability at each quantile.
func (w *worker) mcCulloch(probability func(level float64) float64) (tail, skew float64) {
	var q [5]float64
	for i, level := range [...]float64{0.05, 0.25, 0.5, 0.75, 0.95} {
		q[i] = w.quantile(probability(level))
	}
	return (q[4] - q[0]) / (q[3] - q[1]), (q[4] + q[0] - 2*q[2]) / (q[4] - q[0])
}

// quantile bisects in asinh z.
func (w *worker) quantile(p float64) float64 {
	u := 0.0
	for reach := 16.0; reach > 1e-9; reach /= 2 {
		lower, _ := w.law.Tails(math.Sinh(u))
		u += math.Copysign(reach, p-lower)
	}
	return math.Sinh(u)
}
