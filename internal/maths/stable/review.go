package stable

import (
	"math"
	"sync"
)

// Review is what a pass over the rows in their order adds to a fit.
type Review struct {
	// Inflation is, for each coordinate, how much dependence between the rows
	// multiplies its variance. It is at least 1.
	Inflation [dims]float64 `cbor:"Inflation"`
	// Misfit is the largest gap between the residuals' distribution function and
	// the fitted one, at the edges of the bins. Rounded rows are spread over
	// their step first. It is 0 if the step exceeds the scale, and would swamp it.
	Misfit float64 `cbor:"Misfit"`
}

const (
	maxBatches = 256
	reviewBins = 48 // on each side; the last takes in all beyond |z| = 118
)

type reviewer struct {
	surface      surface
	distribution Distribution
	counts       [2 * reviewBins]int
	influence    [2 * reviewBins]vector // of a row in each bin; for the slope, per unit of r
	batches      [dims][maxBatches]float64
}

var reviewers = sync.Pool{New: func() any { return new(reviewer) }}

// Review measures how the rows depart from independent draws of the fitted law.
//
// An estimate's error is, to first order, the sum of its rows' influences. The
// inflation compares the variance of that sum, judged from batches of
// consecutive rows, with what it would be if they were independent.
func (e *Estimate) Review(rows Rows, form Form) Review {
	v := reviewers.Get().(*reviewer)
	defer reviewers.Put(v)
	v.surface.set(e.Alpha, e.Beta, !form.Skewed)
	clear(v.counts[:])
	peak := PeakWidth(e.Alpha)
	n, step := len(rows.Y), form.Rounding.Step/e.Scale
	spread := step
	if step > 1 {
		spread = 0
	}
	batches := min(n, maxBatches)
	perScale, perPeak := 1/e.Scale, 1/peak
	var squares vector
	for b, i := 0, 0; b < batches; b++ {
		var alpha, beta, scale, level, slope, slopeSquares float64
		for end := (b + 1) * n / batches; i < end; i++ {
			noise, r := e.split(&rows, i)
			if noise *= perScale; spread > 0 {
				noise += spread * dither(i)
			}
			key, _ := binOf(noise * perPeak)
			at := min(max(key+reviewBins, 0), 2*reviewBins-1)
			side := e.Clip.Side(rows.Y[i])
			if side != 0 { // the outermost bins stand for all beyond
				at = (side + 1) / 2 * (2*reviewBins - 1)
			}
			if v.counts[at]++; v.counts[at] == 1 {
				v.influence[at] = e.influence(&v.surface, at-reviewBins, side, form.Rounding)
			}
			f := &v.influence[at]
			pull := f[Slope] * r * perScale
			alpha, beta, scale, level = alpha+f[Alpha], beta+f[Beta], scale+f[LogScale], level+f[Level]
			slope, slopeSquares = slope+pull, slopeSquares+pull*pull
		}
		squares[Slope] += slopeSquares
		for k, sum := range (vector{alpha, beta, scale, level, slope}) {
			v.batches[k][b] = sum
		}
	}
	var r Review
	for k := range dims {
		if k != Slope {
			for at, count := range v.counts {
				squares[k] += float64(count) * square(v.influence[at][k])
			}
		}
		// A change of regime looks like endless memory. Allow the window eight
		// independent pieces at least.
		r.Inflation[k] = min(inflation(v.batches[k][:batches], squares[k]), max(1, float64(n)/8))
	}
	for k := range LogScale {
		if e.Covariance[k][k] == 0 { // on a bound a coordinate has no influence to judge by
			r.Inflation[k] = r.Inflation[LogScale]
		}
	}
	if step <= 1 {
		// Rounding and spreading add up to an error that is about triangular.
		blur := Rounding{step, true}
		if form.Rounding.Twice {
			blur.Step *= math.Sqrt(1.5)
		}
		r.Misfit = v.misfit(e, n, blur)
	}
	return r
}

// influence returns that of a row in a bin, or else of one clipped on a side.
func (e *Estimate) influence(s *surface, key, side int, r Rounding) (f vector) {
	var j jet
	if edge, width := binSpan(key); side == 0 {
		s.rounded(&j, (edge+width/2)*s.peak, Rounding{r.Step / e.Scale, r.Twice})
	} else {
		s.beyond(&j, (e.Clip.Edge(side, r.Step)-e.Location)/e.Scale, side)
	}
	for k := range Slope {
		c := &e.Covariance[k]
		f[k] = c[Alpha]*j.a + c[Beta]*j.b + c[LogScale]*j.s + c[Level]*j.m
	}
	f[Slope] = j.m
	return f
}

// inflation returns the long-run variance of a series over its plain variance,
// given the sums of its batches, which it overwrites, and its sum of squares.
//
// Each length of batch gives an estimate, corrected for the correlation between
// neighbouring batches. Longer batches see longer memory but are noisier, so one
// is believed only if it clearly exceeds what the shorter ones found. Independent
// rows thus nearly always get exactly 1.
func inflation(batches []float64, squares float64) float64 {
	found, clearly := 1.0, 2.8
	for ; len(batches) >= 16 && squares > 0; batches = batches[:len(batches)/2] {
		m := float64(len(batches))
		var mean, variance, covariance, last float64
		for _, b := range batches {
			mean += b
		}
		mean /= m
		for _, b := range batches {
			variance += square(b - mean)
			covariance += (b - mean) * last
			last = b - mean
		}
		rho := min(max(covariance/variance+1/m, 0), 0.9)
		estimate := variance / squares * m / (m - 1) * (1 + rho) / (1 - rho)
		if estimate > found*math.Exp(clearly*math.Sqrt(6/m)) { // √(6/m) is the error of its logarithm
			found, clearly = estimate, 1
		}
		for i := range len(batches) / 2 {
			batches[i] = batches[2*i] + batches[2*i+1]
		}
	}
	return found
}

func (v *reviewer) misfit(e *Estimate, n int, blur Rounding) (gap float64) {
	v.distribution.Set(e.Alpha, e.Beta)
	below := 0
	for at, count := range v.counts[:len(v.counts)-1] {
		if below += count; count == 0 && v.counts[at+1] == 0 {
			continue
		}
		edge, width := binSpan(at - reviewBins)
		z := max(edge, edge+width) * PeakWidth(e.Alpha)
		if margin := math.Copysign(blur.Step, z); e.Clip.Side(e.Location+(z+margin)*e.Scale) != 0 {
			continue
		}
		fitted, _ := v.distribution.Tails(z)
		if blur.Step > 0 { // to second order, from the slope of the density
			slope := math.Exp(v.distribution.LogPDF(z+blur.Step/2)) - math.Exp(v.distribution.LogPDF(z-blur.Step/2))
			fitted += slope * blur.Step / 12
		}
		gap = max(gap, math.Abs(float64(below)/float64(n)-fitted))
	}
	return gap
}
