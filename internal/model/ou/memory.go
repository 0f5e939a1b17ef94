package ou

import (
	"math"
	"sync"

	"github.com/ouwatch/ouwatch/internal/maths/rank"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/diagnose"
	"github.com/ouwatch/ouwatch/internal/model/regress"
)

// memory is what the residuals of a regression on the last sample still remember.
// If the samples are the process itself, that is nothing. Noise or spikes on top
// of it make the dependence fall faster up to lag 1 than after it. Then a residual
// undoes part of the one before, or follows the samples before the last.
type memory struct {
	// Noisy says that noise or spikes lie on top of the process.
	Noisy bool `cbor:"Noisy"`
	// Momentum is the correlation of successive residuals, if it is so far above 0
	// that the half-life is wrong, and otherwise 0.
	Momentum float64 `cbor:"Momentum"`
	// Rest is the correlation of a residual with all before it, if that fails the
	// portmanteau test, and otherwise 0.
	Rest float64 `cbor:"Rest,omitempty"`
}

const (
	// beyondChance is the standard errors that a clean window's correlations pass
	// once in some thousands.
	beyondChance = 3.5
	// Residuals with a correlation of ρ put the half-life off by a factor of about
	// (1 + ρ)/(1 − ρ). A tenth too short is worth correcting; there is no
	// correction of one too long, which fails the fit at a factor of 1.5.
	worthCorrecting = 0.05
	worthFailing    = 0.2
	// maxRoundingShare is the most correlation that is put down to rounding, which
	// the likelihood allows for in all but φ, and is the more precise for it. It comes
	// with a tick of 2.7 scales, which puts a long half-life off by a factor of 1.5.
	// Coarser rounding counts as noise on top.
	maxRoundingShare = 0.21

	// residualLimit bounds a residual, in scales: two standard deviations of
	// Gaussian noise.
	residualLimit = 3
	// levelLimit bounds a sample's distance from the median, in half interquartile
	// ranges: 2.7 standard deviations of a Gaussian series.
	levelLimit = 4
	// recentGain averages about the last seven samples, which quietens their noise.
	recentGain = 0.25
)

var residualPool = sync.Pool{New: func() any { return new([]float64) }}

// measureMemory takes a pass over the rows of a fit.
func measureMemory(f *regress.Fitter, rows stable.Rows) memory {
	e := &f.Estimate
	levels := newLevels(rows.R, e.Scale)
	limit := residualLimit + f.Rounding.Step/e.Scale
	var successive, older correlation
	var last, lastZ, recent, far, undone float64
	residuals := residualPool.Get().(*[]float64)
	defer residualPool.Put(residuals)
	*residuals = (*residuals)[:0]
	for i, before := range rows.R {
		residual := e.Residual(rows, i)
		z := bounded(residual, limit)
		*residuals = append(*residuals, z)
		successive.add(z, lastZ)
		older.add(z, recent)
		if math.Abs(residual) > 2*limit && math.Abs(last) > 2*limit {
			far++
			undone -= math.Copysign(1, residual*last)
		}
		last, lastZ = residual, z
		recent += recentGain * (levels.of(before) - recent)
	}
	allowed := roundingShare(f)
	if allowed > maxRoundingShare {
		allowed = 0
	}
	matters := func(rho, se float64) bool { return rho > max(worthCorrecting, beyondChance*se)+allowed }
	rho, se := successive.value()
	// Spikes that are too rare to move φ would still pass for jumps, and lower α.
	spiky := undone > beyondChance*math.Sqrt(far)
	m := memory{Noisy: e.Slope > 0 && (matters(-rho, se) || spiky) || matters(older.value()), Momentum: successive.momentum()}
	if rest := diagnose.MeasureMemory(*residuals); rest.Exceeds(worthFailing + allowed) {
		m.Rest = rest.Correlation
	}
	return m
}

// roundingShare returns how much of one residual the next undoes through rounding alone.
func roundingShare(f *regress.Fitter) float64 {
	rounding, scale := f.Rounding.Step*f.Rounding.Step/12, f.Estimate.Scale
	return rounding / (2*scale*scale + 2*rounding)
}

// momentum returns a correlation of successive residuals that fails a fit, or 0.
func (c *correlation) momentum() float64 {
	if rho, se := c.value(); rho > max(worthFailing, beyondChance*se) {
		return rho
	}
	return 0
}

func checkMomentum(momentum float64, out *model.Result) {
	if momentum > 0 {
		out.Fail(model.PoorFit, "successive residuals have a correlation of %.2f, so the series is smoother than this process: take longer bars, or try ou2", momentum)
	}
}

// bounded returns x within ±limit, and 0 for a NaN.
func bounded(x, limit float64) float64 {
	switch {
	case x > limit:
		return limit
	case x < -limit:
		return -limit
	case math.IsNaN(x):
		return 0
	}
	return x
}

// correlation gathers pairs of bounded terms.
type correlation struct{ n, x, y, xx, yy, xy, xyxy float64 }

func (c *correlation) add(x, y float64) {
	c.n++
	c.x += x
	c.y += y
	c.xx += x * x
	c.yy += y * y
	c.xy += x * y
	c.xyxy += x * y * x * y
}

// value returns the correlation, and its standard error if the past does not
// predict x. That holds for clustered volatility too.
func (c *correlation) value() (rho, se float64) {
	size := math.Sqrt((c.xx - c.x*c.x/c.n) * (c.yy - c.y*c.y/c.n))
	return (c.xy - c.x*c.y/c.n) / size, math.Sqrt(c.xyxy) / size
}

// levels turns samples into bounded distances from their median.
type levels struct{ median, spread float64 }

// quartileSample values put a quartile within a tenth of the spread.
const quartileSample = 256

// newLevels takes half the interquartile range as the spread, but no less than least.
func newLevels(values []float64, least float64) levels {
	q := quartiles(len(values), func(i int) float64 { return values[i] })
	return levels{q[1], max((q[2]-q[0])/2, least)}
}

func (l levels) of(value float64) float64 { return bounded((value-l.median)/l.spread, levelLimit) }

// quartiles returns those of n values, from some that are evenly spread.
func quartiles(n int, value func(i int) float64) [3]float64 {
	var buffer [quartileSample]float64
	sample := buffer[:min(n, quartileSample)]
	for i := range sample {
		sample[i] = value(spreadIndex(i, len(sample), n))
	}
	half := len(sample) / 2
	median := rank.Select(sample, half)
	return [3]float64{rank.Select(sample[:half+1], len(sample)/4), median, rank.Select(sample[half:], len(sample)*3/4-half)}
}

// spreadIndex returns the i-th of count indices below n, one from each stretch. Its
// place there follows the golden ratio, so as not to lock on to a pattern.
func spreadIndex(i, count, n int) int {
	turns := float64(float64(i) * math.Phi)
	place := turns - math.Floor(turns)
	from, to := i*n/count, (i+1)*n/count
	return from + int(place*float64(to-from))
}
