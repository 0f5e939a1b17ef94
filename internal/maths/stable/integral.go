package stable

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/ouwatch/ouwatch/internal/maths"
)

// This file evaluates the standard S0 law by Zolotarev's integrals, as in
// Nolan (1997), "Numerical calculation of stable densities and distribution
// functions". With ζ = −β·tan(πα/2), for z > ζ and a monotone function g,
//
//	f(z) = α / (π·|α−1|·(z−ζ)) · ∫ g·exp(−g) dθ
//	P(Z > z) = 1/π · ∫ exp(−g) dθ for α > 1, and 1/π · ∫ (1 − exp(−g)) dθ for α < 1.

// nearOne is the distance from α = 1 within which the integrals lose their
// digits. S0 is smooth there, so a straight line between the two sides is off
// by about nearOne².
const nearOne = 1e-5

func acrossOne(alpha float64, f func(alpha float64) float64) float64 {
	if math.Abs(alpha-1) >= nearOne {
		return f(alpha)
	}
	t := (alpha - 1 + nearOne) / (2 * nearOne)
	return (1-t)*f(1-nearOne) + t*f(1+nearOne)
}

func logDensity(z, alpha, beta float64) float64 {
	switch {
	case alpha == 2:
		return gaussianLogDensity(z)
	case !maths.Finite(z):
		return -math.Abs(z)
	}
	return acrossOne(alpha, func(alpha float64) float64 {
		k, _ := newKernel(z, alpha, beta)
		switch {
		case k.width == 0:
			return math.Inf(-1)
		case k.distance == 0:
			return math.Log(math.Gamma(1+1/alpha)*math.Sin(k.gapLow)/math.Pi) + k.logCos/alpha
		}
		least := k.least()
		if least > 1e12 { // g's last digits are lost, and the rest is negligible beside it
			return -least
		}
		area := k.integrate(func(g float64) float64 { return g * math.Exp(least-g) })
		return math.Log(area*alpha/(math.Pi*math.Abs(alpha-1))) - math.Log(k.distance) - least
	})
}

func gaussianLogDensity(z float64) float64 { return -z*z/4 - math.Ln2 - math.Log(math.SqrtPi) }

// lowerTail returns P(Z ≤ z) without subtracting from 1 where it is small.
func lowerTail(z, alpha, beta float64) float64 {
	if alpha == 2 || !maths.Finite(z) {
		return math.Erfc(-z/2) / 2
	}
	kept := func(g float64) float64 { return math.Exp(-g) }
	lost := func(g float64) float64 { return -math.Expm1(-g) }
	return min(1, acrossOne(alpha, func(alpha float64) float64 {
		k, mirrored := newKernel(z, alpha, beta)
		integrand, rest := kept, k.gapLow
		if mirrored != (alpha > 1) {
			integrand = lost
		}
		if mirrored {
			rest = 0
		}
		if k.width == 0 || k.distance == 0 {
			return rest / math.Pi
		}
		return (rest + k.integrate(integrand)) / math.Pi
	}))
}

// kernel is the function g at one z. Its argument θ runs over an interval of
// the given width, and is named by s = ln(a/b), where a and b are its distances
// from the two ends. In the tails all the mass lies within a hair of one end,
// which s resolves.
type kernel struct {
	alpha    float64
	distance float64 // z − ζ
	width    float64
	gapLow   float64 // π − width
	gapHigh  float64 // π − α·width
	logCos   float64 // −ln √(1+ζ²)
	offset   float64 // the part of ln g that is constant
}

// newKernel mirrors a z below ζ, since f(z; β) = f(−z; −β).
func newKernel(z, alpha, beta float64) (k kernel, mirrored bool) {
	tan := tanHalfPi(alpha)
	if mirrored = z+beta*tan < 0; mirrored {
		z, beta = -z, -beta
	}
	k = kernel{alpha: alpha, distance: z + beta*tan, logCos: -math.Log(math.Hypot(1, beta*tan))}
	// atan|tan| ± atan(β|tan|), in a form that is exactly 0 at β = ∓1.
	sum := math.Atan2(math.Abs(tan)*(1+beta), 1-beta*tan*tan)
	if alpha < 1 {
		k.width, k.gapHigh = sum/alpha, math.Atan2(tan*(1+beta), beta*tan*tan-1)
		k.gapLow = math.Atan2(tan*(1-beta), 1+beta*tan*tan) / alpha
		if beta == -1 {
			k.gapLow = math.Pi
		}
	} else {
		k.width, k.gapHigh = math.Atan2(-tan*(1+beta), beta*tan*tan-1)/alpha, sum
		k.gapLow = math.Pi - k.width
	}
	k.offset = (alpha*math.Log(k.distance) + k.logCos) / (alpha - 1)
	return k, mirrored
}

