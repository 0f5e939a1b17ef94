package stablelaw

import (
	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/regress"
)

func (m *estimator) Reading(*model.Input) regress.Reading {
	return regress.Reading{
		Fitter: &m.fitter,
		Names:  []string{"alpha", "beta", "scale", "location"},
		Params: func(dst []float64, e *stable.Estimate) []float64 {
			return append(dst, e.Alpha, e.Beta, e.Scale, e.Location)
		},
	}
}
