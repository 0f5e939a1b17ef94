package posterior

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/ouwatch/ouwatch/internal/model"
)

// Coordinate is one sampled parameter.
type Coordinate struct {
	Prior model.Prior
	// Guess and Spread are roughly the posterior's centre and standard deviation.
	Guess, Spread float64
}

// value maps the real line onto the prior's support, and returns with the value
// the log of the prior's density on that line.
func (c *Coordinate) value(u float64) (x, logPrior float64) {
	p := &c.Prior
	switch low, high := !math.IsInf(p.Lo, 0), !math.IsInf(p.Hi, 0); {
	case low && high:
		share := 1 / (1 + math.Exp(-u))
		x, logPrior = p.Lo+(p.Hi-p.Lo)*share, math.Log(share*(1-share))
	case low:
		x, logPrior = p.Lo+math.Exp(u), u
	case high:
		x, logPrior = p.Hi-math.Exp(u), u
	default:
		x = c.Guess + c.Spread*u
	}
	if p.LogDensity != nil {
		logPrior += p.LogDensity(x)
	}
	return x, logPrior
}

// start returns the guess, moved off the support's ends, and its spread, both on
// the real line.
func (c *Coordinate) start() (u, spread float64) {
	p := &c.Prior
	margin := min(c.Spread/2, (p.Hi-p.Lo)/4)
	x := min(max(c.Guess, p.Lo+margin), p.Hi-margin)
	if math.IsInf(p.Lo, 0) && math.IsInf(p.Hi, 0) {
		return 0, 1
	}
	below, above := x-p.Lo, p.Hi-x
	spread = min(c.Spread/below+c.Spread/above, 1.5)
	switch {
	case math.IsInf(above, 0):
		return math.Log(below), spread
	case math.IsInf(below, 0):
		return math.Log(above), spread
	}
	return math.Log(below / above), spread
}

// Chain is one Markov chain. Each step is two Metropolis-Hastings moves. The
// first proposes from a Student law matched to the posterior, and so gives a
// nearly independent draw when the posterior is nearly normal. The second is a
// random walk, which keeps the chain moving when it is not.
type Chain struct {
	coordinates []Coordinate
	logLik      func(x []float64) float64
	rng         *rand.Rand

	centre []float64
	factor *mat.TriDense // lower; a point is centre + factor·z
	stride float64       // of the random walk in z

	here, there point
}

type point struct {
	z, u, x    []float64
	logDensity float64
}

// freedom is that of the Student proposal, whose tails must outweigh the posterior's.
const freedom = 6

// NewChain starts a chain at a random point, scattered twice as widely as the
// guesses say, so that chains which agree later have had to find each other.
func NewChain(coordinates []Coordinate, logLik func(x []float64) float64, rng *rand.Rand) *Chain {
	d := len(coordinates)
	newPoint := func() point { return point{z: make([]float64, d), u: make([]float64, d), x: make([]float64, d)} }
	c := &Chain{
		coordinates: coordinates, logLik: logLik, rng: rng,
		centre: make([]float64, d), factor: mat.NewTriDense(d, mat.Lower, nil), stride: 2.4 / math.Sqrt(float64(d)),
		here: newPoint(), there: newPoint(),
	}
	for i := range coordinates {
		u, spread := coordinates[i].start()
		c.centre[i], c.here.z[i] = u, 2*rng.NormFloat64()
		c.factor.SetTri(i, i, spread)
	}
	c.evaluate(&c.here)
	return c
}

// Step moves the chain, and returns its position, which is valid until the next step.
func (c *Chain) Step() []float64 {
	c.leap()
	c.walk()
	return c.here.x
}

// WarmUp takes about so many steps, and tunes the proposals to what it sees.
// Tuning ends here, as a chain that went on adapting would not be Markov.
func (c *Chain) WarmUp(steps int) {
	for _, share := range []int{8, 8, 4, 2} {
		seen := mat.NewDense(max(steps/share, 25), len(c.centre), nil)
		for i := range seen.RawMatrix().Rows {
			c.leap()
			if c.walk() { // these factors balance when a quarter are accepted
				c.stride *= 1.09
			} else {
				c.stride /= 1.03
			}
			seen.SetRow(i, c.here.u)
		}
		c.match(seen)
	}
}

// match gives the proposals the mean and covariance of the points seen, unless
// those span too little.
func (c *Chain) match(seen *mat.Dense) {
	var covariance mat.SymDense
	stat.CovarianceMatrix(&covariance, seen, nil)
	for i := range c.centre { // shrink the correlations a little
		covariance.SetSym(i, i, 1.02*covariance.At(i, i)+1e-4*math.Pow(c.factor.At(i, i), 2))
	}
	var cholesky mat.Cholesky
	if !cholesky.Factorize(&covariance) {
		return
	}
	cholesky.LTo(c.factor)
	c.stride = 2.4 / math.Sqrt(float64(len(c.centre)))
	for i := range c.centre {
		c.centre[i] = stat.Mean(mat.Col(nil, i, seen), nil)
		c.here.z[i] = (c.here.u[i] - c.centre[i] - floats.Dot(c.row(i)[:i], c.here.z[:i])) / c.factor.At(i, i)
	}
}

func (c *Chain) row(i int) []float64 {
	raw := c.factor.RawTriangular()
	return raw.Data[i*raw.Stride:][:i+1]
}

func (c *Chain) evaluate(p *point) {
	p.logDensity = 0
	for i := range p.z {
		p.u[i] = c.centre[i] + floats.Dot(c.row(i), p.z[:i+1])
		x, logPrior := c.coordinates[i].value(p.u[i])
		p.x[i], p.logDensity = x, p.logDensity+logPrior
	}
	if p.logDensity > math.Inf(-1) {
		p.logDensity += c.logLik(p.x)
	}
	if !(p.logDensity < math.Inf(1)) {
		p.logDensity = math.Inf(-1)
	}
}

func (c *Chain) leap() {
	chiSquared := 0.0
	for range freedom / 2 {
		chiSquared += 2 * c.rng.ExpFloat64()
	}
	for i := range c.there.z {
		c.there.z[i] = c.rng.NormFloat64() * math.Sqrt(freedom/chiSquared)
	}
	from, to := floats.Dot(c.here.z, c.here.z), floats.Dot(c.there.z, c.there.z)
	c.try(float64(freedom+len(c.centre)) / 2 * math.Log((freedom+to)/(freedom+from)))
}

func (c *Chain) walk() (moved bool) {
	for i, z := range c.here.z {
		c.there.z[i] = z + c.stride*c.rng.NormFloat64()
	}
	return c.try(0)
}

// try moves to the proposed point or stays. logBack is how much likelier the
// reverse proposal is than this one.
func (c *Chain) try(logBack float64) (moved bool) {
	c.evaluate(&c.there)
	if moved = c.there.logDensity-c.here.logDensity+logBack > -c.rng.ExpFloat64(); moved {
		c.here, c.there = c.there, c.here
	}
	return moved
}
