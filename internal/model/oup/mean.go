package oup

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/ouwatch/ouwatch/internal/model/numeric"
)

// meanError returns a standard error of the fitted mean that does not rest on the model.
//
// The spectrum of OU(p) is 0 at frequency 0, so the model's own error falls like 1/n. No
// window can show that of real data, whose error falls like 1/√n. So this one comes from
// the means of a few long stretches.
func meanError(runs []numeric.Run, fitted float64) float64 {
	const (
		stretches = 8
		student   = 1.21 // Student's t at 7 degrees of freedom, over the normal
	)
	var means, counts [stretches]float64
	n, at := 0, 0
	for _, run := range runs {
		n += len(run.Values)
	}
	for _, run := range runs {
		for _, value := range run.Values {
			means[at*stretches/n] += value
			counts[at*stretches/n]++
			at++
		}
	}
	for i := range means {
		means[i] /= counts[i]
	}
	mean, sd := stat.MeanStdDev(means[:], nil)
	return math.Hypot(student*sd/math.Sqrt(stretches), fitted-mean)
}
