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
