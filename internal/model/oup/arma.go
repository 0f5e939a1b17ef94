package oup

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/ouwatch/ouwatch/internal/maths"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/numeric"
)

// This file fits a free ARMA by its exact likelihood, which Arratia et al. set beside OU(p).

// maxPartial keeps a partial autocorrelation, and so each root, off the unit circle.
const maxPartial = 0.9999

// fromPartials returns the coefficients 1, c1, … of a polynomial without a root in the unit
// circle, by Levinson's recursion. Each coordinate is the atanh of a partial autocorrelation.
func fromPartials(x []float64) (c polynomial) {
	c[0] = 1
	for k, v := range x {
		before, partial := c, maxPartial*math.Tanh(v)
		for i := 1; i <= k+1; i++ {
			c[i] -= partial * before[k+1-i]
		}
	}
	return c
}

// toPartials inverts fromPartials, for a polynomial of any first coefficient.
func toPartials(polynomial []float64) []float64 {
	const inside = 0.999 // where a search can still move
	c, x := slices.Clone(polynomial), make([]float64, len(polynomial)-1)
	for k := len(x); k > 0; k-- {
		before, partial := slices.Clone(c), min(max(-c[k]/c[0], -inside), inside)
		for i := range k {
			c[i] += partial * before[k-i]
		}
		x[k-1] = math.Atanh(partial)
	}
	return x
}

// armaLogLik is that of ar(B)·x = ma(B)·ε at the best mean and variance. The first p
// coordinates give ar, and the rest ma.
func armaLogLik(runs []numeric.Run, x []float64, p int) float64 {
	ar, ma, size := fromPartials(x[:p]), fromPartials(x[p:]), max(p, len(x)-p+1)
	advance := func(v vector) (next vector) { // the transition of Harvey's state
		copy(next[:], v[1:size])
		for i := range size {
			next[i] -= ar[i+1] * v[0]
		}
		return next
	}
	covariance := stationaryCovariance(advance, ma, size)
	f := filtered{product: 1}
	for _, run := range runs { // Chandrasekhar's recursions, as in [steady.filter]
		var values, ones vector
		gain, variance := advance(covariance), covariance[0]
		l, weight := gain, 1/variance
		for _, value := range run.Values {
			y, q, a := value-values[0], 1-ones[0], l[0]
			f.add(y, q, variance, 1/variance)
			values, ones, l = advance(values), advance(ones), advance(l)
			for i := range size {
				k := gain[i] / variance
				gain[i] -= weight * a * l[i]
				values[i], ones[i], l[i] = values[i]+k*y, ones[i]+k*q, l[i]-k*a
			}
			next := variance - weight*a*a
			if weight, variance = weight*variance/next, next; math.Abs(a)+math.Abs(l[0]) < settled*variance {
				l = vector{}
			}
		}
		f.n += float64(len(run.Values))
	}
	return f.logLik()
}

// stationaryCovariance returns that of the state with its first entry, which is the value.
// It solves P = T·P·Tᵀ + ma·maᵀ, and is NaN if that fails.
func stationaryCovariance(advance func(vector) vector, ma polynomial, size int) (covariance vector) {
	transition, noise := mat.NewDense(size, size, nil), mat.NewVecDense(size*size, nil)
	for j := range size {
		var unit vector
		unit[j] = 1
		column := advance(unit)
		transition.SetCol(j, column[:size])
		for i := range size {
			noise.SetVec(j*size+i, ma[j]*ma[i])
		}
	}
	var system mat.Dense
	system.Kronecker(transition, transition)
	for i := range size * size {
		system.Set(i, i, system.At(i, i)-1)
	}
	var solved mat.VecDense
	if solved.SolveVec(&system, noise) != nil {
		return vector{math.NaN()}
	}
	for i := range size {
		covariance[i] = -solved.AtVec(i)
	}
	return covariance
}

// fitARMA returns the highest log-likelihood of an ARMA(p, q) that searches find, from no
// memory and from any other starts.
func fitARMA(runs []numeric.Run, n, p, q int, starts ...[]float64) float64 {
	const reach = 6 // in atanh, which is as near to 1 as maxPartial
	problem := &numeric.Problem{
		F:  func(x []float64) float64 { return armaLogLik(runs, x, p) },
		Lo: slices.Repeat([]float64{-reach}, p+q), Hi: slices.Repeat([]float64{reach}, p+q),
		N: n, Tolerance: numeric.Precise, Steps: numeric.Steps(n * p),
	}
	best := math.Inf(-1)
	for _, start := range append(starts, make([]float64, p+q)) {
		if peak := problem.Maximize(start); peak.Value > best {
			best = peak.Value
		}
	}
	return best
}

// compareWithARMA sets a fit at equal steps beside ARMA(1, 1), and beside the
// ARMA(p, p − 1) of which it is a special case.
func (b *found) compareWithARMA(s *numeric.Sample) model.Detail {
	m, n := newProcess(b.X), len(s.Values)
	table := model.Detail{Name: "aic", Title: "Comparison with free ARMA models: the lowest AIC is best", Columns: []string{"loglik", "parameters", "aic"}}
	add := func(name string, logLik float64, coefficients int) {
		free := float64(coefficients + 2) // with the mean and the variance
		if logLik -= float64(n) * math.Log(s.SD); maths.Finite(logLik) {
			table.Rows = append(table.Rows, model.DetailRow{Name: name, Values: []float64{logLik, free, 2 * (free - logLik)}})
		}
	}
	var starts [][]float64
	if ar, ma := m.arma(); ma != nil {
		starts = append(starts, slices.Concat(toPartials(ar), toPartials(ma)))
	}
	add(fmt.Sprintf("ou%d", m.p), m.filter(b.runs, nil).logLik(), m.p)
	add("arma_1_1", fitARMA(b.runs, n, 1, 1), 2)
	add(fmt.Sprintf("arma_%d_%d", m.p, m.p-1), fitARMA(b.runs, n, m.p, m.p-1, starts...), 2*m.p-1)
	return table
}
