package ou

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/posterior"
	"github.com/ouwatch/ouwatch/internal/model/regress"
)

// Reading gives φ a uniform prior on (0, 1), where the process exists, unless the
// fit lies outside. A fit that allows for noise on top is no regression, and has
// no reading.
func (m *estimator) Reading(in *model.Input) regress.Reading {
	if m.memory.Noisy && m.takesNoise {
		return regress.Reading{}
	}
	step, _ := m.pace.Step(in)
	f, origin, stretch := &m.steady, 0.0, 1.0
	scale := func(e *stable.Estimate) float64 { return e.Scale }
	if m.ratio != nil {
		f = &m.ratio.noise
	} else if t := m.timed; m.wasTimed {
		f, origin, stretch = &t.fitter, t.frame.Mean, step/t.frame.Step
		scale = func(e *stable.Estimate) float64 { return e.Scale * t.rescale(e, stretch) }
	}
	fitted := f.Estimate.Slope
	inRange := fitted > 0 && fitted < 1
	r := regress.Reading{
		Fitter: f,
		Names:  []string{"theta", "phi", "half_life", "mean", "alpha", "scale"},
		Params: func(dst []float64, e *stable.Estimate) []float64 {
			phi, theta, mean := math.Pow(e.Slope, stretch), math.NaN(), math.NaN()
			if inRange && m.reverts {
				theta = -math.Log(phi) / step
			}
			if e.Slope < 1 && m.reverts {
				mean = origin + f.Mean(e)
			}
			return append(dst, theta, phi, math.Ln2/theta, mean, e.Alpha, scale(e))
		},
	}
	prior := model.Uniform(math.Inf(-1), math.Inf(1))
	if inRange {
		prior = model.Uniform(0, 1)
	}
	r.Slope = &regress.SlopeParam{
		Name:       "phi",
		Coordinate: posterior.Coordinate{Prior: prior, Guess: math.Pow(fitted, stretch), Spread: f.SE(stable.Slope) * stretch},
		ToSlope:    func(phi float64) float64 { return math.Pow(phi, 1/stretch) },
	}
	return r
}
