package gammamod

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/ouwatch/ouwatch/internal/maths"
	"github.com/ouwatch/ouwatch/internal/model"
)

// The columns of a sample of the posterior.
const (
	exponentColumn = iota
	driftColumn
	precisionColumn
)

func paramNames() []string { return []string{"exponent", "drift", "precision"} }

// sample is draws of the posterior, in the order of their exponents.
type sample [3][]float64

const (
	// oversampling is the draws of drift and precision for each exponent, from which
	// given priors choose.
	oversampling = 40
	// minEffective is the fewest draws, and a fifth of it the fewest exponents, that
	// the priors' weights must leave in effect.
	minEffective = 100
	// conflict is how far a prior may move the exponent, in its standard errors.
	conflict = 4
)

// support returns the exponents that the priors allow.
func support(priors map[string]model.Prior) (lo, hi float64) {
	if p, given := priors["exponent"]; given {
		return max(p.Lo, lowest), min(p.Hi, brownian)
	}
	return lowest, brownian
}

// logWeight returns the log of the given priors over the default ones, at a draw.
func (s *sample) logWeight(priors map[string]model.Prior, i int) (sum float64) {
	for column, name := range paramNames() {
		p, given := priors[name]
		x := s[column][i]
		switch {
		case !given:
			continue
		case !(x >= p.Lo && x <= p.Hi):
			return math.Inf(-1)
		case p.LogDensity != nil:
			sum += p.LogDensity(x)
		}
		if column == precisionColumn { // its default is flat in the logarithm
			sum += math.Log(x)
		}
	}
	return sum
}

// drawWithPriors samples under the default priors within the exponent's support, and
// resamples by importance. free is the exponents that the default priors give. It
// returns false if the priors allow none of the draws.
func (p *path) drawWithPriors(priors map[string]model.Prior, r reference, free []float64, dt float64, rng *rand.Rand, out *model.Result) (sample, bool) {
	lo, hi := support(priors)
	allowed := slices.DeleteFunc(slices.Clone(r), func(o outcome) bool { return float64(o.exponent) < lo || float64(o.exponent) > hi })
	if len(allowed) == 0 {
		out.Reset()
		out.Fail(model.Degenerate, "the prior of exponent allows none of its possible values, from -1 to 0")
		return sample{}, false
	}
	var many sample
	for _, exponent := range allowed.closest(p.slope) {
		many[exponentColumn] = append(many[exponentColumn], slices.Repeat([]float64{exponent}, oversampling)...)
	}
	many[driftColumn], many[precisionColumn] = p.gibbs(many[exponentColumn], dt, rng)
	weights := make([]float64, len(many[0]))
	for i := range weights {
		weights[i] = many.logWeight(priors, i)
	}
	total := floats.LogSumExp(weights)
	if !maths.Finite(total) {
		out.Fail(model.PoorFit, "the priors are at odds with the data, and allow none of the values that it suggests: widen them")
		return sample{}, false
	}
	for i, w := range weights {
		weights[i] = math.Exp(w - total)
	}
	s := many.resample(weights)
	mean, sd := stat.MeanStdDev(free, nil)
	if math.Abs(stat.Mean(s[exponentColumn], nil)-mean) > conflict*sd {
		out.Fail(model.PoorFit, "the prior of exponent is at odds with the data, which alone gives %.2f", mean)
	}
	if 1/floats.Dot(weights, weights) < minEffective || len(slices.Compact(slices.Clone(s[exponentColumn]))) < minEffective/5 {
		out.Fail(model.PoorFit, "the priors are at odds with the data, or far narrower than it, so few draws are left: widen them")
	}
	return s, true
}

// resample keeps draws at even steps of their cumulated weights, which sum to 1.
func (s *sample) resample(weights []float64) (chosen sample) {
	i, below := 0, weights[0]
	for k := range kept {
		for below < (float64(k)+0.5)/kept && i+1 < len(weights) {
			i++
			below += weights[i]
		}
		for column := range s {
			chosen[column] = append(chosen[column], s[column][i])
		}
	}
	return chosen
}
