package oup

import (
	"math"
	"slices"

	"github.com/ouwatch/ouwatch/internal/model/numeric"
)

// objective is a function of a process of any order, on the scale of a
// log-likelihood of n samples.
type objective struct {
	of   func(*process) float64
	n    int
	work int // of one evaluation, as for [numeric.Steps]
}

// rough is the tolerance of a search that only finds a start.
const rough = 0.3

func likelihood(runs []numeric.Run) objective {
	o := objective{of: func(m *process) float64 { return m.filter(runs, nil).logLik() }}
	for _, run := range runs {
		o.n += len(run.Values)
	}
	if o.work = o.n; runs[0].Steps != nil {
		o.work *= 20
	}
	return o
}

// problem keeps the rates between a hundredth of a cycle in the whole series,
// and what leaves no trace after one step.
func (o objective) problem(p int, tolerance float64) *numeric.Problem {
	problem := &numeric.Problem{
		F: func(x []float64) float64 {
			m := newProcess(x)
			// At equal steps, a faster oscillation looks just like a slower one.
			if slices.Max(m.rungs[1:]) > math.Pi/2 && aliased(m.kappa()) {
				return math.NaN()
			}
			return o.of(m)
		},
		Lo: slices.Repeat([]float64{math.Log(0.01 / float64(o.n))}, p),
		Hi: slices.Repeat([]float64{math.Log(20)}, p),
		N:  o.n, Tolerance: tolerance, Steps: numeric.Steps(o.work),
	}
	if tolerance == rough {
		problem.Steps = min(problem.Steps, 6)
	}
	return problem
}

func aliased(kappa []complex128) bool {
	return slices.ContainsFunc(kappa, func(k complex128) bool { return imag(k) > 1.1*math.Pi })
}

// grow returns a start of order p. The objective has many peaks, so it builds
// each order from the two before: by adding the best of a range of real rates to
// one, or of oscillations to the other. A κ near 0 changes nothing, so no order
// does much worse than the one before. suggest gives a further start for an
// order, or nil.
func (o objective) grow(p int, suggest func(order int) []float64) []float64 {
	best, frequencies := make([][]complex128, p+1), ladder(o.n)
	var x []float64
	for order := 1; order <= p; order++ {
		problem := o.problem(order, rough)
		var reals, pairs [][]float64
		for rate := 3.0; rate*float64(o.n) > 0.1; rate /= 5 {
			reals = append(reals, coordinates(append(slices.Clone(best[order-1]), complex(rate, 0))))
		}
		for i := 0; order > 1 && i < len(frequencies); i++ {
			for _, damping := range []float64{0.3, 0.04} {
				k := complex(damping*frequencies[i], frequencies[i])
				pairs = append(pairs, coordinates(append(slices.Clone(best[order-2]), k, complex(real(k), -imag(k)))))
			}
		}
		groups := [][][]float64{reals, pairs}
		if start := suggest(order); start != nil {
			groups = append(groups, [][]float64{start})
		}
		if order < p && o.work > 100 { // one climb will do for a stepping stone
			groups = [][][]float64{slices.Concat(groups...)}
		}
		if x = highest(problem, groups...).X; x == nil {
			return nil
		}
		best[order] = newProcess(x).kappa()
	}
	return x
}

// highest climbs from the best point of each group, and returns the highest peak.
func highest(problem *numeric.Problem, groups ...[][]float64) numeric.Peak {
	top := numeric.Peak{Value: math.Inf(-1)}
	for _, group := range groups {
		if start, _ := problem.Best(group); start != nil {
			if peak := problem.Maximize(start); peak.Value > top.Value {
				top = peak
			}
		}
	}
	return top
}

// ladder returns angular frequencies from near the highest that steps can show,
// down to about one cycle in n samples.
func ladder(n int) (frequencies []float64) {
	for f := 2.8; f*float64(n) > 4; f /= 1.3 + 0.1*float64(len(frequencies)) {
		frequencies = append(frequencies, f)
	}
	return frequencies
}

// latest returns the runs' last n samples.
func latest(runs []numeric.Run, n int) []numeric.Run {
	for i, run := range slices.Backward(runs) {
		if n -= len(run.Values); n <= 0 {
			runs = slices.Clone(runs[i:])
			if runs[0].Values = run.Values[-n:]; run.Steps != nil {
				runs[0].Steps = run.Steps[-n:]
			}
			break
		}
	}
	return runs
}
