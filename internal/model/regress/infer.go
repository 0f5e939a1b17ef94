package regress

import (
	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/gof"
	"github.com/ouwatch/ouwatch/internal/model/posterior"
)

// Reading says how a model has read its parameters off a regression.
type Reading struct {
	Fitter *Fitter // nil if the fit was no regression
	Names  []string
	// Params appends the value of each name for any coefficients: NaN for one
	// that they leave undefined.
	Params func(dst []float64, e *stable.Estimate) []float64
	// Slope is the parameter whose prior governs the slope. If it is nil, any
	// slope is as likely as another.
	Slope *SlopeParam
}

// SlopeParam is a parameter that decides a regression's slope.
type SlopeParam struct {
	Name string
	posterior.Coordinate
	ToSlope func(float64) float64
}

// Reader is the estimator of a model that is a regression.
type Reader interface {
	model.Estimator
	// Reading describes the Fit just made, which must have given parameters.
	Reading(in *model.Input) Reading
}

// Inferring adds to a model's one-off fits the posterior and the tests of
// goodness of fit, when the options ask for them. The estimators must be [Reader]s.
func Inferring(create func(model.Options) model.Estimator) func(model.Options) model.Estimator {
	return func(o model.Options) model.Estimator {
		plain := create(o)
		if o.Method != model.Bayes && o.Replicates == 0 {
			return plain
		}
		return &inferring{plain.(Reader), o}
	}
}

type inferring struct {
	Reader
	options model.Options
}

func (m *inferring) Fit(in *model.Input, out *model.Result) {
	if m.Reader.Fit(in, out); !in.Whole || out.Status == model.Degenerate {
		return
	}
	r, inference := m.Reading(in), &m.options.Inference
	if r.Fitter == nil {
		return
	}
	if m.options.Method == model.Bayes {
		r.sample(inference, out)
	}
	if f := r.Fitter; inference.Replicates > 0 {
		f.Visit(in.Window, in.Window.Range(), 0, func(b *Batch) {
			out.Details = append(out.Details, gof.Test(b.Rows(), f.Estimate, f.Form, inference)...)
		})
	}
}
