// Package stable implements the α-stable law for 0.5 ≤ α ≤ 2: its density,
// distribution function, quantiles and sampler, and maximum-likelihood fits.
//
// Everything is in Nolan's S0 form, which is continuous at α = 1 and a true
// location-scale family. [Law] integrates for each value, and is exact but
// takes tens of microseconds. [Density] and the fits read a table instead.
package stable

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/ouwatch/ouwatch/internal/maths"
)

// The range of the tail index.
const (
	MinAlpha = 0.5
	MaxAlpha = 2
)

// Law is a stable law in S0 form. With Alpha = 2 it is the Gaussian of
// variance 2·Scale², and Beta has no effect.
type Law struct {
	Alpha    float64 `cbor:"Alpha"` // tail index
	Beta     float64 `cbor:"Beta"`  // skewness, from −1 to 1
	Scale    float64 `cbor:"Scale"`
	Location float64 `cbor:"Location"`
}

// Validate returns an error that names the first parameter out of range. The
// other methods are defined only for a valid law.
func (l Law) Validate() error {
	switch {
	case !(l.Alpha >= MinAlpha && l.Alpha <= MaxAlpha):
		return fmt.Errorf("alpha = %g: it must be from %g to %d", l.Alpha, MinAlpha, MaxAlpha)
	case !(math.Abs(l.Beta) <= 1):
		return fmt.Errorf("beta = %g: it must be from -1 to 1", l.Beta)
	case !(l.Scale > 0) || math.IsInf(l.Scale, 0):
		return fmt.Errorf("scale = %g: it must be a positive number", l.Scale)
	case !maths.Finite(l.Location):
		return fmt.Errorf("location = %g: it must be a finite number", l.Location)
	}
	return nil
}

// tanHalfPi returns tan(πα/2), to full precision near its pole and its zero.
func tanHalfPi(alpha float64) float64 {
	if alpha > 1.5 {
		return math.Tan(math.Pi / 2 * (alpha - 2))
	}
	return 1 / math.Tan(math.Pi/2*(1-alpha))
}

// PDF returns the density at x.
func (l Law) PDF(x float64) float64 { return math.Exp(l.LogPDF(x)) }

// LogPDF returns the logarithm of the density at x: −Inf outside the support.
func (l Law) LogPDF(x float64) float64 {
	return logDensity((x-l.Location)/l.Scale, l.Alpha, l.Beta) - math.Log(l.Scale)
}

// CDF returns P(X ≤ x).
func (l Law) CDF(x float64) float64 { return lowerTail((x-l.Location)/l.Scale, l.Alpha, l.Beta) }

// Survival returns P(X > x), keeping its digits far into the tail.
func (l Law) Survival(x float64) float64 {
	return lowerTail((l.Location-x)/l.Scale, l.Alpha, -l.Beta)
}

// Quantile returns the x at which the CDF is p, or NaN unless 0 ≤ p ≤ 1.
func (l Law) Quantile(p float64) float64 {
	if p > 0.5 {
		return l.Location - l.Scale*lowerQuantile(1-p, l.Alpha, -l.Beta)
	}
	return l.Location + l.Scale*lowerQuantile(p, l.Alpha, l.Beta)
}

// lowerQuantile solves ln F(sinh u) = ln p for p ≤ 0.5. In those coordinates a
// power tail is a straight line, so Newton's method needs few steps; bisection
// takes over when one leaves the bracket.
func lowerQuantile(p, alpha, beta float64) float64 {
	switch {
	case !(p >= 0):
		return math.NaN()
	case p == 0 && alpha < 1 && beta == 1:
		return -tanHalfPi(alpha)
	case p == 0:
		return math.Inf(-1)
	}
	lo, hi, u := -710.0, 2.0, 0.0
	for range 200 {
		z := math.Sinh(u)
		logF := math.Log(lowerTail(z, alpha, beta))
		miss := logF - math.Log(p)
		if miss > 0 {
			hi = u
		} else {
			lo = u
		}
		next := u - miss*math.Exp(logF-logDensity(z, alpha, beta))/math.Cosh(u)
		if math.Abs(next-u) < 1e-11 {
			return math.Sinh(next)
		}
		if u = next; !(lo < u && u < hi) {
			u = (lo + hi) / 2
		}
	}
	return math.Sinh(u)
}

// Rand draws a value, by the method of Chambers, Mallows and Stuck (1976).
// gonum's sampler takes the S1 form, and so jumps at α = 1.
func (l Law) Rand(rng *rand.Rand) float64 {
	u := math.Pi * (float64(rng.Uint64()>>12)*0x1p-52 + 0x1p-53 - 0.5) // never ±π/2
	w := rng.ExpFloat64()
	a, b := l.Alpha, l.Beta
	var z float64
	if math.Abs(a-1) < 1e-7 { // nearer than this, the general formula loses more than it gains
		arm := math.Pi/2 + b*u
		z = 2 / math.Pi * (arm*math.Tan(u) - b*math.Log(math.Pi/2*w*math.Cos(u)/arm))
	} else {
		t := b * tanHalfPi(a)
		sinA, cosA := math.Sincos(a * u)
		sinRest, cosRest := math.Sincos((1 - a) * u)
		cos := math.Cos(u)
		z = (sinA+t*cosA)/cos*math.Pow(math.Abs(cosRest+t*sinRest)/(w*cos), (1-a)/a) - t
	}
	return l.Location + l.Scale*z
}
