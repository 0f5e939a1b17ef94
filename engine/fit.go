package engine

import (
	"errors"
	"iter"
	"math"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/rolling"
)

// ErrNoSamples is the error of a [Fit] whose window stayed empty.
var ErrNoSamples = errors.New("no usable samples")

// Fit estimates once from all the samples, as one series under the first one's
// name. Its likelihoods are taken over the same observations, so that their
// AICs compare. The config's window, hop, limits and rules do not apply, and the
// sink gets no estimates or alerts.
func Fit(cfg Config, samples iter.Seq[Sample], sink Sink) (*Estimate, error) {
	cfg.Window, cfg.Hop = rolling.Extent{Samples: math.MaxInt}, rolling.Extent{Samples: math.MaxInt}
	cfg.MaxWindow, cfg.MaxNameLength, cfg.MinSamples = math.MaxInt, math.MaxInt, 1
	cfg.Alerts, cfg.SeriesCount, cfg.once = nil, nil, true
	e, err := New(cfg, sink)
	if err != nil {
		return nil, err
	}
	e.plan.Window = rolling.Extent{}
	var only *Series
	e.sink.Added = func(s *Series) {
		only, s.marks.Judged = s, math.MaxInt64
		if sink.Added != nil {
			sink.Added(s)
		}
	}
	var last int64
	e.sink.Sample = func(s *Series, seq int64, p rolling.Point) {
		if last = p.Time; sink.Sample != nil {
			sink.Sample(s, seq, p)
		}
	}
	for sample := range samples {
		if only != nil {
			sample.Series = only.name
		}
		e.Push(sample)
	}
	e.Flush()
	if e.entered == 0 {
		return nil, ErrNoSamples
	}
	e.input.Whole = true
	for _, m := range e.plan.models {
		e.input.Given = max(e.input.Given, m.Memory)
	}
	e.estimate(only, last)
	return only.latest, nil
}

// estimate brings s.latest up to date, and reports whether every model was refitted.
func (e *Engine) estimate(s *Series, at int64) (caughtUp bool) {
	if s.latest == nil {
		s.prepare()
	}
	out := s.latest
	out.Seq, out.N = s.window.Range().To, s.window.Len()
	if s.timed {
		out.Time = time.Unix(0, at).UTC()
	}
	in := &e.input
	in.Window, in.DT, in.Tick, in.Differenced = s.window, s.dt(), s.tick(), e.plan.Transform != rolling.None

	caughtUp = true
	for i, m := range e.plan.models {
		if s.marks.Hops%m.every != 0 && out.Models[i].Status != "" {
			caughtUp = false
			continue
		}
		e.result.Reset()
		s.estimators[i].Fit(in, &e.result)
		out.Models[i].set(&e.result)
	}
	if !s.dependence.Update(s.window, &out.Dependence) {
		out.Dependence = rolling.DependenceValues{}
	}
	s.marks.Hops++
	return caughtUp
}

// prepare makes what a series needs for its estimates.
func (s *Series) prepare() {
	p := s.plan
	s.latest = &Estimate{Watch: p.Name, Series: s.name, Models: make([]ModelFit, len(p.models))}
	s.dependence = rolling.NewDependence(p.Dependence)
	s.estimators = make([]model.Estimator, len(p.models))
	for i, m := range p.models {
		s.latest.Models[i].Name, s.estimators[i] = m.Name, m.New(m.options)
	}
}

func (s *Series) dt() float64 {
	if s.plan.DT == 0 && !s.timed {
		return 1
	}
	return s.plan.DT
}

// tick returns the rounding step in the unit of the window's values.
func (s *Series) tick() float64 {
	switch p := s.plan; {
	case p.Tick == nil:
		return model.DetectTick
	case p.Transform == rolling.LogReturn && *p.Tick > 0:
		// The price is taken to the nearest 1%, so that the step stays the same
		// from hop to hop and the models can slide.
		return *p.Tick * math.Exp(-math.Round(100*s.marks.LogPrice)/100)
	default:
		return *p.Tick
	}
}

// lookup finds a parameter of the latest estimate, for the threshold rules.
func (s *Series) lookup(name string) (value, se float64, ok bool) {
	place := s.plan.params[name]
	f := &s.latest.Models[place.model]
	if place.name == misfit {
		return f.Misfit, math.NaN(), f.Misfit > 0
	}
	p, ok := f.Param(place.name)
	return p.Value, p.SE, ok
}

func (f *ModelFit) set(r *model.Result) {
	*f = ModelFit{
		Name: f.Name, Status: string(r.Status), Reason: r.Reason, Params: f.Params[:0],
		Tick: max(r.Tick, 0), Misfit: r.Misfit, LogLik: math.NaN(), AIC: math.NaN(), Draws: (*Draws)(r.Draws),
	}
	for _, v := range r.Params {
		f.Params = append(f.Params, Param(v))
	}
	for _, d := range r.Details {
		detail := Detail{Name: d.Name, Title: d.Title, Columns: slices.Clone(d.Columns)}
		for _, row := range d.Rows {
			detail.Rows = append(detail.Rows, DetailRow{row.Name, slices.Clone(row.Values)})
		}
		f.Details = append(f.Details, detail)
	}
	if r.Free > 0 && finite(r.LogLik) {
		f.LogLik, f.AIC = r.LogLik, 2*float64(r.Free)-2*r.LogLik
	}
}
