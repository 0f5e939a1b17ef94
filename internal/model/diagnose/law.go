package diagnose

import (
	"math"
	"slices"

	"github.com/ouwatch/ouwatch/internal/maths/rank"
	"github.com/ouwatch/ouwatch/internal/model"
)

// cells is the number of probabilities at which distribution functions are compared.
// Counting into them needs no sort, and misses at most 1/cells of the distance.
const cells = 512

// Law gathers the residuals' probabilities under the fitted law, for Kolmogorov's test.
type Law struct {
	n         float64
	low, high [cells]int32
}

// Add counts a residual. Rounding and atoms make ties, so it stands for the
// probabilities from low to high.
func (l *Law) Add(low, high float64) {
	if math.IsNaN(low + high) {
		return
	}
	cell := func(p float64) int { return min(max(int(p*cells), 0), cells-1) }
	l.n++
	l.low[cell(low)]++
	l.high[cell(high)]++
}

// AddGaussian counts a residual that is z ± slack standard deviations.
func (l *Law) AddGaussian(z, slack float64) {
	low := math.Erfc((slack-z)/math.Sqrt2) / 2
	if slack < 1.0/cells { // both ends are within a cell
		l.Add(low, low)
		return
	}
	l.Add(low, math.Erfc((-slack-z)/math.Sqrt2)/2)
}

// Distance returns the largest gap between the residuals' distribution function and the law's.
func (l *Law) Distance() (distance float64) {
	if l.n == 0 {
		return 0
	}
	var possibly, surely float64 // the shares that lie below p
	for i := range cells {
		p := float64(i+1) / cells
		possibly, surely = possibly+float64(l.low[i])/l.n, surely+float64(l.high[i])/l.n
		distance = max(distance, p-possibly, surely-p)
	}
	return distance
}

// Check reports the distance as the fit's misfit, and fails the fit if it is too large.
func (l *Law) Check(out *model.Result) {
	const (
		matters = 0.05
		chance  = 2 // over √n; even a law that was not fitted exceeds it once in 1,500
	)
	if out.Misfit = l.Distance(); out.Misfit > max(matters, chance/math.Sqrt(l.n)) {
		out.Fail(model.PoorFit, "the steps do not follow the fitted law: the distribution functions differ by %.2f", out.Misfit)
	}
}

// LeastMove returns the smallest change between successive values, which is the tick
// of rounded ones and next to 0 for others.
func LeastMove(values []float64) float64 {
	least := math.Inf(1)
	for i := 1; i < len(values); i++ {
		if move := math.Abs(values[i] - values[i-1]); move > 0 && move < least {
			least = move
		}
	}
	return least
}

// TailIndex returns Hill's (1975) estimate from the √n largest of n residuals.
func TailIndex(residuals []float64) float64 {
	sizes := slices.Clone(residuals)
	for i, z := range sizes {
		sizes[i] = math.Abs(z)
	}
	k := int(math.Sqrt(float64(len(sizes))))
	threshold, excess := rank.Select(sizes, len(sizes)-1-k), 0.0
	for _, size := range sizes {
		if size > threshold {
			excess += math.Log(size / threshold)
		}
	}
	return float64(k) / excess
}
