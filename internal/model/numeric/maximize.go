// Package numeric holds what the Lévy-driven and higher-order OU models share:
// the inversion of a characteristic function, the search for a maximum, and the
// rules for refitting a window.
package numeric

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Problem is a log-likelihood to maximise, over coordinates in which 1 is a
// large step, such as logarithms.
type Problem struct {
	// F is NaN or −Inf where it cannot be evaluated.
	F func(x []float64) float64
	// Lo and Hi are soft limits: a search may pass them a little, at a price.
	Lo, Hi []float64
	// N is the number of observations.
	N int
	// Tolerance is the gain in F that is not worth another step.
	Tolerance float64
	// Steps is the most Newton steps to take.
	Steps int
}

// Precise is the tolerance of a final search: a twentieth of a standard error
// before the last step.
const Precise = 1e-3

// Steps returns the number of Newton steps that a search may take when one
// evaluation costs as much as work samples. It bounds the cost of long series.
func Steps(work int) int { return min(40, max(8, 2_000_000/max(work, 1))) }

// Peak is where a search ended.
type Peak struct {
	X     []float64
	Value float64
	Gain  float64 // over the start
	// Axes are independent errors of one standard deviation each: the
	// covariance of X is the sum of their outer products.
	Axes      [][]float64
	Converged bool
}

const (
	longestAxis = 3    // a flatter direction is not determined
	longestStep = 1.5  // in any direction
	widestProbe = 0.03 // keeps differences inside a curved valley
)

// Maximize climbs from start by Newton's method. Derivatives are differences
// over a tenth of a standard error along the last step's axes. That suits
// parameters whose errors differ a millionfold and an F with small numerical
// noise, where the fixed steps of gonum's optimize and fd fail, and it leaves
// the covariance behind.
func (p *Problem) Maximize(start []float64) Peak {
	peak := Peak{X: slices.Clone(start), Value: p.At(start), Axes: make([][]float64, len(start))}
	for i := range peak.Axes {
		peak.Axes[i] = make([]float64, len(start))
		peak.Axes[i][i] = 1 / math.Sqrt(float64(p.N))
	}
	for range p.Steps {
		slope, curvature, ok := p.differentiate(&peak)
		if !ok {
			break
		}
		step, promise, settled := peak.turn(slope, curvature)
		moved := p.advance(&peak, step, promise)
		if peak.Converged = settled && (promise < p.Tolerance || !moved && promise < 0.05); peak.Converged || !moved && settled {
			break
		}
	}
	return peak
}

// At returns F less the price of passing the limits, or −Inf.
func (p *Problem) At(x []float64) float64 {
	price := 0.0
	for i, v := range x {
		excess := max(0, p.Lo[i]-v, v-p.Hi[i])
		if !(excess < 1) {
			return math.Inf(-1)
		}
		price += 10 * float64(p.N) * excess * excess * excess
	}
	if f := p.F(x); f < math.Inf(1) {
		return f - price
	}
	return math.Inf(-1)
}

// Best returns the highest of the points and its value: nil and −Inf if F
// exists at none.
func (p *Problem) Best(points [][]float64) (best []float64, value float64) {
	value = math.Inf(-1)
	for _, x := range points {
		if f := p.At(x); f > value {
			best, value = x, f
		}
	}
	return best, value
}

// Loose reports whether the peak leaves coordinate i undetermined, or on a limit.
func (p *Problem) Loose(peak *Peak, i int) bool {
	variance := 0.0
	for _, axis := range peak.Axes {
		variance += axis[i] * axis[i]
	}
	return peak.X[i] <= p.Lo[i] || peak.X[i] >= p.Hi[i] || variance > 4
}

func along(x []float64, t float64, direction []float64) []float64 {
	return floats.AddScaledTo(make([]float64, len(x)), x, t, direction)
}

