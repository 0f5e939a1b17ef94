package levyou

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/numeric"
)

// A law that is matched by moments has too rough a rate for Kolmogorov's test of its
// sharply peaked innovations. These checks use the cumulants and their errors instead.

// checkSkewness fails a law that lacks the data's third cumulant. Families that match
// that cumulant always pass.
func (f *family) checkSkewness(match matcher, decays []decay, steps float64, out *model.Result) {
	const clearly = 3.5 // standard errors
	// A sample of few jumps mostly lacks the large ones, and so understates both the skewness
	// and its error. So a miss must also be this share of the law's own skewness.
	matters := 0.1
	if f.atom {
		law := match(decays[0].cumulants)
		matters = max(matters, clearly/math.Sqrt(law.values()[0]*decays[0].rate*steps)) // the jumps that it expects
	}
	excess := make([]float64, len(decays))
	for i, d := range decays {
		excess[i] = math.NaN()
		if law := match(d.cumulants); law != nil {
			excess[i] = (d.third - cumulantsOf(law).third) / math.Pow(d.variance, 1.5)
		}
	}
	miss, se := jackknife(excess)
	skewness := decays[0].third / math.Pow(decays[0].variance, 1.5)
	if fitted := skewness - miss; math.Abs(miss) > max(clearly*se, matters*math.Abs(fitted)) {
		out.Fail(model.PoorFit, "the steps imply a skewness of %.2g, and the %s law of this mean and variance has %.2g: try another model", skewness, f.law, fitted)
	}
}

// checkKurtosis fails a law whose steps have far lighter tails than the data's. Heavy
// tails would hide that from a test in standard errors, as they swell the error too.
func (f *family) checkKurtosis(law marginal, d decay, steps float64, out *model.Result) {
	const manyTimes = 5
	// An innovation's jth cumulant is the law's times 1 − φ^j.
	ofStep := -math.Expm1(-4*d.rate) / math.Pow(math.Expm1(-2*d.rate)*d.variance, 2)
	kurtosis, fitted := d.fourth*ofStep, cumulantsOf(law).fourth*ofStep
	if kurtosis > manyTimes*fitted+numeric.KurtosisLimit(steps) {
		out.Fail(model.PoorFit, "the steps have an excess kurtosis of %.3g, and those of the fitted %s law %.3g: try ou", kurtosis, f.law, fitted)
	}
}

// cumulantsOf differentiates the exponent, which is iκ₁u − κ₂u²/2 − iκ₃u³/6 + κ₄u⁴/24 + ….
func cumulantsOf(law marginal) cumulants {
	const step = 0.02 // of the law's own scale, which leaves an error below 1%
	mean, variance, tail := law.moments()
	u := step / max(math.Sqrt(variance), tail)
	near, far := law.exponent(u), law.exponent(2*u)
	return cumulants{mean, variance, (2*imag(near) - imag(far)) / (u * u * u), 2 * (real(far) - 4*real(near)) / (u * u * u * u)}
}

// checkErrors fails a law with a parameter that the moments hardly determine, as at the
// family's Gaussian edge. A jackknife's interval then means little.
func (f *family) checkErrors(values, errors []float64, out *model.Result) {
	const loose = 3 // the error over the estimate
	for i, value := range values {
		if p := f.params[i+1]; p.kind != signed && !(errors[i] < loose*value) {
			out.Fail(model.PoorFit, "the moments do not determine %s: use the method ml, or a simpler model", p.Name)
		}
	}
}

// shortWindowFactor widens the errors in a window of few decay times. There the rate is
// biased upwards, and most of all in the fits that pass the test against a random walk.
// The form was chosen by simulation, for those fits' intervals to cover.
func shortWindowFactor(decayTimes float64) float64 {
	const doubledAt = 22 // decay times, a little over the fewest that pass that test
	return 1 + math.Pow(min(doubledAt/decayTimes, 1), 2)
}
