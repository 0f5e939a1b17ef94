package backtest

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// This file has the statistical tests. Each returns a p-value, or NaN if it cannot be made.

// logLikelihood is that of so many hits in n trials with a probability.
func logLikelihood(hits, n, p float64) (sum float64) {
	if hits > 0 {
		sum = hits * math.Log(p)
	}
	if hits < n {
		sum += (n - hits) * math.Log1p(-p)
	}
	return sum
}

func best(hits, n float64) float64 { return logLikelihood(hits, n, hits/n) }

func likelihoodRatio(gain float64) float64 { return distuv.ChiSquared{K: 1}.Survival(max(2*gain, 0)) }

// kupiec (1995) tests whether the breaches come as often as the level says.
func kupiec(breaches, n, level float64) float64 {
	return likelihoodRatio(best(breaches, n) - logLikelihood(breaches, n, level))
}

// christoffersen (1998) tests whether a breach is as likely after a breach as after none.
func christoffersen(breached []bool) float64 {
	var n, hits [2]float64 // by whether the one before was a breach
	for i := 1; i < len(breached); i++ {
		after := 0
		if breached[i-1] {
			after = 1
		}
		if n[after]++; breached[i] {
			hits[after]++
		}
	}
	if n[1] == 0 {
		return math.NaN()
	}
	return likelihoodRatio(best(hits[0], n[0]) + best(hits[1], n[1]) - best(hits[0]+hits[1], n[0]+n[1]))
}

// trafficLight is the Basel Committee's (1996) zone, by the chance of at most so many
// breaches. In 250 days at 1%, yellow begins at 5 and red at 10.
func trafficLight(breaches, n, level float64) string {
	const yellow, red = 0.95, 0.9999
	switch chance := (distuv.Binomial{N: math.Ceil(n), P: level}).CDF(math.Round(breaches)); {
	case math.Round(breaches) == 0 || chance < yellow:
		return "green"
	case chance < red:
		return "yellow"
	}
	return "red"
}

// shortfall tests an expected shortfall as McNeil and Frey (2000) do. The losses are in
// units of their forecast shortfall, and their worst share should average 1. It returns that
// mean, and the chance of one so large, if so many of the losses are independent.
func shortfall(losses []float64, level, independent float64) (ratio, p float64) {
	const fewest = 5
	slices.Sort(losses)
	worst := losses[len(losses)-int(level*float64(len(losses))):]
	if level*independent < fewest || len(worst) < fewest {
		return math.NaN(), math.NaN()
	}
	// The quantile is estimated too, which adds the square of the mean excess over it.
	ratio, variance := stat.MeanVariance(worst, nil)
	variance += (ratio - worst[0]) * (ratio - worst[0])
	return ratio, distuv.UnitNormal.Survival((ratio - 1) / math.Sqrt(variance/(level*independent)))
}