// differentiate returns the gradient and the negated Hessian along the peak's
// axes. It shortens an axis that proves far too long.
func (p *Problem) differentiate(peak *Peak) (slope []float64, curvature *mat.SymDense, ok bool) {
	n := len(peak.X)
	slope, curvature = make([]float64, n), mat.NewSymDense(n, nil)
	h, up := make([]float64, n), make([]float64, n)
	for i, axis := range peak.Axes {
		for try := 0; ; try++ {
			h[i] = min(0.1, widestProbe/floats.Norm(axis, 2))
			up[i] = p.At(along(peak.X, h[i], axis))
			down := p.At(along(peak.X, -h[i], axis))
			bend := (2*peak.Value - up[i] - down) / (h[i] * h[i])
			if math.Abs(bend) < 100 {
				slope[i] = (up[i] - down) / (2 * h[i])
				curvature.SetSym(i, i, bend)
				break
			}
			if try == 5 || math.IsNaN(bend) {
				return nil, nil, false
			}
			floats.Scale(max(0.01, 1/math.Sqrt(math.Abs(bend))), axis)
		}
		for j := range i {
			both := p.At(along(along(peak.X, h[i], axis), h[j], peak.Axes[j]))
			if !math.IsInf(both, 0) {
				curvature.SetSym(i, j, (up[i]+up[j]-both-peak.Value)/(h[i]*h[j]))
			}
		}
	}
	return slope, curvature, true
}

// turn moves the axes onto those of the curvature, and returns Newton's step and
// the gain that it promises. The axes have settled if they were about right.
func (peak *Peak) turn(slope []float64, curvature *mat.SymDense) (step []float64, promise float64, settled bool) {
	n := len(slope)
	step = make([]float64, n)
	var eigen mat.EigenSym
	if !eigen.Factorize(curvature, true) {
		return step, math.Inf(1), true
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	axes := make([][]float64, n)
	settled = true
	for k, bend := range eigen.Values(nil) {
		axis, rise := make([]float64, n), 0.0
		for i, old := range peak.Axes {
			floats.AddScaled(axis, vectors.At(i, k), old)
			rise += vectors.At(i, k) * slope[i]
		}
		// The absolute value turns a saddle's step uphill.
		stretch, most := 1/math.Sqrt(max(math.Abs(bend), 1e-3)), longestAxis/floats.Norm(axis, 2)
		if stretch = min(stretch, most); stretch > 4 || bend < 0 && stretch < most {
			settled = false
		}
		floats.Scale(stretch, axis)
		rise *= stretch
		floats.AddScaled(step, rise, axis)
		axes[k], promise = axis, promise+rise*rise/2
	}
	peak.Axes = axes
	return step, promise, settled
}

// advance moves the peak along step, if any part of it leads higher.
func (p *Problem) advance(peak *Peak, step []float64, promise float64) bool {
	from, before, most := peak.X, peak.Value, longestStep/floats.Norm(step, 2)
	try := func(t float64) bool {
		x := along(from, t, step)
		f := p.At(x)
		if f <= peak.Value {
			return false
		}
		peak.X, peak.Value, peak.Gain = x, f, peak.Gain+f-peak.Value
		return true
	}
	t := min(1, most)
	for tries := 1; !try(t); tries++ {
		if t /= 3; tries == 8 || promise < p.Tolerance {
			return false
		}
	}
	// More than was promised: the slope flattens out, so go further.
	for further := peak.Value-before > 1.1*promise; further && 2*t <= most; t *= 2 {
		further = try(2 * t)
	}
	return true
}

// Errors returns the standard errors of the quantities that g computes from the
// coordinates, by the delta method.
func (peak *Peak) Errors(g func(x []float64) []float64) []float64 {
	se := make([]float64, len(g(peak.X)))
	for _, axis := range peak.Axes {
		h := min(0.1, widestProbe/floats.Norm(axis, 2))
		up, down := g(along(peak.X, h, axis)), g(along(peak.X, -h, axis))
		for i := range se {
			se[i] = math.Hypot(se[i], (up[i]-down[i])/(2*h))
		}
	}
	return se
}
