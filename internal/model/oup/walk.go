package oup

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/numeric"
)

// A fit of order p gains more than chanceGain + p·chanceGainPerOrder in log-likelihood
// on about 4% of simulated random walks, of 100 or of 1,000 steps.
const (
	chanceGain         = 3.5
	chanceGainPerOrder = 1.6
	// chanceGainOnFirst takes the place of chanceGain against a process of order 1.
	chanceGainOnFirst = 2.5
)

// checkAgainstWalk fails a fit whose log-likelihood gains too little on a random walk's.
// Slow κ's can follow the chance swings of any walk, and would pass them off as a cycle.
func checkAgainstWalk(gain float64, p int, out *model.Result) {
	if need := chanceGain + chanceGainPerOrder*float64(p); gain < need {
		out.Fail(model.PoorFit, "no evidence of reversion: the fit gains %.1f in log-likelihood on a random walk, and ruling that out takes %.1f; "+
			"a slow reversion needs a longer window, or longer bars", gain, need)
	}
}

// walkLogLik returns the log-likelihood of a Gaussian random walk with a drift, given
// the first sample of each run, less ln √(2π) for each step.
func walkLogLik(runs []numeric.Run) float64 {
	var n, time, moved, squares, logSteps float64
	for _, run := range runs {
		for i := 1; i < len(run.Values); i++ {
			move, step := run.Values[i]-run.Values[i-1], 1.0
			if run.Steps != nil {
				step = run.Steps[i]
				logSteps += math.Log(step)
			}
			n, time, moved, squares = n+1, time+step, moved+move, squares+move*move/step
		}
	}
	variance := (squares - moved*moved/time) / n
	return -(n*(math.Log(variance)+1) + logSteps) / 2
}

// checkAgainstFirstOrder fails a fit that gains too little on a plain OU process, whose
// chance swings slow κ's can follow as they do a walk's.
func checkAgainstFirstOrder(runs []numeric.Run, logLik float64, p int, out *model.Result) {
	var products, squares float64 // the values are centred
	for _, run := range runs {
		products += floats.Dot(run.Values[1:], run.Values[:len(run.Values)-1])
		squares += floats.Dot(run.Values, run.Values)
	}
	const leastPhi = 1e-3 // as good as no memory
	start := []float64{math.Log(-math.Log(max(products/squares, leastPhi)))}
	if runs[0].Steps != nil {
		start = likelihood(runs).problem(1, numeric.Precise).Maximize(start).X
	}
	if len(start) == 0 {
		return
	}
	gain := logLik - newProcess(start).filter(runs, nil).logLik()
	if need := chanceGainOnFirst + chanceGainPerOrder*float64(p-1); gain < need {
		out.Fail(model.PoorFit, "the order is too high: the fit gains %.1f in log-likelihood on a plain OU process, and showing more takes %.1f; try gaussian_ou or ou", gain, need)
	}
}
