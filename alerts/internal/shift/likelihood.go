package shift

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
)

// The scales at which the likelihood is tabulated, around a block's own.
const (
	lowScale = iota
	ownScale
	highScale
	scaleCount
)

const (
	// scaleStep separates their logarithms: about a block's standard error in it.
	scaleStep = 0.18
	// The parabola through the three is trusted up to maxPeakSteps from the middle,
	// and is given at least minBend, so that it has a peak.
	maxPeakSteps = 2
	minBend      = 0.05

	// strayShare is the share of samples that fall in the last bin whatever α
	// is, such as a stock's split. It keeps one from ruling out light tails.
	strayShare = 1e-4
)

// likelihood holds the tables of the symmetric stable law.
type likelihood struct {
	logPDF [binCount][scaleCount * nodeCount]float32 // by scale, then node
	cells  [cellCount]cell
}

func newLikelihood() *likelihood {
	l := &likelihood{cells: newCells()}
	for n, alpha := range nodes() {
		density := stable.NewDensity(alpha, 0)
		for bin := range l.logPDF {
			size := binSize(bin)
			for s := range scaleCount {
				logScale := float64(s-ownScale)*scaleStep - math.Log(spreadPerScale)
				v := density.LogPDF(size*math.Exp(-logScale)) - logScale
				if bin == binCount-1 {
					beyond := 2 * size * math.Exp(v) / alpha // the mass of both tails of a power law
					v = math.Log(beyond + strayShare)
				}
				l.logPDF[bin][s*nodeCount+n] = float32(v)
			}
		}
	}
	return l
}

// atScale returns the log-likelihood of a block whose spread is known to be 1.
func (l *likelihood) atScale(h *histogram) (v curve) {
	for bin, count := range h {
		if count > 0 {
			v.addScaled((*curve)(l.logPDF[bin][ownScale*nodeCount:]), float64(count))
		}
	}
	return v
}

// anyScale returns the log-likelihood of a block, up to a constant. The log
// scale is integrated out by Laplace's method, on a parabola through three.
func (l *likelihood) anyScale(h *histogram) (v curve) {
	var sums [scaleCount * nodeCount]float32
	for bin, count := range h {
		if count > 0 {
			n := float32(count)
			for i, p := range &l.logPDF[bin] {
				sums[i] += n * p
			}
		}
	}
	origin := float64(sums[ownScale*nodeCount]) // keeps the values small, for float32
	for n := range v {
		low := float64(sums[lowScale*nodeCount+n])
		own := float64(sums[ownScale*nodeCount+n])
		high := float64(sums[highScale*nodeCount+n])
		slope := (high - low) / 2
		bend := max(2*own-low-high, minBend)
		peak := clamp(slope/bend, -maxPeakSteps, maxPeakSteps)
		rise := peak * (slope - bend*peak/2)
		v[n] = float32(own - origin + rise - math.Log(bend)/2)
	}
	return v
}

// best returns the likeliest cell, and its log-likelihood. It looks at cells a
// stride apart, and then around the best of those.
func (l *likelihood) best(v *curve) (at int, peak float64) {
	const stride = 8 // about √(cellCount/2), which needs the fewest looks
	peak = math.Inf(-1)
	search := func(from, to, step int) {
		for i := max(from, 0); i < min(to, cellCount); i += step {
			if p := l.cells[i].of(v); p > peak {
				at, peak = i, p
			}
		}
	}
	search(0, cellCount, stride)
	search(at-stride+1, at+stride, 1)
	return at, peak
}
