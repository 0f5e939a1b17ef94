package oup

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/diagnose"
	"github.com/ouwatch/ouwatch/internal/model/numeric"
)

type fitter struct {
	p              int
	byCorrelations bool
	tested         bool // tests of fit were asked for
	ahead          *model.Ahead
}

// scoutSamples is how many of the latest samples choose among the peaks.
const scoutSamples = 4000

// found is a peak, and the runs whose objective has it.
type found struct {
	numeric.Peak
	runs []numeric.Run
}

// fit is a [numeric.Search]. A position is the coordinates, and 1 if the samples'
// times were used.
func (f fitter) fit(in *model.Input, last []float64, out *model.Result) []float64 {
	s := numeric.NewSample(in, max(numeric.MinSteps, 8*f.p), out)
	if s == nil {
		return nil
	}
	standardize(s)
	var best found
	switch {
	case f.byCorrelations:
		best = f.match(numeric.Evenly(s.Runs))
	case len(last) == f.p+1:
		if best.runs = s.Runs; last[f.p] == 0 {
			best.runs = numeric.Evenly(s.Runs)
		}
		if best.Peak = likelihood(best.runs).problem(f.p, numeric.Precise).Maximize(last[:f.p]); !best.Suits() {
			return nil
		}
	default:
		best = f.search(s)
	}
	if best.X == nil {
		out.Fail(model.NoConvergence, "the search found no process that could give these values")
		return nil
	}
	allowed := diagnose.Matters
	if f.byCorrelations { // its κ's are rough, and leave some memory of their own
		allowed *= 2
	}
	best.report(in, s, allowed, out)
	best.profileIntervals(out, s.Step, f.byCorrelations)
	if f.tested && len(out.Params) > 0 && best.runs[0].Steps == nil {
		out.Details = append(out.Details, best.compareWithARMA(s))
	}
	best.addForecast(s, f.ahead.Steps(in.Window), out)
	if best.runs[0].Steps != nil {
		return append(best.X, 1)
	}
	return append(best.X, 0)
}

// standardize gives the runs values of their own, with mean 0 and variance 1.
func standardize(s *numeric.Sample) {
	values := make([]float64, len(s.Values))
	for i, v := range s.Values {
		values[i] = (v - s.Mean) / s.SD
	}
	for i := range s.Runs {
		n := len(s.Runs[i].Values)
		s.Runs[i].Values, values = values[:n], values[n:]
	}
}

func (f fitter) match(runs []numeric.Run) found {
	c := newMatching(runs)
	start := c.start(f.p)
	if start == nil {
		return found{}
	}
	peak := c.objective().problem(f.p, numeric.Precise).Maximize(start)
	c.widen(&peak)
	return found{peak, runs}
}

// search starts from the matching correlations, and from the lower orders' fits.
func (f fitter) search(s *numeric.Sample) found {
	even := numeric.Evenly(s.Runs)
	all, scout := likelihood(even), likelihood(latest(even, scoutSamples))
	c := newMatching(even)
	start := scout.grow(f.p, func(order int) []float64 {
		if order < f.p {
			return c.prony(order)
		}
		return c.start(order)
	})
	if start == nil {
		return found{}
	}
	// What suits the latest samples can be far off for the rest.
	starts := [][]float64{start, c.firstOrder(f.p)}
	best := found{highest(all.problem(f.p, numeric.Precise), starts), even}
	if s.Uneven && best.X != nil {
		return f.retime(best, s.Runs)
	}
	return best
}

// retime returns the fit at the samples' own times, unless that at equal steps is
// clearly better. A timed filter is costly, so a short trial comes first.
func (f fitter) retime(even found, runs []numeric.Run) found {
	recent := latest(runs, scoutSamples/4)
	trial, m := likelihood(recent), newProcess(even.X)
	gain := trial.of(m) - likelihood(numeric.Evenly(recent)).of(m)
	if !(gain > -0.05*float64(trial.n)) {
		return even
	}
	start := even.X
	if gain > 10 { // the times matter, so equal steps may have chosen the wrong peak
		start = trial.grow(f.p, func(order int) []float64 {
			if order < f.p {
				return nil
			}
			return even.X
		})
	}
	if timed := highest(likelihood(runs).problem(f.p, numeric.Precise), [][]float64{start}); timed.Value > even.Value-numeric.TimesMargin {
		return found{timed, runs}
	}
	return even
}

