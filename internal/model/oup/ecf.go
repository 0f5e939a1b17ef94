package oup

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/stat"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/numeric"
)

const (
	// The frequencies are multiples of a step, over the residuals' mean size. The
	// low ones see rare jumps, and the high ones a Brownian part a tenth their size.
	frequencies   = 24
	frequencyStep = 0.25
)

// ecf is the empirical characteristic function of a fit's residuals. Arratia et al.
// choose the noise whose innovations come nearest to it. If ψ is the noise's
// characteristic exponent and g the response to a unit impulse, theirs is
//
//	ψη(u) = ∫ ψ(u·g(s)) ds.
//
// They integrate over one step. But the filter cannot tell when in its step a jump
// came, so the jump also marks the next residuals, the more so the faster the κ's.
// Left out, those marks pass for Brownian noise, and make jumps look stable.
type ecf struct {
	values   [frequencies]complex128
	unit     float64 // the residuals' mean size, in which all sizes here are
	n        int
	response response
	variance float64 // ∫ g² over all steps, of which response holds the first few
}

// residualResponse returns the response of the filter's innovations to a unit jump,
// and their variance under a noise of variance 1.
func (m *process) residualResponse() (r response, variance float64) {
	const (
		settling = 200 // samples, after which the filter's gain hardly changes
		steps    = 10  // later marks are so many and so small that their sum is Gaussian
	)
	at, weights := responseRule()
	transition, values := m.transition(1), make([]float64, settling+steps)
	for i, s := range at {
		z := m.impulse(s)
		for k := range steps {
			values[settling+k], z = m.dot(&m.h, &z), m.apply(&transition, &z)
		}
		m.filter([]numeric.Run{{Values: values}}, func(t int, innovation, _, v float64) {
			if t >= settling {
				r, variance = append(r, node{innovation, weights[i]}), v
			}
		})
	}
	return r, variance
}

func newECF(residuals []float64, m *process) *ecf {
	e := &ecf{n: len(residuals)}
	e.response, e.variance = m.residualResponse()
	mean := stat.Mean(residuals, nil)
	for _, x := range residuals {
		e.unit += math.Abs(x-mean) / float64(e.n)
	}
	for _, x := range residuals {
		turn, term := cmplx.Rect(1, frequencyStep*(x-mean)/e.unit), complex(1/float64(e.n), 0)
		for k := range e.values {
			term *= turn
			e.values[k] += term
		}
	}
	return e
}

// fit returns the coordinates, from the best of the starts, of the law that comes
// nearest, and the root mean square of its distance. The law's characteristic
// function at the kth frequency is at(x, k).
func (e *ecf) fit(starts [][]float64, lo, hi []float64, at func(x []float64, k int) complex128) (x []float64, distance float64) {
	p := numeric.Problem{Lo: lo, Hi: hi, N: e.n, Tolerance: numeric.Precise, Steps: 20}
	p.F = func(x []float64) (sum float64) {
		for k, value := range e.values {
			miss := value - at(x, k)
			sum -= real(miss)*real(miss) + imag(miss)*imag(miss)
		}
		return sum * float64(e.n) // each value has a variance of about 1/n
	}
	start, _ := p.Best(starts)
	if start == nil {
		return nil, math.NaN()
	}
	peak := p.Maximize(start)
	return peak.X, math.Sqrt(-p.F(peak.X) / float64(e.n) / frequencies)
}

func frequency(k int) float64 { return float64(k+1) * frequencyStep }

// jumps fits ψ(u) = −b²u²/2 + rate·(exp(iuc) − 1 − iuc), with jumps of the given
// sign. Its coordinates are the logarithms of b, the rate and |c|. The starts share
// the residuals' variance between the two parts.
func (e *ecf) jumps(variance, sign float64) (brownian, rate, size, distance float64) {
	total := variance / (e.unit * e.unit * e.variance)
	later := max(e.variance-e.response.integral(square), 0)
	var starts [][]float64
	for _, share := range []float64{0.1, 0.5, 0.9, 0.99} {
		for rate := 0.003; rate < 4; rate *= 2 {
			starts = append(starts, []float64{math.Log(total*(1-share)) / 2, math.Log(rate), math.Log(total*share/rate) / 2})
		}
	}
	x, distance := e.fit(starts, []float64{-5, -12, -4}, []float64{4, 3, 8}, func(x []float64, k int) complex128 {
		u := frequency(k)
		b, c := u*math.Exp(x[0]), u*sign*math.Exp(x[2])
		var jumps complex128
		for _, node := range e.response {
			sin, cos := math.Sincos(c * node.g)
			jumps += complex(node.weight*(cos-1), node.weight*(sin-c*node.g))
		}
		return cmplx.Exp(complex(-b*b*e.variance/2, 0) + complex(math.Exp(x[1]), 0)*(jumps-complex(c*c*later/2, 0)))
	})
	if x == nil {
		return distance, distance, distance, distance
	}
	return math.Exp(x[0]) * e.unit, math.Exp(x[1]), sign * math.Exp(x[2]) * e.unit, distance
}

// stable fits ψ(u) = −|scale·u|^α. Its coordinates are α, the logarithm of the
// innovations' scale, and their location, which a heavy tail takes far from the mean.
func (e *ecf) stable() (alpha, scale, distance float64) {
	location := cmplx.Phase(e.values[0]) / frequencyStep
	starts := [][]float64{{1.8, -0.2, location}, {1.4, -0.7, location}, {1, -1.5, location}}
	lo, hi := []float64{stable.MinAlpha, -8, math.Inf(-1)}, []float64{stable.MaxAlpha, 2, math.Inf(1)}
	x, distance := e.fit(starts, lo, hi, func(x []float64, k int) complex128 {
		return cmplx.Rect(math.Exp(-math.Pow(frequency(k)*math.Exp(x[1]), x[0])), frequency(k)*x[2])
	})
	if x == nil {
		return distance, distance, distance
	}
	alpha = min(max(x[0], stable.MinAlpha), stable.MaxAlpha)
	gain := e.response.integral(func(g float64) float64 { return math.Pow(math.Abs(g), alpha) })
	return alpha, math.Exp(x[1]) * e.unit / math.Pow(gain, 1/alpha), distance
}

// noiseByECF fits both families of noise to residuals in the values' unit.
func (m *process) noiseByECF(residuals []float64, step float64) model.Detail {
	e := newECF(residuals, m)
	brownian, rate, size, jumpsDistance := e.jumps(stat.PopVariance(residuals, nil), math.Copysign(1, stat.Skew(residuals, nil)*e.response.integral(cube)))
	alpha, scale, stableDistance := e.stable()
	return model.Detail{
		Name: "noise_ecf", Title: "Noise from the residuals' characteristic function: the family at the smaller distance fits better", Columns: []string{"value"},
		Rows: []model.DetailRow{
			valueRow("brownian", brownian/math.Sqrt(step)), valueRow("jump_rate", rate/step), valueRow("jump_size", size), valueRow("jumps_distance", jumpsDistance),
			valueRow("stable_alpha", alpha), valueRow("stable_scale", scale/math.Pow(step, 1/alpha)), valueRow("stable_distance", stableDistance),
		},
	}
}

func square(x float64) float64 { return x * x }

func cube(x float64) float64 { return x * x * x }
