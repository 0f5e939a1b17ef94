package oup

import (
	"math"
	"slices"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/numeric"
)

// forecastSamples is how many of the latest samples give the state. The filter's variance
// allows for those that it has not seen.
const forecastSamples = 1000

// addForecast filters the last run with one more sample, at the horizon and equal to the
// mean. That sample's innovation is the mean less its forecast. The band is Gaussian.
func (b *found) addForecast(s *numeric.Sample, steps float64, out *model.Result) {
	level, fitted := out.Get("mean")
	if steps == 0 || !fitted {
		return
	}
	sigma, _ := out.Get("sigma")
	run, mean := b.runs[len(b.runs)-1], (level.Value-s.Mean)/s.SD
	from := max(len(run.Values)-forecastSamples, 0)
	n := len(run.Values) - from
	extended := numeric.Run{Values: slices.Concat(run.Values[from:], []float64{mean}), Steps: slices.Repeat([]float64{1}, n+1)}
	if run.Steps != nil {
		copy(extended.Steps, run.Steps[from:])
	}
	extended.Steps[n] = steps
	newProcess(b.X).filter([]numeric.Run{extended}, func(i int, y, q, variance float64) {
		if i == n {
			median, reach := level.Value-(y-mean*q)*s.SD, model.Z95*sigma.Value*math.Sqrt(variance*s.Step)
			out.AddForecast(median, median-reach, median+reach)
		}
	})
}
