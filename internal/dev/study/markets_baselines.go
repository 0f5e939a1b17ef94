package main

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// garch is Bollerslev's (1987) GARCH(1,1) with Student's t errors:
// variance[t] = omega + a·r[t−1]² + b·variance[t−1].
type garch struct{ omega, a, b, nu, first float64 }

// variances calls visit with the forecast variance of each return.
func (g garch) variances(returns []float64, visit func(i int, variance float64)) {
	variance := g.first
	for i, r := range returns {
		visit(i, variance)
		variance = g.omega + g.a*r*r + g.b*variance
	}
}

func (g garch) logLikelihood(returns []float64) (sum float64) {
	g.variances(returns, func(i int, variance float64) {
		sum -= math.Log(variance)/2 + (g.nu+1)/2*math.Log1p(returns[i]*returns[i]/(variance*(g.nu-2)))
	})
	upper, _ := math.Lgamma((g.nu + 1) / 2)
	lower, _ := math.Lgamma(g.nu / 2)
	return sum + float64(len(returns))*(upper-lower-math.Log(g.nu-2)/2)
}

// quantile returns the size that a return of variance 1 exceeds on one side with probability p.
func (g garch) quantile(p float64) float64 {
	return distuv.StudentsT{Sigma: math.Sqrt((g.nu - 2) / g.nu), Nu: g.nu}.Quantile(1 - p)
}

// fitGARCH maximises the likelihood of all the returns, so it has hindsight.
func fitGARCH(returns []float64) garch {
	first := stat.Variance(returns[:min(len(returns), 1000)], nil)
	logistic := func(x float64) float64 { return 1 / (1 + math.Exp(-x)) }
	at := func(x []float64) garch {
		persistence, news := logistic(x[1]), logistic(x[2])
		return garch{omega: first * math.Exp(x[0]), a: persistence * news, b: persistence * (1 - news), nu: 2.05 + math.Exp(x[3]), first: first}
	}
	best, _ := optimize.Minimize( // if it runs out of evaluations, it still has its best
		optimize.Problem{Func: func(x []float64) float64 { return -at(x).logLikelihood(returns) }},
		[]float64{-4, 4, -2, 1},
		&optimize.Settings{FuncEvaluations: 500, Converger: &optimize.FunctionConverge{Absolute: 0.05, Iterations: 40}},
		&optimize.NelderMead{SimplexSize: 1})
	return at(best.X)
}

// zScorePages returns where a z-score raises the given number of pages: at the
// largest returns over the standard deviation of the 300 before, with none in the
// 30 bars after another. Its threshold is set in hindsight.
func zScorePages(returns []float64, pages int) []int {
	const window, quiet = 300, 30
	squares := make([]float64, len(returns)+1)
	for i, r := range returns {
		squares[i+1] = squares[i] + r*r
	}
	scores := make([]float64, len(returns))
	for i := window; i < len(returns); i++ {
		if variance := (squares[i] - squares[i-window]) / window; variance > 0 {
			scores[i] = math.Abs(returns[i]) / math.Sqrt(variance)
		}
	}
	above := func(threshold float64) (at []int) {
		for i, score := range scores {
			if score >= threshold && (at == nil || i-at[len(at)-1] > quiet) {
				at = append(at, i)
			}
		}
		return at
	}
	low, high := 0.0, slices.Max(scores)+1
	for range 40 {
		if middle := (low + high) / 2; len(above(middle)) >= pages {
			low = middle
		} else {
			high = middle
		}
	}
	return above(low)
}
