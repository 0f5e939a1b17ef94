package ou

import (
	"cmp"
	"math"

	"github.com/fxamacker/cbor/v2"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/diagnose"
	"github.com/ouwatch/ouwatch/internal/model/regress"
	"github.com/ouwatch/ouwatch/rolling"
)

// estimator always fits the likelihood. Whatever the method, that fit decides
// whether the times matter, whether noise lies on top, and whether the series reverts.
type estimator struct {
	pace   model.Pace
	ahead  model.Ahead
	steady regress.Fitter // takes all steps as equal
	timed  *timed         // made when first needed
	ratio  *ratio         // with one of those methods

	takesNoise bool // the method can allow for noise on top
	memory     memory
	noisy      *noisy // while the memory says so

	wasTimed, reverts bool // of the last fit
}

// noisyRenewals is how often a fit with noise on top, which passes over the
// window, is renewed in one turnover of it.
const noisyRenewals = 20

func newEstimator(o model.Options) model.Estimator {
	m := &estimator{steady: newFitter(), ratio: newRatio(o), ahead: model.Ahead{Horizon: o.Horizon}}
	m.takesNoise = m.ratio == nil && o.Method != model.Bayes
	return m
}

func newFitter() regress.Fitter {
	return regress.Fitter{Design: regress.Design{Memory: 1, Append: appendRows}}
}

func appendRows(b *regress.Batch, w *rolling.Window, run rolling.Range) {
	x := w.Values(run)
	b.Y, b.R = append(b.Y, x[1:]...), append(b.R, x[:len(x)-1]...)
}

func (m *estimator) Fit(in *model.Input, out *model.Result) {
	if m.fit(in, out); in.Hedge != nil && len(out.Params) > 0 {
		out.AddNormal("hedge", in.Hedge.Value, in.Hedge.SE)
		out.AddPoint("offset", in.Offset)
		if in.Doubt != "" {
			out.Fail(model.PoorFit, "%s", in.Doubt)
		}
	}
	m.addForecast(in, out)
}

func (m *estimator) fit(in *model.Input, out *model.Result) {
	step, irregular := m.pace.Step(in)
	f := &m.steady
	if m.wasTimed = false; !f.Fit(in, out) {
		m.memory, m.noisy = memory{}, nil
		return
	}
	in.RefuseClipped(out)
	p := readProcess(f, f.SE(stable.Slope), step)
	distance := p.distance()
	if m.wasTimed = irregular && m.fitTimed(in, step); m.wasTimed {
		f, p = &m.timed.fitter, m.timed.process(step)
		distance = max(p.distance(), m.timed.distance(in.Window))
	}
	m.followMemory(in, f)
	if m.noisy != nil && m.noisy.Found && m.takesNoise {
		out.Tick = f.Rounding.Step
		m.noisy.report(in, out, step)
		return
	}
	reported := p
	if m.ratio == nil {
		f.ReportSearch(out)
	} else if own, ok := m.ratio.fit(in, out, step); ok {
		// The ratio's error in φ, times the series' largest values, would widen its own residuals.
		own.Alpha, own.Scale, own.ScaleLogSE = p.Alpha, p.Scale, p.ScaleLogSE
		own.Width = stationaryScale(own.Scale, own.Phi, own.Alpha.Value)
		reported = own
	} else {
		return
	}
	// Rounding errors undo themselves, which passes for reversion. So the distance shrinks
	// by the ratio of the residuals' long-run standard deviation to their own.
	m.reverts = p.reverts(in, out, distance*math.Sqrt(1-2*roundingShare(f)))
	m.checkSuitability(out, p.Phi)
	reported.report(in, out, m.reverts)
	f.CheckLaw(out)
	if m.ratio == nil {
		sums := f.AddLogLik(in, out, &f.Estimate, 4)
		out.LogLik -= float64(sums[0]) / fixedPoint // a timed fit's rows were divided by their widths
	}
}

