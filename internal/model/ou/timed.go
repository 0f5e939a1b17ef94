package ou

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/numeric"
	"github.com/ouwatch/ouwatch/internal/model/regress"
	"github.com/ouwatch/ouwatch/rolling"
)

// timed fits the process to samples at irregular times. Over a step k times the
// usual one,
//
//	x[t] − μ = φ^k·(x[t−1] − μ) + w·ε[t],  w^α = (1 − φ^(αk)) / (1 − φ^α).
//
// Divided by w and linearised in φ and μ about a frame, this is a regression
// like any other. The frame moves when the estimate has.
type timed struct {
	fitter regress.Fitter
	frame  frame
	// retryDue is the sample count before which a search that failed is not repeated.
	// It takes several passes over the window.
	retryDue int64
}

// fixedPoint is the unit of the two sums that go with the rows: that of ln w,
// and that of −∂ln w/∂ln φ.
const fixedPoint = 1 << 24

func newTimed() *timed {
	t := new(timed)
	t.fitter.Design = regress.Design{Memory: 1, Append: t.appendRows}
	return t
}

func (t *timed) appendRows(b *regress.Batch, w *rolling.Window, run rolling.Range) {
	x, times, f := w.Values(run), w.Times(run), t.frame
	logPhi := math.Log(f.Phi)
	usual := -math.Expm1(f.Alpha * logPhi)
	for i := 1; i < len(x); i++ {
		k := f.stretch(times[i-1], times[i])
		lost, spent := -math.Expm1(k*logPhi), -math.Expm1(f.Alpha*k*logPhi)
		logW := math.Log(spent/usual) / f.Alpha
		perW, before := math.Exp(-logW), (1-lost)*(x[i-1]-f.Mean)
		b.Y = append(b.Y, (x[i]-f.Mean+(k-1)*before)*perW)
		b.R = append(b.R, k*before/f.Phi*perW)
		b.Q = append(b.Q, lost/(1-f.Phi)*perW)
		b.Sums[0] += int64(logW * fixedPoint)
		b.Sums[1] += int64((k*(1-spent)/spent - (1-usual)/usual) * fixedPoint)
	}
}

// strain is how far the estimate lies from the frame, where 1 is as far as the
// linearisation stays accurate.
func (t *timed) strain(step float64) float64 {
	e, f := &t.fitter.Estimate, t.frame
	return max(math.Abs(e.Slope-f.Phi)/min(0.05*f.Phi, 0.3*(1-f.Phi)), math.Abs(e.Alpha-f.Alpha)/0.08,
		math.Abs(1/e.Alpha-1/f.Alpha)*f.Unevenness/0.06, math.Abs(e.Location)/e.Scale/0.3, math.Abs(step/f.Step-1)/0.2)
}

// settle brings the fit up to date. If the frame no longer suits, it starts
// again from the fit that takes all steps as equal.
func (t *timed) settle(in *model.Input, steady *stable.Estimate, step float64) bool {
	var ignored model.Result
	f, e := &t.fitter, &t.fitter.Estimate
	if t.frame.Step > 0 && in.Window.CanSlide(f.Seen) && f.Fit(in, &ignored) && t.strain(step) < 1 {
		return true
	}
	now := in.Window.Range()
	if now.To < t.retryDue {
		return false
	}
	t.frame = firstFrame(in.Window, steady, step)
	for range 8 {
		f.Forget()
		// Ticks that a short step's w has stretched look like the heaviest of tails.
		if !f.Fit(in, &ignored) || e.Slope >= 1 || e.Alpha == stable.MinAlpha && f.Rounding.Step > 0 {
			break
		}
		if t.strain(step) < 0.3 {
			return true
		}
		t.frame.Phi, t.frame.Alpha = max(e.Slope, t.frame.Phi/2), e.Alpha
		t.frame.Mean += e.Location / (1 - e.Slope)
	}
	t.frame, t.retryDue = frame{}, now.To+int64(now.Len()/4)
	return false
}

// fit reports whether the times explain the data no worse than equal steps do.
// They do not when they tell when a sample arrived, rather than when it was taken.
func (t *timed) fit(in *model.Input, steady *regress.Fitter, step float64) bool {
	f, e := &t.fitter, &t.fitter.Estimate
	if !t.settle(in, &steady.Estimate, step) || e.Slope >= 1 {
		return false
	}
	n := float64(e.N)
	logW := float64(f.Sums[0]) / fixedPoint / n
	// This is the test that the other models make, taken per row as logW is.
	return e.LogLik/n-logW >= (steady.Estimate.LogLik-numeric.TimesMargin)/float64(steady.Estimate.N)
}

// process returns the estimate, given the usual step.
func (t *timed) process(step float64) process {
	f, e := &t.fitter, &t.fitter.Estimate
	p := readProcess(f, f.SE(stable.Slope), t.frame.Step)
	p.Stretch = step / t.frame.Step
	p.Mean += t.frame.Mean
	p.Scale *= t.rescale(e, p.Stretch)
	p.Width *= t.rescale(e, 1)
	return p
}

// distance is a second measure of the evidence against a unit root, for steps so
// long that they prove reversion but not its rate. It is √(Σ(1 − φ^k)/2), which at
// equal steps and with Gaussian noise is about the usual one.
func (t *timed) distance(w *rolling.Window) float64 {
	const looks = 64
	now, decay := w.Range(), math.Log(max(t.fitter.Estimate.Slope, 0))
	lost := 0.0
	for look := range looks {
		from := now.From + int64(spreadIndex(look, looks, now.Len()-1))
		times := w.Times(rolling.Range{From: from, To: from + 2})
		lost -= math.Expm1(decay * t.frame.stretch(times[0], times[1]))
	}
	// A pause or two among the looks, such as nights, must not stand for many.
	return math.Sqrt(max(lost-2, 0) / looks * float64(now.Len()) / 2)
}

// rescale corrects the scale of rows that were divided by the frame's w: to first
// order for e's w, and then for a step that is stretch times the frame's.
func (t *timed) rescale(e *stable.Estimate, stretch float64) float64 {
	n, sums, logPhi := float64(e.N), t.fitter.Sums, math.Log(e.Slope)
	logW, bend := float64(sums[0])/fixedPoint/n, float64(sums[1])/fixedPoint/n
	drift := (logW+bend*logPhi)*(e.Alpha/t.frame.Alpha-1) + bend*math.Log(e.Slope/t.frame.Phi)
	return math.Exp(drift) * math.Pow(math.Expm1(e.Alpha*stretch*logPhi)/math.Expm1(e.Alpha*logPhi), 1/e.Alpha)
}
