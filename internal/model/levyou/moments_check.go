package levyou

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/model"
)

// A law that is matched by moments has too rough a rate for Kolmogorov's test of its
// sharply peaked innovations. These checks use the cumulants and their errors instead.

// checkSkewness fails a law that lacks the data's third cumulant. Families that match
// that cumulant always pass.
func (f *family) checkSkewness(match matcher, decays []decay, out *model.Result) {
	const (
		clearly = 3.5 // standard errors
		matters = 0.1 // of the law's own skewness
	)
	excess := make([]float64, len(decays))
	for i, d := range decays {
		excess[i] = math.NaN()
		if law := match(d.cumulants); law != nil {
			excess[i] = (d.third - thirdCumulant(law)) / math.Pow(d.variance, 1.5)
		}
	}
	miss, se := jackknife(excess)
	skewness := decays[0].third / math.Pow(decays[0].variance, 1.5)
	if fitted := skewness - miss; math.Abs(miss) > max(clearly*se, matters*math.Abs(fitted)) {
		out.Fail(model.PoorFit, "the steps imply a skewness of %.2g, and the %s law of this mean and variance has %.2g: try another model", skewness, f.law, fitted)
	}
}

// thirdCumulant differentiates the exponent, whose imaginary part is κ₁u − κ₃u³/6 + ….
func thirdCumulant(law marginal) float64 {
	const step = 0.01 // of the law's own scale, which leaves an error near 0.1%
	_, variance, tail := law.moments()
	u := step / max(math.Sqrt(variance), tail)
	return (2*imag(law.exponent(u)) - imag(law.exponent(2*u))) / (u * u * u)
}

// checkErrors fails a law with a parameter that the moments hardly determine, as at the
// family's Gaussian edge. A jackknife's interval then means little.
func (f *family) checkErrors(values, errors []float64, out *model.Result) {
	for i, value := range values {
		if p := f.params[i+1]; p.kind != signed && !(errors[i] < value) {
			out.Fail(model.PoorFit, "the moments do not determine %s: use the method ml, or a simpler model", p.Name)
		}
	}
}
