// Package stablelaw is the model "stable": the samples share one α-stable law.
// They need not be independent; the intervals widen if they are not.
package stablelaw

import (
	"math/rand/v2"

	"github.com/fxamacker/cbor/v2"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/regress"
	"github.com/ouwatch/ouwatch/rolling"
)

// Spec describes the model.
func Spec() *model.Spec {
	return &model.Spec{
		Name:    "stable",
		Summary: "α-stable law of the samples, in Nolan's S0 form",
		Params: []model.Param{
			{Name: "alpha", Unit: model.Pure, Doc: "tail index: 2 is Gaussian, lower is heavier"},
			{Name: "beta", Unit: model.Pure, Doc: "skewness, from -1 to 1"},
			{Name: "scale", Unit: model.Spread, Doc: "width of the law"},
			{Name: "location", Unit: model.Level, Doc: "centre of the law"},
		},
		Methods:   []string{"ml"},
		OneOff:    []string{model.Bayes},
		Priors:    []string{"alpha", "beta", "scale", "location"},
		Tested:    true,
		Law:       true,
		Page:      model.Page{Demo: "location=100 scale=0.01"},
		New:       regress.Inferring(newEstimator),
		NewReview: func() model.Review { return new(lightTails) },
		Settings: []model.Setting{
			{Name: "alpha", Default: 1.7, Doc: "tail index, from 0.5 to 2"},
			{Name: "beta", Doc: "skewness, from -1 to 1"},
			{Name: "scale", Default: 1, Doc: "width of the law"},
			{Name: "location", Doc: "centre of the law"},
		},
		Simulate: simulate,
	}
}

func simulate(set model.Settings, _ float64, rng *rand.Rand) (func() float64, error) {
	law := stable.Law{Alpha: set["alpha"], Beta: set["beta"], Scale: set["scale"], Location: set["location"]}
	return func() float64 { return law.Rand(rng) }, law.Validate()
}

type estimator struct{ fitter regress.Fitter }

func newEstimator(model.Options) model.Estimator {
	return &estimator{regress.Fitter{Design: regress.Design{Append: appendRows}, Form: stable.Form{Skewed: true}}}
}

func appendRows(b *regress.Batch, w *rolling.Window, run rolling.Range) {
	b.Y = append(b.Y, w.Values(run)...)
}

func (m *estimator) Fit(in *model.Input, out *model.Result) {
	f := &m.fitter
	if !f.Fit(in, out) {
		return
	}
	e := &f.Estimate
	f.ReportSearch(out)
	f.CheckLaw(out)
	alpha := f.Alpha()
	out.Add("alpha", alpha.Value, alpha.SE, alpha.Lo, alpha.Hi)
	// β means nothing while the law may be Gaussian.
	if e.Skewed && alpha.Hi < stable.MaxAlpha {
		i := e.BetaInterval(f.Review.Inflation[stable.Beta])
		out.Add("beta", e.Beta, i.SE, i.Lo, i.Hi)
	}
	out.AddPositive("scale", e.Scale, f.SE(stable.LogScale))
	out.AddNormal("location", e.Location, e.Scale*f.SE(stable.Level))
	f.AddLogLik(in, out, e, 4)
}

func (m *estimator) Save() ([]byte, error) { return cbor.Marshal(m.fitter.State) }

func (m *estimator) Load(data []byte) error {
	var s regress.State
	if err := cbor.Unmarshal(data, &s); err != nil {
		return err
	}
	m.fitter.Restore(s)
	return nil
}
