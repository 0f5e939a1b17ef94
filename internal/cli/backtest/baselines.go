package backtest

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/ouwatch/ouwatch/internal/maths"
	"github.com/ouwatch/ouwatch/internal/model"
)

// The names of the baselines.
const (
	RiskMetrics = "riskmetrics"
	Historical  = "historical_simulation"
	GARCH       = "garch_t"
	// RootH is the next sample's own forecast times the square root of the samples in the
	// horizon. Over a horizon, the other three are scaled in the same way.
	RootH = "root_h"
)

// Baselines lists them in the order of display.
func Baselines() []string { return []string{RiskMetrics, Historical, GARCH, RootH} }

// baseline gives the size that each of some returns was forecast to exceed, on one side,
// with a probability. It is NaN until the method has a forecast.
type baseline func(q model.Quantile) []float64

// minKnown is the returns that a baseline needs before its first forecast.
const minKnown = 30

// riskMetrics is J.P. Morgan's (1996): a normal law, whose variance is an exponential mean.
func riskMetrics(returns []float64) baseline {
	const decay = 0.94
	deviations, variance := make([]float64, len(returns)), 0.0
	for i, r := range returns {
		deviations[i] = math.Sqrt(variance)
		variance += (r*r - variance) * max(1-decay, 1/float64(i+1))
	}
	return func(q model.Quantile) []float64 { return scaled(deviations, distuv.UnitNormal.Quantile(1-q.Level)) }
}

func scaled(deviations []float64, multiple float64) []float64 {
	sizes := floats.ScaleTo(make([]float64, len(deviations)), multiple, deviations)
	for i := range min(minKnown, len(sizes)) {
		sizes[i] = math.NaN()
	}
	return sizes
}

// historical takes the quantile of the latest returns, as many as hold five beyond it.
func historical(returns []float64) baseline {
	const beyond = 5
	return func(q model.Quantile) []float64 {
		window, sizes := int(beyond/q.Level), make([]float64, len(returns))
		var sorted []float64
		for i, r := range returns {
			if n := len(sorted); n > 0 {
				sizes[i] = sorted[n-1-int(q.Level*float64(n-1))]
			}
			at, _ := slices.BinarySearch(sorted, adverse(q, r))
			if sorted = slices.Insert(sorted, at, adverse(q, r)); i >= window {
				at, _ = slices.BinarySearch(sorted, adverse(q, returns[i-window]))
				sorted = slices.Delete(sorted, at, at+1)
			}
		}
		return scaled(sizes, 1)
	}
}

// adverse returns a move as a size on the quantile's side.
func adverse(q model.Quantile, r float64) float64 {
	if q.Upper {
		return r
	}
	return -r
}

// garch is Bollerslev's (1987) GARCH(1,1) with Student's t errors:
// variance[t] = omega + a·r[t−1]² + b·variance[t−1].
type garch struct{ omega, a, b, nu, first float64 }

func (g garch) next(variance, r float64) float64 { return g.omega + g.a*r*r + g.b*variance }

func (g garch) logLikelihood(returns []float64) (sum float64) {
	variance := g.first
	for _, r := range returns {
		sum -= math.Log(variance)/2 + (g.nu+1)/2*math.Log1p(r*r/(variance*(g.nu-2)))
		variance = g.next(variance, r)
	}
	upper, _ := math.Lgamma((g.nu + 1) / 2)
	lower, _ := math.Lgamma(g.nu / 2)
	return sum + float64(len(returns))*(upper-lower-math.Log(g.nu-2)/2)
}

// garchT is fitted to the returns that it then forecasts, so it has hindsight.
func garchT(returns []float64) baseline {
	deviations := make([]float64, len(returns))
	g := garch{nu: math.NaN()}
	if sample := forFitting(returns); len(sample) > minKnown {
		g = fitGARCH(sample)
	}
	variance := g.first
	for i, r := range returns {
		deviations[i], variance = math.Sqrt(variance), g.next(variance, r)
	}
	return func(q model.Quantile) []float64 {
		if math.IsNaN(g.nu) {
			return scaled(deviations, math.NaN())
		}
		return scaled(deviations, distuv.StudentsT{Sigma: math.Sqrt((g.nu - 2) / g.nu), Nu: g.nu}.Quantile(1-q.Level))
	}
}

// forFitting returns stretches from all over a long series, which fix four parameters well
// enough. If there are many zeros it leaves them out, as they would draw the variance down to nothing.
func forFitting(returns []float64) (sample []float64) {
	const stretches, length = 10, 2000
	for part := range slices.Chunk(returns, max(len(returns)/stretches, length)) {
		sample = append(sample, part[:min(len(part), length)]...)
	}
	if moved := slices.DeleteFunc(slices.Clone(sample), func(r float64) bool { return r == 0 }); len(moved) < len(sample)*3/4 {
		return moved
	}
	return sample
}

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
		&optimize.Settings{FuncEvaluations: 300, Converger: &optimize.FunctionConverge{Absolute: 0.05, Iterations: 30}},
		&optimize.NelderMead{SimplexSize: 1})
	if best == nil || !maths.Finite(best.F) {
		return garch{nu: math.NaN()}
	}
	return at(best.X)
}

// apart gives a method its best ordinary form for a market that closes: one forecast of the
// bars from the bars, and another of the breaks from the breaks. With too few breaks for
// that, it has no forecast of them.
func (s *Series) apart(method func([]float64) baseline) baseline {
	var bars, breaks []float64
	for i, r := range s.Values {
		if s.Breaks[i] {
			breaks = append(breaks, r)
		} else {
			bars = append(bars, r)
		}
	}
	ofBars, ofBreaks := method(bars), method(breaks)
	return func(q model.Quantile) (sizes []float64) {
		bars, breaks := ofBars(q), ofBreaks(q)
		for _, isBreak := range s.Breaks {
			if isBreak {
				sizes, breaks = append(sizes, breaks[0]), breaks[1:]
			} else {
				sizes, bars = append(sizes, bars[0]), bars[1:]
			}
		}
		return sizes
	}
}
