package levyou

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/ouwatch/ouwatch/internal/maths"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/diagnose"
	"github.com/ouwatch/ouwatch/internal/model/numeric"
)

// The method of moments is section 4 of the paper. λ comes from the correlation at
// lag 1, or for the gamma process from the steps without a jump. With that plugged
// in, the residuals' jth cumulant is the law's times 1 − φ^j, and the first two to
// four of these give its parameters. Errors come from a jackknife, which leaves out
// one stretch of steps at a time.
const (
	byMoments = "moments"
	stretches = 40
)

// cumulants are those of a law.
type cumulants struct{ mean, variance, third, fourth float64 }

// matcher returns the law of a family that has the cumulants, or nil if none has.
type matcher func(cumulants) marginal

// powerSums holds Σ x^i·e^j over some steps, for i + j ≤ 4. Here x is a step's start
// less the mean, and e its residual at a first estimate, both in standard deviations.
// The sums of the residuals' powers at any other φ follow from them.
type powerSums [5][5]float64

func (p *powerSums) addStep(x, e float64) {
	for i, xPower := 0, 1.0; i < len(p); i, xPower = i+1, xPower*x {
		for j, term := 0, xPower; i+j < len(p); j, term = j+1, term*e {
			p[i][j] += term
		}
	}
}

func (p *powerSums) add(sign float64, o *powerSums) {
	for i := range p {
		for j := range p[i] {
			p[i][j] += sign * o[i][j]
		}
	}
}

// slope is that of the regression of e on x.
func (p *powerSums) slope() float64 {
	n := p[0][0]
	return (p[1][1] - p[1][0]*p[0][1]/n) / (p[2][0] - p[1][0]*p[1][0]/n)
}

// cumulants returns those of e − slope·x.
func (p *powerSums) cumulants(slope float64) cumulants {
	n, b := p[0][0], -slope
	m1 := (p[0][1] + b*p[1][0]) / n
	m2 := (p[0][2] + b*(2*p[1][1]+b*p[2][0])) / n
	m3 := (p[0][3] + b*(3*p[1][2]+b*(3*p[2][1]+b*p[3][0]))) / n
	m4 := (p[0][4] + b*(4*p[1][3]+b*(6*p[2][2]+b*(4*p[3][1]+b*p[4][0])))) / n
	variance := m2 - m1*m1
	return cumulants{m1, variance, m3 - m1*(3*m2-2*m1*m1), m4 - m1*(4*m3-m1*(6*m2-3*m1*m1)) - 3*variance*variance}
}

// decay is a rate per step, and the cumulants of the stationary law that go with it.
type decay struct {
	rate float64
	cumulants
}

// decays returns the estimate from all steps, and then those without each stretch.
// It also gathers the residuals.
func (l *likelihood) decays(residuals *numeric.Residuals) []decay {
	s := l.sample
	var rough powerSums
	for _, step := range l.steps {
		rough.addStep((step.from-s.Mean)/s.SD, (step.to-s.Mean)/s.SD)
	}
	first := rough.slope()
	if l.known > 0 {
		first = math.Exp(-l.known)
	}
	var all powerSums
	parts := make([]powerSums, min(stretches, len(l.steps)))
	offset := (rough[0][1] - first*rough[1][0]) / rough[0][0]
	for i, step := range l.steps {
		x := (step.from - s.Mean) / s.SD
		e := (step.to-s.Mean)/s.SD - first*x
		parts[i*len(parts)/len(l.steps)].addStep(x, e)
		residuals.Add(e - offset)
	}
	for i := range parts {
		all.add(1, &parts[i])
	}
	solve := func(p *powerSums) decay {
		slope := 0.0
		if l.known == 0 {
			slope = p.slope()
		}
		phi, c := first+slope, p.cumulants(slope)
		ofLaw := func(k, order float64) float64 { return k * math.Pow(s.SD, order) / (1 - math.Pow(phi, order)) }
		return decay{-math.Log(phi), cumulants{s.Mean + ofLaw(c.mean, 1), ofLaw(c.variance, 2), ofLaw(c.third, 3), ofLaw(c.fourth, 4)}}
	}
	decays := []decay{solve(&all)}
	for i := range parts {
		rest := all
		rest.add(-1, &parts[i])
		decays = append(decays, solve(&rest))
	}
	return decays
}

// jackknife returns a quantity's estimate and its error, given its values at the decays.
// Where a few stretches hold most of the jumps, the error is itself rough. So it is
// widened by Student's t, at the degrees of freedom of Satterthwaite (1946).
func jackknife(values []float64) (estimate, se float64) {
	rest := slices.DeleteFunc(slices.Clone(values[1:]), math.IsNaN)
	if len(rest) < 2 {
		return values[0], math.NaN()
	}
	n, variance := float64(len(rest)), stat.Moment(2, rest, nil)
	se = math.Sqrt(variance * float64(len(values)-2))
	if freedom := 2 * n / (stat.Moment(4, rest, nil)/(variance*variance) - 1); freedom > 0 {
		se *= distuv.StudentsT{Sigma: 1, Nu: min(freedom, n-1)}.Quantile(0.975) / model.Z95
	}
	return values[0], se
}

