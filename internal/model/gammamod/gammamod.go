// Package gammamod is the model "gamma_modulated": the generalised
// gamma-modulated process of "Bayesian Inference on the Memory Parameter for
// Gamma-Modulated Regression Models" (2015, doi:10.3390/e17106576). At the k-th
// sample after the first, which is at time t, the level has moved by
//
//	drift·t + B(t)·γ(k)^exponent / √precision,
//
// where B is a Brownian motion and γ an independent gamma process, γ(k) ~ χ²(k).
// The exponent, from −1 to 0, is one of memory and not a tail index: the
// increments' variance decays like k^(2·exponent). The gamma process counts
// samples, so that the exponent does not depend on the unit of time.
package gammamod

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/diagnose"
	"github.com/ouwatch/ouwatch/internal/model/gof"
	"github.com/ouwatch/ouwatch/internal/model/numeric"
	"github.com/ouwatch/ouwatch/internal/model/posterior"
)

// The range of the exponent, and the value at which the level is Student's t.
const (
	lowest   = -1
	student  = -0.5
	brownian = 0
)

// The purposes of the streams of random numbers.
const (
	forPaths = 'p'
	forGibbs = 'g'
)

// Spec describes the model. The estimators of one Spec share their simulations.
func Spec() *model.Spec {
	shared := new(library)
	return gof.BySimulation(&model.Spec{
		Name:    "gamma_modulated",
		Summary: "random walk whose steps shrink as a power of time",
		Params: []model.Param{
			{Name: "exponent", Unit: model.Pure, Doc: "memory exponent: 0 is Brownian, -0.5 Student"},
			{Name: "drift", Unit: model.Other, Doc: "change of level per unit of time"},
			{Name: "precision", Unit: model.Other, Doc: "1 / variance per unit of time, before the decay"},
		},
		Methods: []string{model.ABC},
		Priors:  paramNames(),
		Predict: predict,
		Path:    true,
		Every:   5,
		New:     func(o model.Options) model.Estimator { return &estimator{inference: o.Inference, library: shared} },
		Settings: []model.Setting{
			{Name: "exponent", Default: student, Doc: "memory exponent, from -1 to 0"},
			{Name: "drift", Doc: "change of level per unit of time"},
			{Name: "precision", Default: 1, Doc: "1 / variance per unit of time, before the decay"},
		},
		Simulate: simulate,
	})
}

// walk is the pair of processes behind a path.
type walk struct{ b, gamma float64 }

func (w *walk) step(rng *rand.Rand) {
	z := rng.NormFloat64()
	w.b, w.gamma = w.b+rng.NormFloat64(), w.gamma+z*z
}

// simulate is exact, and starts at 0.
func simulate(set model.Settings, dt float64, rng *rand.Rand) (func() float64, error) {
	exponent, drift, precision := set["exponent"], set["drift"], set["precision"]
	switch {
	case exponent < lowest || exponent > brownian:
		return nil, fmt.Errorf("exponent = %g: it must be from -1 to 0", exponent)
	case precision <= 0:
		return nil, fmt.Errorf("precision = %g: it must be a positive number", precision)
	}
	var w walk
	var k, next float64
	return func() (level float64) {
		w.step(rng)
		k++
		level, next = next, drift*dt*k+math.Sqrt(dt/precision)*w.b*math.Pow(w.gamma, exponent)
		return level
	}, nil
}

// estimator has no state to save: time restarts with each window, and each fit
// draws the same random numbers.
type estimator struct {
	inference model.Inference
	library   *library
	pace      model.Pace
}

func (*estimator) Save() ([]byte, error) { return nil, nil }
func (*estimator) Load([]byte) error     { return nil }

