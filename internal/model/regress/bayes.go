package regress

import (
	"cmp"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/ouwatch/ouwatch/internal/maths"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/posterior"
)

const (
	forChains = 'c' // the purpose of the streams of random numbers
	// conflict is the distance, in standard errors, beyond which a prior has
	// dragged the posterior off the data, and off the range in which bins are accurate.
	conflict = 6
)

// unknown is a sampled parameter, and its place in an estimate.
type unknown struct {
	name string
	posterior.Coordinate
	set func(e *stable.Estimate, x float64)
}

// unknowns returns the sampled parameters with the priors of Stein, Lopes and
// Medino (2021), section 5.2. Theirs for the scale, Γ(1, 2), assumes data of order
// 1, and is taken here in units of the fitted scale.
func (r *Reading) unknowns() []unknown {
	e, flat := &r.Fitter.Estimate, model.Uniform(math.Inf(-1), math.Inf(1))
	spread := func(coordinate int) float64 {
		return cmp.Or(math.Sqrt(e.Covariance[coordinate][coordinate]), 1/math.Sqrt(float64(e.N)))
	}
	coordinate := func(p model.Prior, guess, spread float64) posterior.Coordinate {
		return posterior.Coordinate{Prior: p, Guess: guess, Spread: spread}
	}
	scale := r.Params(nil, e)[slices.Index(r.Names, "scale")]
	perScale := e.Scale / scale
	list := []unknown{
		{"alpha", coordinate(model.Uniform(stable.MinAlpha, stable.MaxAlpha), e.Alpha, e.AlphaInterval(1).SE),
			func(e *stable.Estimate, x float64) { e.Alpha = x }},
		{"scale", coordinate(model.Gamma(1, 2/scale), scale, scale*spread(stable.LogScale)),
			func(e *stable.Estimate, x float64) { e.Scale = x * perScale }},
		{"location", coordinate(flat, e.Location, e.Scale*spread(stable.Level)),
			func(e *stable.Estimate, x float64) { e.Location = x }},
	}
	switch s := r.Slope; {
	case r.Fitter.Form.Skewed:
		return append(list, unknown{"beta", coordinate(model.Uniform(-1, 1), e.Beta, cmp.Or(e.BetaInterval(1).SE, 0.5)),
			func(e *stable.Estimate, x float64) { e.Beta = x }})
	case s != nil:
		return append(list, unknown{s.Name, s.Coordinate, func(e *stable.Estimate, x float64) { e.Slope = s.ToSlope(x) }})
	}
	return append(list, unknown{"", coordinate(flat, e.Slope, spread(stable.Slope)), func(e *stable.Estimate, x float64) { e.Slope = x }})
}

// sample replaces the parameters in out by their posterior.
func (r *Reading) sample(inference *model.Inference, out *model.Result) {
	unknowns := r.unknowns()
	for i := range unknowns {
		u := &unknowns[i]
		if p, given := inference.Priors[u.name]; given {
			if p.Lo, p.Hi = max(p.Lo, u.Prior.Lo), min(p.Hi, u.Prior.Hi); p.Lo >= p.Hi {
				out.Reset()
				out.Fail(model.Degenerate, "the prior of %s allows none of its possible values, from %.4g to %.4g", u.name, u.Prior.Lo, u.Prior.Hi)
				return
			}
			u.Prior = p
		}
	}
	draws := r.draw(unknowns, inference)
	if report(draws, out); inference.KeepDraws {
		out.Draws = draws
	}
	for _, u := range unknowns {
		_, given := inference.Priors[u.name]
		if v, ok := out.Get(u.name); ok && given && math.Abs(v.Value-u.Guess) > conflict*u.Spread {
			out.Fail(model.PoorFit, "the prior of %s is at odds with the data, which alone gives %.4g", u.name, u.Guess)
		}
	}
}

// draw runs the chains side by side, each with a warm-up of a third of its
// length, as in the paper.
func (r *Reading) draw(unknowns []unknown, inference *model.Inference) *model.Draws {
	chains := cmp.Or(inference.Chains, model.DefaultChains)
	length := cmp.Or(inference.Draws, model.DefaultDraws) / chains
	draws := &model.Draws{Chains: chains, Names: r.Names, Values: make([][]float64, len(r.Names))}
	for i := range draws.Values {
		draws.Values[i] = make([]float64, chains*length)
	}
	coordinates := make([]posterior.Coordinate, len(unknowns))
	for i, u := range unknowns {
		coordinates[i] = u.Coordinate
	}
	var done atomic.Int64
	var running sync.WaitGroup
	for c := range chains {
		running.Go(func() {
			e, evaluator := r.Fitter.Estimate, r.Fitter.summary.Evaluator(r.Fitter.Rounding)
			at := func(x []float64) *stable.Estimate {
				for i, u := range unknowns {
					u.set(&e, x[i])
				}
				return &e
			}
			chain := posterior.NewChain(coordinates, func(x []float64) float64 { return evaluator.LogLikelihood(at(x)) }, inference.Rand(forChains, c))
			chain.WarmUp(max(length/3, 800))
			var params []float64
			for step := range length {
				params = r.Params(params[:0], at(chain.Step()))
				for i, x := range params {
					draws.Values[i][c*length+step] = x
				}
				if step%256 == 255 {
					inference.Report("draws", int(done.Add(256)), chains*length)
				}
			}
		})
	}
	running.Wait()
	return defined(draws)
}

// defined keeps the parameters that have a value in every draw.
func defined(all *model.Draws) *model.Draws {
	kept := &model.Draws{Chains: all.Chains}
	for i, values := range all.Values {
		if !slices.ContainsFunc(values, func(x float64) bool { return !maths.Finite(x) }) {
			kept.Names, kept.Values = append(kept.Names, all.Names[i]), append(kept.Values, values)
		}
	}
	return kept
}

// report sets beside each parameter the standard error of the likelihood fit,
// which allows for dependence between the residuals, as the posterior does not.
func report(draws *model.Draws, out *model.Result) {
	fitted := model.Result{Params: slices.Clone(out.Params)}
	table := model.Detail{
		Name: "posterior", Title: "posterior: R-hat, effective sample size, and the likelihood fit's standard error",
		Columns: []string{"rhat", "ess", "ml_se"},
	}
	out.Params = out.Params[:0]
	for i, name := range draws.Names {
		v, mixing := posterior.Summarise(name, draws.Values[i]), posterior.Diagnose(draws.Values[i], draws.Chains)
		out.Add(name, v.Value, v.SE, v.Lo, v.Hi)
		ml, ok := fitted.Get(name)
		if !ok {
			ml.SE = math.NaN()
		}
		table.Rows = append(table.Rows, model.DetailRow{Name: name, Values: []float64{mixing.RHat, math.Round(mixing.ESS), ml.SE}})
		if !mixing.Mixed() && out.Status != model.NoConvergence {
			out.Status = model.OK // this verdict outranks a poor fit
			out.Fail(model.NoConvergence, "the chains did not mix: %s has R-hat %.3f (limit %g) and effective size %.0f (needs %d); take more draws",
				name, mixing.RHat, posterior.MaxRHat, mixing.ESS, posterior.MinESS)
		}
	}
	for _, v := range fitted.Params {
		if v.Name == model.Forecast || math.IsNaN(v.SE) && !slices.Contains(draws.Names, v.Name) { // it is not sampled
			out.Params = append(out.Params, v)
		}
	}
	out.Details = append(out.Details, table)
}
