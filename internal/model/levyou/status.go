package levyou

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/diagnose"
	"github.com/ouwatch/ouwatch/internal/model/numeric"
)

// review is what the residuals say of a fit.
type review struct {
	law      diagnose.Law
	memory   diagnose.Memory // of the residuals' ranks under the fit
	coarse   bool            // rounding makes up much of the residuals
	ruledOut int
}

// review needs the densities at the rate.
func (l *likelihood) review(rate float64) (r review) {
	distributions := make([]numeric.Distribution, len(l.densities))
	for c := range l.densities {
		distributions[c] = l.densities[c].Distribution(1)
	}
	// Rounding and atoms make ties, so each residual stands for a range of ranks.
	n, phi, slack := len(l.steps), math.Exp(-rate), l.tick/2
	if l.tick == 0 {
		slack = 5 * l.blur(rate)
	}
	ranks, width := make([]float64, n), 0.0
	for i, s := range l.steps {
		e := s.residual(rate, phi, l.origin)
		low, high := distributions[s.class].Below(e-slack), distributions[s.class].Below(e+slack)
		r.law.Add(low, high)
		ranks[i], width = (low+high-1)/2, width+(high-low)/float64(n)
	}
	r.coarse = l.tick > 0 && width > 0.05
	r.ruledOut = l.ruledOut(rate)
	r.memory = diagnose.MeasureMemory(ranks)
	return r
}

// ruledOut counts the steps that the densities at the rate do not allow.
func (l *likelihood) ruledOut(rate float64) (count int) {
	phi := math.Exp(-rate)
	for _, s := range l.steps {
		if l.densities[s.class].RulesOut(s.residual(rate, phi, l.origin)) {
			count++
		}
	}
	return count
}

// setStatus checks the fit.
func (l *likelihood) setStatus(in *model.Input, peak *numeric.Peak, out *model.Result) {
	f, rate, n := l.family, l.rate(peak.X), float64(len(l.steps))
	r, p := l.review(rate), l.problem(math.MaxInt)
	rateSE := peak.Errors(func(x []float64) []float64 { return []float64{l.rate(x)} })[0]
	if r.memory.Exceeds(diagnose.Matters) && r.memory.Successive > diagnose.Matters && l.least > 1 {
		out.Fail(model.PoorFit, "the series falls faster than its memory allows: %s can only decay at one rate, and leaves residuals with a correlation of %.2f", f.name, r.memory.Successive)
	}
	if r.memory.Successive > 0 || !r.coarse { // rounding alone makes it negative
		r.memory.Check(out, diagnose.Matters)
	}
	r.law.Check(out)
	switch {
	case r.ruledOut > len(l.steps)/10_000:
		out.Fail(model.PoorFit, "the fitted law all but rules out %d of the %d steps", r.ruledOut, len(l.steps))
	case f.atom && l.known == 0 && l.tick == 0 && n*math.Exp(-f.at(peak.X).values()[0]*rate) > 12:
		out.Fail(model.PoorFit, "no steps show the pure decay that %s has between jumps: if the values were rounded, give the tick", f.name)
	case l.known == 0 && (math.Exp(-rate) < 0.1/n || rate > 1 && rateSE > 0.4): // φ is within 2.5 standard errors of 0
		out.Fail(model.PoorFit, "the series has no memory from one sample to the next, so lambda is not determined")
	case l.known == 0 && l.least < rate/2 && p.Loose(peak, len(f.lo)):
		out.Fail(model.PoorFit, "the series does not revert, so lambda and the law of its values are not determined")
	case l.known == 0 && rate < 1:
		in.RulesOutWalk(out, rate/rateSE, len(l.steps))
	}
	for i := range f.lo {
		if p.Loose(peak, i) {
			out.Fail(model.PoorFit, "the best fit lies at the edge of the %s family, where its parameters are not determined: try another model", f.law)
		}
	}
	if !peak.Converged {
		out.Fail(model.NoConvergence, "the search found no maximum of the likelihood")
	}
}
