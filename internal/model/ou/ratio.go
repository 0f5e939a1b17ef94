package ou

import (
	"cmp"
	"math"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/regress"
	"github.com/ouwatch/ouwatch/rolling"
)

// The methods that Kruczek et al. compare.
const (
	byFLOC        = "floc"
	byCovariation = "covariation"
	byWhittle     = "whittle"
)

// ratio is the three estimators that Kruczek et al. compare. For centred x, each is
//
//	φ = Σ x[t]·x[t−1]^⟨B⟩ / Σ |x[t−1]|^(1+B).
//
// FLOC takes any B; its exponent on the later sample is 1, the only one for which
// it is consistent. The normalised covariation has B = 0. Whittle's estimator
// minimises ∫ I(ω)·|1 − φ·e^(iω)|² dω over the periodogram I, which by Parseval's
// identity is B = 1, and needs no transform.
//
// The mean is then fitted by likelihood, with φ held. All steps count as equal.
type ratio struct {
	method string
	sums   *rolling.Dependence
	values rolling.DependenceValues
	noise  regress.Fitter
}

// newRatio returns nil for any other method.
func newRatio(o model.Options) *ratio {
	b, measure := cmp.Or(o.FLOCB, 0.5), "floc"
	switch o.Method {
	case byFLOC:
	case byCovariation:
		b, measure = 0, "covariation"
	case byWhittle:
		b = 1
	default:
		return nil
	}
	return &ratio{method: o.Method, noise: newFitter(), sums: rolling.NewDependence(rolling.DependenceConfig{
		Lags: []int{1}, A: 1, B: b, Measures: []string{measure, "flom"}, Orders: []float64{2, 2 * b, 1 + b},
	})}
}

// fit reports whether there is an estimate, and otherwise gives out the reason.
func (m *ratio) fit(in *model.Input, out *model.Result, step float64) (process, bool) {
	v, f := &m.values, &m.noise
	m.sums.Update(in.Window, v)
	ratios := v.FLOC
	if m.method == byCovariation {
		ratios = v.Covariation
	}
	known := len(ratios) == 1
	f.Form.FixSlope, f.Form.Slope = true, 0
	if known {
		f.Form.Slope = ratios[0]
	}
	if !f.Fit(in, out) {
		return process{}, false
	}
	if !known {
		out.Fail(model.Degenerate, "the values are too large for the sums of the method %s", m.method)
		return process{}, false
	}
	// The error is Σ ε[t]·x[t−1]^⟨B⟩ over the denominator. Its size is taken from
	// the window's own squares, which works although their expectation is infinite.
	phi, se := f.Form.Slope, math.NaN()
	if moments := v.FLOM; len(moments) == 3 {
		n := float64(f.Estimate.N)
		se = math.Sqrt(max(1-phi*phi, 1/n)*moments[0]/n) * math.Sqrt(moments[1]) / moments[2]
	}
	f.ReportSearch(out)
	p := readProcess(f, se, step)
	if m.method == byCovariation && p.Alpha.Value < 1 {
		out.Fail(model.PoorFit, "alpha = %.2f, and the covariation exists only above 1: use the method ml", p.Alpha.Value)
	}
	return p, true
}
