package numeric

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/diagnose"
)

// Residuals gathers a model's innovations, each divided by its standard deviation.
type Residuals struct {
	values                  []float64
	squares, cubes, fourths float64
}

// NewResiduals has room for n.
func NewResiduals(n int) *Residuals { return &Residuals{values: make([]float64, 0, n)} }

// Add counts the next residual.
func (r *Residuals) Add(z float64) {
	r.values = append(r.values, z)
	r.squares, r.cubes, r.fourths = r.squares+z*z, r.cubes+z*z*z, r.fourths+z*z*z*z
}

// Count returns the number of residuals.
func (r *Residuals) Count() float64 { return float64(len(r.values)) }

// Shape returns the skewness and the excess kurtosis.
func (r *Residuals) Shape() (skewness, kurtosis float64) {
	n := r.Count()
	variance := r.squares / n
	return r.cubes / n / math.Pow(variance, 1.5), r.fourths/n/(variance*variance) - 3
}

// Memory tests whether the residuals depend on earlier ones.
func (r *Residuals) Memory() diagnose.Memory { return diagnose.MeasureMemory(r.values) }

// KurtosisLimit returns the excess kurtosis of n Gaussian residuals that is ten standard
// errors, and makes σ's error over 1.4 times the reported one.
func KurtosisLimit(n float64) float64 { return max(2, 10*math.Sqrt(24/n)) }

// heavy returns the excess kurtosis, and whether it is over the limit.
func (r *Residuals) heavy() (kurtosis float64, heavy bool) {
	_, kurtosis = r.Shape()
	return kurtosis, kurtosis > KurtosisLimit(r.Count())
}

// Gaussian compares the residuals with the normal law. tick is the step to which the
// values may have been rounded, in the residuals' unit.
func (r *Residuals) Gaussian(tick float64) *diagnose.Law {
	law := new(diagnose.Law)
	for _, z := range r.values {
		law.AddGaussian(z, tick/2)
	}
	return law
}

// CheckGaussian fails a fit whose residuals are not Gaussian, in their tails or their body.
func (r *Residuals) CheckGaussian(out *model.Result, tick float64) {
	if kurtosis, heavy := r.heavy(); heavy {
		out.Fail(model.PoorFit, "the residuals have an excess kurtosis of %.3g, where Gaussian noise has 0: try ou or nig_ou", kurtosis)
	}
	r.Gaussian(tick).Check(out)
}

// CheckVariance fails a fit that allows any noise with a variance, if the tails are too
// heavy to estimate one. Jumps of a bounded size pass.
func (r *Residuals) CheckVariance(out *model.Result) {
	// A variance has a standard error only above an index of 4. Hill's estimate
	// overstates that of a stable law: it is near 3 at α = 1.8.
	const leastIndex = 3
	if _, heavy := r.heavy(); heavy {
		if index := diagnose.TailIndex(r.values); index < leastIndex {
			out.Fail(model.PoorFit, "the residuals' tails fall with a power of about %.1f, so their variance is not determined, and may not exist: try ou", index)
		}
	}
}