func (m *estimator) Fit(in *model.Input, out *model.Result) {
	p, err := readPath(in.Window)
	if err != nil {
		out.Fail(model.Degenerate, "%v", err)
		return
	}
	in.RefuseClipped(out)
	if in.Window.Range().From > 0 {
		out.Fail(model.PoorFit, "the window has slid past the series' first sample, from which the process counts its time, so the exponent is too mild: "+
			"use a window that holds the whole decay")
	}
	reference := m.library.reference(&m.inference, len(p.steps)/blockSize)
	exponents := reference.closest(p.slope)
	switch least, most := reference.reach(); {
	case p.slope > most:
		out.Fail(model.PoorFit, "the steps grow with time, as no exponent allows: fit only the part that decays")
	case p.slope < least:
		out.Fail(model.PoorFit, "the steps shrink faster than an exponent of -1 allows")
	case math.Abs(p.persistence) > max(0.2, 5/math.Sqrt(float64(len(p.steps)))):
		out.Fail(model.PoorFit, "the signs of successive steps have correlation %.2f, and the model's have none, "+
			"so the exponent only describes their decay and the intervals are too narrow", p.persistence)
	}
	residuals := p.residuals(exponents[kept/2])
	if _, kurtosis := residuals.Shape(); kurtosis > numeric.KurtosisLimit(float64(len(p.steps))) {
		out.Fail(model.PoorFit, "the steps have an excess kurtosis of %.3g once their decay is taken out, and the model's have none: "+
			"for heavy tails, fit stable to the differences", kurtosis)
	}
	residuals.Memory().Check(out, diagnose.Matters)
	step, _ := m.pace.Step(in)
	rng, s := m.inference.Rand(forGibbs, 0), sample{exponents}
	if priors := m.ownPriors(); len(priors) == 0 {
		s[driftColumn], s[precisionColumn] = p.gibbs(exponents, step, rng)
	} else if weighed, ok := p.drawWithPriors(priors, reference, exponents, step, rng, out); ok {
		s = weighed
	} else {
		return
	}
	m.report(out, p, s, step, rng)
}

// ownPriors leaves out those that are meant for other models.
func (m *estimator) ownPriors() map[string]model.Prior {
	own := maps.Clone(m.inference.Priors)
	maps.DeleteFunc(own, func(name string, _ model.Prior) bool { return !slices.Contains(paramNames(), name) })
	return own
}

func (m *estimator) report(out *model.Result, p *path, s sample, step float64, rng *rand.Rand) {
	var values []model.Value
	for column, name := range paramNames() {
		values = append(values, posterior.Summarise(name, s[column]))
	}
	exponents := s[exponentColumn]
	lo, hi := support(m.inference.Priors)
	evidence := func(x float64) float64 {
		if x < lo || x > hi {
			return 0
		}
		return posterior.EValue(exponents, x, lo, hi)
	}
	// A central interval could never hold an end of the range, such as Brownian
	// motion. So the intervals stretch to take in one that the evidence allows, unless
	// priors were given.
	for _, end := range []float64{lowest, brownian} {
		if len(m.ownPriors()) == 0 && evidence(end) > 0.05 {
			atEnd := slices.Repeat([]float64{end}, kept/2)
			drifts, precisions := p.gibbs(atEnd, step, rng)
			for i, draws := range [][]float64{atEnd, drifts, precisions} {
				v := posterior.Summarise("", draws)
				values[i].Lo, values[i].Hi = min(values[i].Lo, v.Lo), max(values[i].Hi, v.Hi)
			}
		}
	}
	for _, v := range values {
		if v.SE > 0 {
			out.Add(v.Name, v.Value, v.SE, v.Lo, v.Hi)
		}
	}
	out.Details = append(out.Details, evidenceTable(evidence))
	if m.inference.KeepDraws {
		out.Draws = &model.Draws{Chains: 1, Names: paramNames(), Values: s[:]}
		rng.Shuffle(len(exponents), func(i, j int) { // they were in order
			for _, column := range out.Draws.Values {
				column[i], column[j] = column[j], column[i]
			}
		})
	}
}

func evidenceTable(evidence func(exponent float64) float64) model.Detail {
	return model.Detail{
		Name: "evidence", Title: "evidence for sharp hypotheses: an e-value near 0 rules one out",
		Columns: []string{"exponent", "e_value"},
		Rows: []model.DetailRow{
			{Name: "brownian", Values: []float64{brownian, evidence(brownian)}},
			{Name: "student", Values: []float64{student, evidence(student)}},
		},
	}
}