// fitTimed reports whether the samples' own times explain them better than the
// equal steps just fitted.
func (m *estimator) fitTimed(in *model.Input, step float64) bool {
	f, e := &m.steady, &m.steady.Estimate
	// Without clear memory there is no decay for a step's length to govern. And a
	// tick beyond the scale hides how the noise grows with it.
	if e.Slope < 3*cmp.Or(f.SE(stable.Slope), 1/math.Sqrt(float64(e.N))) || f.Rounding.Step >= e.Scale {
		return false
	}
	if m.timed == nil {
		m.timed = newTimed()
	}
	return m.timed.fit(in, f, step)
}

// followMemory checks the residuals of f whenever it has passed over the window,
// and keeps the fit with noise on top up to date while they call for it.
func (m *estimator) followMemory(in *model.Input, f *regress.Fitter) {
	w, now := in.Window, in.Window.Range()
	if m.noisy == nil && !f.Reviewed || m.noisy != nil && now.To < m.noisy.Due {
		return
	}
	f.Visit(w, now, 0, func(b *regress.Batch) { m.memory = measureMemory(f, b.Rows()) })
	if m.noisy = nil; m.memory.Noisy {
		m.noisy = new(noisy)
		m.steady.Visit(w, now, 0, func(b *regress.Batch) {
			*m.noisy = fitNoisy(b.Rows(), m.steady.Estimate.Scale, m.steady.Rounding.Step)
		})
		m.noisy.Due = now.To + int64(now.Len()/noisyRenewals)
	}
}

// checkSuitability fails a regression on the last sample where that misleads.
func (m *estimator) checkSuitability(out *model.Result, phi float64) {
	switch {
	case m.noisy != nil && m.noisy.Found:
		out.Fail(model.PoorFit, "noise or spikes lie on top of the process, and make its half-life seem too short: use the method ml, which allows for them")
	case m.memory.Momentum > 0 && phi > 0:
		checkMomentum(m.memory.Momentum, out)
	case m.noisy != nil && phi > 0:
		out.Fail(model.PoorFit, "the series remembers more than its last sample, but too faintly to give a half-life: take longer bars, or a longer window")
	case m.memory.Rest > 0 && phi > 0:
		diagnose.FailMemory(out, m.memory.Rest)
	case m.ratio != nil && m.wasTimed:
		out.Fail(model.PoorFit, "the steps differ in length, and the method %s takes them as equal: use the method ml", m.ratio.method)
	}
}

type saved struct {
	// Steady is the fit at equal steps that gives the noise: with a ratio, φ is held
	// in it, and Free is the one in which it is not.
	Steady   regress.State  `cbor:"Steady"`
	Free     *regress.State `cbor:"Free,omitempty"`
	Timed    *regress.State `cbor:"Timed,omitempty"`
	Frame    frame          `cbor:"Frame"`
	RetryDue int64          `cbor:"RetryDue,omitempty"` // of the timed fit
	FLOC     []byte         `cbor:"FLOC,omitempty"`     // the sums of any ratio
	Memory   memory         `cbor:"Memory"`
	Noisy    *noisy         `cbor:"Noisy,omitempty"`
}

func (m *estimator) Save() (data []byte, err error) {
	s := saved{Steady: m.steady.State, Memory: m.memory, Noisy: m.noisy}
	if m.timed != nil {
		s.Timed, s.Frame, s.RetryDue = &m.timed.fitter.State, m.timed.frame, m.timed.retryDue
	}
	if m.ratio != nil {
		s.Steady, s.Free = m.ratio.noise.State, &m.steady.State
		if s.FLOC, err = m.ratio.sums.Save(); err != nil {
			return nil, err
		}
	}
	return cbor.Marshal(s)
}

func (m *estimator) Load(data []byte) error {
	var s saved
	if err := cbor.Unmarshal(data, &s); err != nil {
		return err
	}
	m.memory, m.noisy = s.Memory, s.Noisy
	if m.timed = nil; s.Timed != nil {
		m.timed = newTimed()
		m.timed.fitter.Restore(*s.Timed)
		m.timed.frame, m.timed.retryDue = s.Frame, s.RetryDue
	}
	if m.ratio == nil {
		m.steady.Restore(s.Steady)
		return nil
	}
	m.ratio.noise.Restore(s.Steady)
	m.steady.Restore(*cmp.Or(s.Free, new(regress.State)))
	if s.FLOC == nil {
		return nil
	}
	return m.ratio.sums.Load(s.FLOC)
}