// hingesOnOneStretch reports whether one stretch holds most of the variance, as it
// does where the noise has none.
func hingesOnOneStretch(decays []decay) bool {
	return slices.ContainsFunc(decays[1:], func(d decay) bool { return d.variance < decays[0].variance/2 })
}

// estimates returns the parameters of the law and their errors, or nil if no law matches.
func (match matcher) estimates(decays []decay) (values, errors []float64) {
	if match(decays[0].cumulants) == nil {
		return nil, nil
	}
	var columns [][]float64
	for i, d := range decays {
		law := match(d.cumulants)
		if i == 0 {
			columns = make([][]float64, len(law.values()))
		}
		for j := range columns {
			value := math.NaN()
			if law != nil {
				value = law.values()[j]
			}
			columns[j] = append(columns[j], value)
		}
	}
	for _, column := range columns {
		value, se := jackknife(column)
		values, errors = append(values, value), append(errors, se)
	}
	return values, errors
}

// matchLaw returns the law's parameters, their errors, and the matcher that gave them. A family that can be
// shifted is, if no unshifted law matches or the location is clearly not 0.
func (f *family) matchLaw(decays []decay) (values, errors []float64, match matcher) {
	const clearly = 3.5 // standard errors
	values, errors = f.match.estimates(decays)
	if f.matchShifted == nil {
		return values, errors, f.match
	}
	moved, movedErrors := f.matchShifted.estimates(decays)
	last := len(moved) - 1
	// Near a mean of 0, the unshifted law rests on the ratio of two chance errors.
	if moved != nil && (values == nil || math.Abs(moved[last]) > clearly*movedErrors[last] || movedErrors[0] < errors[0]/2) {
		return moved, movedErrors, f.matchShifted
	}
	return values, errors, f.match
}

// fitMoments is a [numeric.Search] that needs no position.
func (f *family) fitMoments(in *model.Input, _ []float64, out *model.Result) []float64 {
	s := numeric.NewSample(in, numeric.MinSteps, out)
	if s == nil {
		return nil
	}
	tick := tickOf(in, s.Values)
	if !f.supports(s.Values, tick, out) {
		return nil
	}
	if _, irregular := new(model.Pace).Step(in); irregular {
		out.Fail(model.PoorFit, "the steps differ in length, and the method %s takes them as equal: use the method ml, or set dt", byMoments)
	}
	l := newLikelihood(f, s, false, tick, 0)
	residuals := numeric.NewResiduals(len(l.steps))
	decays := l.decays(residuals)
	rates := make([]float64, len(decays))
	for i, d := range decays {
		rates[i] = d.rate
	}
	rate, rateSE := jackknife(rates)
	reverts := true
	switch {
	case !maths.Finite(rate):
		out.Fail(model.PoorFit, "the series has no memory from one sample to the next, so lambda is not determined")
		return nil
	case rate <= 0:
		out.Fail(model.PoorFit, "the series does not revert, so lambda and the law of its values are not determined")
		return nil
	case l.known > 0:
		rateSE = l.knownSE
	default:
		// The jackknife's error is too rough for a test. That of a regression is √((1 − φ²)/n).
		phi := math.Exp(-rate)
		reverts = in.RulesOutWalk(out, (1-phi)/math.Sqrt((1-phi*phi)/residuals.Count()), len(l.steps))
	}
	residuals.Memory().Check(out, diagnose.Matters)
	if l.least > 2*rate+4*rateSE {
		out.Fail(model.PoorFit, "the series falls faster than its memory allows: %s can only decay at one rate", f.name)
	}
	if hingesOnOneStretch(decays) {
		out.Fail(model.PoorFit, "a few steps hold most of the variance, so the moments are not determined: use the method ml, or the model ou")
	}
	values, errors, match := f.matchLaw(decays)
	if values == nil {
		out.Fail(model.PoorFit, "no %s law has the moments of these values: use the method ml, or another model", f.law)
	} else {
		f.checkSkewness(match, decays, residuals.Count(), out)
		f.checkKurtosis(match(decays[0].cumulants), decays[0], residuals.Count(), out)
		f.checkErrors(values, errors, out)
	}
	errors = append([]float64{rateSE / s.Step}, errors...)
	if l.known == 0 {
		floats.Scale(shortWindowFactor(rate*residuals.Count()), errors)
	}
	f.addParams(out, append([]float64{rate / s.Step}, values...), errors)
	if lambda, given := out.Get("lambda"); given && !reverts {
		out.SetInterval("lambda", 0, lambda.Hi) // 0 is the walk that was not ruled out
	}
	return nil
}
