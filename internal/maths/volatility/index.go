package volatility

import "math"

// The characteristic function is taken at two points, the second four times the
// first. For returns of mean size 1 and α from 1.3 to 1.9, these lose least.
const (
	lowPoint = 0.3
	logRatio = 2 * math.Ln2
)

// Cosines are the real part of a characteristic function at the two points.
type Cosines struct {
	Low  float64 `cbor:"Low"`
	High float64 `cbor:"High"`
}

// CosinesOf returns those of one standardised return.
func CosinesOf(z float64) Cosines {
	low := math.Cos(lowPoint * z)
	double := 2*low*low - 1
	return Cosines{low, 2*double*double - 1}
}

// Approach moves c a share of the way to others.
func (c *Cosines) Approach(to Cosines, share float64) {
	c.Low += (to.Low - c.Low) * share
	c.High += (to.High - c.High) * share
}

// Alpha returns the tail index of the symmetric stable law that has these cosines:
// as ln φ(t) = −|σt|^α, it is the slope of ln(−ln φ) on ln t (Press, 1972). It is
// NaN if there is none, and can pass 2 by chance.
func (c Cosines) Alpha() float64 {
	if !(0 < c.High && c.High < c.Low && c.Low < 1) {
		return math.NaN()
	}
	return math.Log(math.Log(c.High)/math.Log(c.Low)) / logRatio
}

// Slopes returns the derivatives of Alpha by each cosine.
func (c Cosines) Slopes() Cosines {
	return Cosines{-1 / (c.Low * math.Log(c.Low) * logRatio), 1 / (c.High * math.Log(c.High) * logRatio)}
}

// Effect returns how far other cosines would move Alpha, to first order.
func (c Cosines) Effect(other Cosines) float64 {
	d := c.Slopes()
	return d.Low*(other.Low-c.Low) + d.High*(other.High-c.High)
}

// Spread returns √n times the standard error of Alpha from n returns, by the
// delta method under the fitted law.
func (c Cosines) Spread() float64 {
	alpha, logLow := min(c.Alpha(), 2), math.Log(c.Low)
	phi := func(multiple float64) float64 { return math.Exp(logLow * math.Pow(multiple, alpha)) }
	high, d := phi(4), c.Slopes()
	lowVariance := (1+phi(2))/2 - c.Low*c.Low
	highVariance := (1+phi(8))/2 - high*high
	covariance := (phi(3)+phi(5))/2 - c.Low*high
	return math.Sqrt(d.Low*d.Low*lowVariance + d.High*d.High*highVariance + 2*d.Low*d.High*covariance)
}

// TellsOfTails returns a move's standardised return, and whether it counts towards
// a tail index. A zero does not: a thin market's zeros would pass for the narrow
// peak of a heavy-tailed law.
func (m *Move) TellsOfTails() (z float64, ok bool) {
	if m.Scale == 0 || m.Return == 0 || m.Gap {
		return 0, false
	}
	const limit = 1e6 // where a cosine is still exact
	return min(math.Abs(m.Return)/m.Scale, limit), true
}

// IndexMemory is the number of returns behind an [Index].
const IndexMemory = 3000

// Index follows the tail index of standardised returns.
type Index struct {
	Cosines  Cosines `cbor:"Cosines"`
	Count    float64 `cbor:"Count"`    // the returns behind them, since the last restart
	Restarts int     `cbor:"Restarts"` // see Restart
}

// RecentShare is the weight of the nth value in a recent mean: a plain mean at first, and
// then an exponential one that is as exact as a plain mean of IndexMemory.
func RecentShare(n float64) float64 { return 1 / min(n, IndexMemory/2) }

// Add takes a standardised return.
func (x *Index) Add(z float64) { x.AddMean(CosinesOf(z)) }

// AddMean takes the mean cosines of several returns, which count as one.
func (x *Index) AddMean(c Cosines) {
	x.Count++
	x.Cosines.Approach(c, RecentShare(x.Count))
}

// Restart forgets the returns before a change, and goes on from those since.
func (x *Index) Restart(since Cosines, count float64) { *x = Index{since, count, x.Restarts + 1} }

// Alpha returns the index with its standard error, which is NaN if no stable law has such
// cosines. Moves of one tick have them, and count as light-tailed.
func (x *Index) Alpha() (alpha, se float64) {
	if alpha = min(x.Cosines.Alpha(), 2); math.IsNaN(alpha) {
		return 2, math.NaN()
	}
	return alpha, x.Cosines.Spread() / math.Sqrt(min(x.Count, IndexMemory))
}