// report writes the fit, and checks it. allowed is the correlation that its residuals may have.
func (b *found) report(in *model.Input, s *numeric.Sample, allowed float64, out *model.Result) {
	m := newProcess(b.X)
	fit := m.filter(b.runs, nil)
	mean, sigma := fit.mean(), math.Sqrt(fit.variance())
	if !(sigma > 1e-7) {
		out.Fail(model.Degenerate, "each value follows from those before, with no noise")
		return
	}
	kappa := m.kappa()
	errors := b.errors(kappa)
	addKappa(out, kappa, errors, s.Step)

	residuals := numeric.NewResiduals(len(s.Values))
	var innovations []float64 // in the values' unit
	logLik, overWalk := 0.0, -walkLogLik(b.runs)
	m.filter(b.runs, func(i int, y, q, variance float64) {
		sd := sigma * math.Sqrt(variance)
		z := (y - mean*q) / sd
		if i > 0 {
			overWalk -= z*z/2 + math.Log(sd)
		}
		if in.Whole && i >= m.p { // the first of a run also hold the unknown state
			innovations = append(innovations, (y-mean*q)*s.SD)
		}
		if residuals.Add(z); in.Whole && i >= in.Given {
			logLik -= z*z/2 + math.Log(sd*s.SD*math.Sqrt(2*math.Pi))
		}
	})
	_, kurtosis := residuals.Shape() // of all the errors, only σ's depends on the noise's shape
	out.AddPositive("sigma", sigma*s.SD/math.Sqrt(s.Step), math.Hypot(errors[2*m.p], math.Sqrt((2+max(kurtosis, 0))/(4*fit.n))))
	out.AddNormal("mean", s.Mean+mean*s.SD, s.SD*max(sigma/math.Sqrt(fit.qq), meanError(b.runs, mean)))
	if in.Whole {
		out.LogLik, out.Free = logLik, m.p+2
	}
	out.Details = m.details(sigma*s.SD, s.Step, residuals)
	if len(innovations) >= numeric.MinSteps && b.runs[0].Steps == nil && !looksGaussian(residuals) {
		out.Details = append(out.Details, m.noiseByECF(innovations, s.Step))
	}
	b.checkComponents(kappa, fit.n, out)
	checkAgainstWalk(overWalk, m.p, out)
	residuals.Memory().Check(out, allowed)
	residuals.CheckVariance(out)
	checkAgainstFirstOrder(b.runs, fit.logLik(), m.p, out)
}

func addKappa(out *model.Result, kappa []complex128, errors []float64, step float64) {
	for j, k := range kappa {
		re, im := kappaNames(j)
		out.AddPositive(re, real(k)/step, errors[2*j]/real(k))
		if imag(k) == 0 {
			out.AddNormal(im, 0, math.NaN())
		} else {
			out.AddNormal(im, imag(k)/step, errors[2*j+1]/step)
		}
	}
}

// errors returns the standard errors of the real and imaginary part of each κ, and
// what they add to that of ln σ.
func (b *found) errors(kappa []complex128) []float64 {
	if !b.Converged {
		return slices.Repeat([]float64{math.NaN()}, 2*len(kappa)+1)
	}
	return b.Errors(func(x []float64) []float64 {
		m := newProcess(x)
		return append(m.partsNear(kappa), math.Log(m.filter(b.runs, nil).variance())/2)
	})
}

// partsNear returns the real and imaginary part of each κ, in the order of the
// nearest among those of a process close by.
func (m *process) partsNear(others []complex128) (parts []float64) {
	own := m.kappa()
	for _, k := range others {
		nearest := 0
		for i := range own {
			if cmplx.Abs(own[i]-k) < cmplx.Abs(own[nearest]-k) {
				nearest = i
			}
		}
		parts = append(parts, real(own[nearest]), imag(own[nearest]))
		own = slices.Delete(own, nearest, nearest+1)
	}
	return parts
}

// bentAbove is the standard error of a coordinate, which is a logarithm, above which
// the likelihood is too far from quadratic for intervals from its curvature.
const bentAbove = 0.15

// profileIntervals replaces those of the κ's with the profile likelihood's. In a
// short series, one component's decay trades against another's along a bent ridge.
func (b *found) profileIntervals(out *model.Result, step float64, byCorrelations bool) {
	if !b.Converged || len(out.Params) == 0 {
		return
	}
	if _, se := b.Loosest(); !(se > bentAbove) {
		return
	}
	kappa := newProcess(b.X).kappa()
	problem, peak := likelihood(b.runs).problem(len(kappa), numeric.Precise), b.Peak
	if byCorrelations {
		if peak = problem.Maximize(b.X); !peak.Converged {
			return
		}
	}
	ranges := problem.Profile(&peak, func(x []float64) []float64 {
		parts := make([]float64, 0, 2*len(kappa))
		for _, k := range newProcess(x).kappa() {
			parts = append(parts, real(k), imag(k))
		}
		return parts
	})
	for j := range kappa {
		re, im := kappaNames(j)
		out.SetInterval(re, max(ranges[2*j].Lo, 0)/step, ranges[2*j].Hi/step)
		out.SetInterval(im, ranges[2*j+1].Lo/step, ranges[2*j+1].Hi/step)
	}
}

// checkComponents fails a fit with a component that the samples cannot show.
func (b *found) checkComponents(kappa []complex128, n float64, out *model.Result) {
	lower := "gaussian_ou"
	if len(kappa) > 2 {
		lower = Spec(len(kappa) - 1).Name
	}
	for j, k := range kappa {
		switch {
		case real(k) > math.Log(n) && b.runs[0].Steps == nil || real(k) > 15:
			out.Fail(model.PoorFit, "kappa%d dies out within one step, so it and sigma are not determined: the series has little memory", j+1)
		case cmplx.Abs(k)*n < 0.5:
			out.Fail(model.PoorFit, "kappa%d cannot be told from 0, where it has no effect: try %s", j+1, lower)
		case imag(k) > 0.99*math.Pi && b.runs[0].Steps == nil:
			out.Fail(model.PoorFit, "kappa%d oscillates as fast as the samples come, so its frequency is not determined", j+1)
		}
	}
	if !b.Converged {
		out.Fail(model.NoConvergence, "the search found no best fit: try %s", lower)
	}
}