// logG returns ln g and dθ/ds. Each sine is taken from the nearer end of its
// half-turn, so that it keeps its relative precision where it vanishes.
func (k *kernel) logG(s float64) (logG, jacobian float64) {
	e := math.Exp(s)
	b := k.width / (1 + e)
	a := b * e
	supplement := k.gapLow + (1-k.alpha)*a
	if k.alpha > 1 {
		supplement = k.gapHigh + (k.alpha-1)*b
	}
	cosTheta := math.Sin(min(b, k.gapLow+a))
	sinAlpha := math.Sin(min(k.alpha*a, k.gapHigh+k.alpha*b))
	cosMixed := math.Sin(min(k.alpha*a+b, supplement))
	return k.offset + k.alpha/(k.alpha-1)*math.Log(cosTheta/sinAlpha) + math.Log(cosMixed/cosTheta), a * b / k.width
}

const maxLogit = 300

// least returns the minimum of g. It is 0 except in the light tail of a law
// with |β| = 1.
func (k *kernel) least() float64 {
	logG, _ := k.logG(math.Copysign(maxLogit, k.alpha-1))
	return math.Exp(logG)
}

// peak returns the s at which g passes its minimum by 1, where every integrand
// turns, and the distance in s over which it does.
func (k *kernel) peak() (s, width float64) {
	target := math.Log1p(k.least())
	lo, hi := float64(-maxLogit), float64(maxLogit)
	width = min(1, math.Abs(k.alpha-1))
	for hi-lo > width/8 {
		mid := (lo + hi) / 2
		if logG, _ := k.logG(mid); (logG > target) == (k.alpha > 1) {
			lo = mid
		} else {
			hi = mid
		}
	}
	return (lo + hi) / 2, width
}

// integrate returns ∫ f(g) dθ, on panels that widen away from the peak.
func (k *kernel) integrate(f func(g float64) float64) float64 {
	integrand := func(s float64) float64 {
		logG, jacobian := k.logG(s)
		return f(math.Exp(min(logG, 700))) * jacobian
	}
	peak, width := k.peak()
	total := 0.0
	for _, side := range [2]float64{1, -1} {
		// Beyond both the peak and 0, dθ/ds falls like exp(−|s|).
		turn := max(0, -peak*side)
		for from, step := 0.0, width; from < turn+32; from, step = from+step, 2*step {
			if from < turn+4 {
				step = min(step, 3) // near α = 2 a second hump hides at s ≈ 0
			}
			a, b := peak+side*from, peak+side*(from+step)
			a, b = min(a, b), max(a, b)
			total += refine(integrand, a, b, gauss(integrand, a, b), total, 8)
		}
	}
	return total
}

// refine halves a panel until its integral settles, relative to the sum so far.
func refine(f func(float64) float64, a, b, whole, sum float64, depth int) float64 {
	mid := (a + b) / 2
	left, right := gauss(f, a, mid), gauss(f, mid, b)
	if both := left + right; depth == 0 || !(math.Abs(both-whole) > 1e-9*(sum+both)) {
		return both
	}
	left = refine(f, a, mid, left, sum+right, depth-1)
	return left + refine(f, mid, b, right, sum+left, depth-1)
}

// gaussRule returns Gauss–Legendre nodes and weights on [0, 1].
var gaussRule = sync.OnceValues(func() (nodes, weights []float64) {
	nodes, weights = make([]float64, 8), make([]float64, 8)
	quad.Legendre{}.FixedLocations(nodes, weights, 0, 1)
	return nodes, weights
})

func gauss(f func(float64) float64, a, b float64) float64 {
	nodes, weights := gaussRule()
	sum := 0.0
	for i, x := range nodes {
		sum += weights[i] * f(a+x*(b-a))
	}
	return sum * (b - a)
}
