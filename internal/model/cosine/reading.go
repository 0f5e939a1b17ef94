package cosine

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/posterior"
	"github.com/ouwatch/ouwatch/internal/model/regress"
)

// Reading gives the frequency a uniform prior over all that the sampling can
// show. The paper's ends at a·h = 3, just short of π.
func (m *estimator) Reading(in *model.Input) regress.Reading {
	f := &m.fitter
	step, _ := m.pace.Step(in)
	r := regress.Reading{
		Fitter: f,
		Names:  []string{"frequency", "period", "mean", "alpha", "scale"},
		Params: func(dst []float64, e *stable.Estimate) []float64 {
			frequency, mean := math.Acos(e.Slope/2)/step, f.Mean(e)
			if math.IsNaN(frequency) {
				mean = frequency
			}
			return append(dst, frequency, 2*math.Pi/frequency, mean, e.Alpha, e.Scale)
		},
	}
	if angle := math.Acos(f.Estimate.Slope / 2); angle > 0 && angle < math.Pi {
		r.Slope = &regress.SlopeParam{
			Name: "frequency",
			Coordinate: posterior.Coordinate{
				Prior: model.Uniform(0, math.Pi/step), Guess: angle / step, Spread: f.SE(stable.Slope) / (2 * math.Sin(angle)) / step,
			},
			ToSlope: func(frequency float64) float64 { return 2 * math.Cos(frequency*step) },
		}
	}
	return r
}
