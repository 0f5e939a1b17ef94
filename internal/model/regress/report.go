package regress

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/maths"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
)

// SE returns the standard error of one of the estimate's coordinates, allowing
// for dependence between the rows. The level's is in scales.
func (f *Fitter) SE(coordinate int) float64 {
	return math.Sqrt(f.Estimate.Covariance[coordinate][coordinate] * f.Review.Inflation[coordinate])
}

// Alpha returns the noise's tail index.
func (f *Fitter) Alpha() model.Value {
	i := f.Estimate.AlphaInterval(f.Review.Inflation[stable.Alpha])
	return model.Value{Name: "alpha", Value: f.Estimate.Alpha, SE: i.SE, Lo: i.Lo, Hi: i.Hi}
}

// Mean returns the level about which an autoregression of e's coefficients moves,
// given that its y is a sum of Memory samples, and r one sample.
func (f *Fitter) Mean(e *stable.Estimate) float64 {
	terms := float64(f.Design.Memory)
	return e.Pivot + (e.Location-terms*e.Pivot)/(terms-e.Slope)
}

// MeanSE returns the standard error of the estimate's [Fitter.Mean].
func (f *Fitter) MeanSE(slopeSE float64) float64 {
	e, terms := &f.Estimate, float64(f.Design.Memory)
	pull := terms - e.Slope
	offset := (e.Location - terms*e.Pivot) / pull
	level, slope := f.SE(stable.Level), slopeSE*offset/e.Scale
	correlation := 0.0
	if c := &e.Covariance; c[stable.Slope][stable.Slope] > 0 {
		correlation = c[stable.Level][stable.Slope] / math.Sqrt(c[stable.Level][stable.Level]*c[stable.Slope][stable.Slope])
	}
	return math.Sqrt(level*level+2*correlation*level*slope+slope*slope) * e.Scale / pull
}

// ReportSearch reports what the search itself says of the fit. It comes before a
// model's own verdicts, which it outranks.
func (f *Fitter) ReportSearch(out *model.Result) {
	out.Tick, out.Misfit = f.Rounding.Step, f.Review.Misfit
	switch e := &f.Estimate; {
	case e.Scale < f.Rounding.Step/50:
		out.Fail(model.Degenerate, "the noise is far smaller than the data's step of %.3g", f.Rounding.Step)
	case e.Alpha == stable.MinAlpha:
		out.Fail(model.PoorFit, "alpha ended on its lower limit of %g: the data has heavier tails, many repeated values, or several regimes", stable.MinAlpha)
	case !e.Converged:
		out.Fail(model.NoConvergence, "the search found no maximum of the likelihood")
	}
}

// maxMisfit is the gap between distribution functions beyond which the fitted law
// says nothing useful. A window of returns has up to 0.06, and a pure sine just under this.
const maxMisfit = 0.1

// CheckLaw fails a fit whose residuals are far from the fitted law. By chance, a
// stable sample's gap stays below 1.5/√n.
func (f *Fitter) CheckLaw(out *model.Result) {
	if f.Review.Misfit > max(maxMisfit, 1.5/math.Sqrt(float64(f.Estimate.N))) {
		out.Fail(model.PoorFit, "no stable law comes near the data: the distribution functions differ by %.2f; look for several regimes or sources, or for a value that repeats", f.Review.Misfit)
	}
}

// AddLogLik reports the log-likelihood of e, if the input asks for it. It
// returns the design's sums over the rows that it counted.
func (f *Fitter) AddLogLik(in *model.Input, out *model.Result, e *stable.Estimate, free int) (sums [2]int64) {
	if in.Whole {
		f.Visit(in.Window, in.Window.Range(), in.Given, func(b *Batch) {
			if logLik := e.LogLikelihood(b.Rows(), f.Rounding); maths.Finite(logLik) {
				out.LogLik, out.Free, sums = logLik, free, b.Sums
			}
		})
	}
	return sums
}
