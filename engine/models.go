package engine

import (
	"math"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/rolling"
)

// fits are a series' models and measures. They are made at its first hop, so
// that a name that is seen once is cheap.
type fits struct {
	estimators []model.Estimator
	dependence *rolling.Dependence
	latest     *Estimate
}

// estimate brings s.latest up to date, and reports whether every model was refitted.
func (e *Engine) estimate(s *Series) (caughtUp bool) {
	if s.latest == nil {
		s.prepare()
	}
	out := s.latest
	out.Seq, out.N = s.window.Range().To, s.window.Len()
	if s.timed {
		out.Time = time.Unix(0, s.marks.Time).UTC()
	}
	in := &e.input
	in.Window, in.DT = s.window, s.dt()
	in.Tick, in.Differenced = s.tick(), e.plan.chain.Differenced
	in.Lead = float64(s.lead.review)
	s.describePair(in)
	extremes := s.extremes()
	in.Clip = s.clip(&extremes)

	caughtUp = true
	for i, m := range e.plan.models {
		if (s.marks.Hops+s.lead.refit.of(m.every))%m.every != 0 && out.Models[i].Status != "" {
			caughtUp = false
			continue
		}
		e.result.Reset()
		s.estimators[i].Fit(in, &e.result)
		out.Models[i].set(&e.result)
	}
	s.reviewTails()
	s.warn(&extremes)
	if !s.dependence.Update(s.window, &out.Dependence) {
		out.Dependence = rolling.DependenceValues{}
	}
	if s.legs != nil {
		s.legs.Cross.Report(&out.Cross)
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
	if s.trunk != nil && s.trunk.latest != nil {
		s.copyFrom(&s.trunk.fits)
	}
}

// copyFrom makes new fits go on as others would. What cannot be copied starts
// afresh from the window.
func (f *fits) copyFrom(other *fits) {
	type stored interface {
		Save() ([]byte, error)
		Load([]byte) error
	}
	copyState := func(to, from stored) {
		if state, err := from.Save(); err == nil {
			_ = to.Load(state)
		}
	}
	f.latest = other.latest.Clone()
	copyState(f.dependence, other.dependence)
	for i := range f.estimators {
		copyState(f.estimators[i], other.estimators[i])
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
	case p.Tick == nil, s.legs != nil:
		return model.DetectTick
	case p.chain.Filtered:
		return 0
	case p.chain.Logarithmic && *p.Tick > 0:
		// The price is taken to the nearest 1%, so that the step stays the same
		// from hop to hop and the models can slide.
		return *p.Tick * math.Exp(-math.Round(100*s.marks.LogPrice)/100)
	default:
		return *p.Tick
	}
}

// notePrice keeps the mean log price: a plain mean while the window fills, and
// then an exponential one whose samples are on average as old as the window's.
func (s *Series) notePrice(price float64) {
	if !s.plan.chain.Logarithmic || price <= 0 {
		return
	}
	m, n := &s.marks, s.window.Len()
	weight := 2 / float64(n+1)
	if m.Prices < n {
		m.Prices++
		weight = 1 / float64(m.Prices)
	}
	m.LogPrice += (math.Log(price) - m.LogPrice) * weight
}

// lookup finds a parameter of the latest estimate, for the rules.
func (s *Series) lookup(name string) (value, se float64, ok bool) {
	place, planned := s.plan.params[name]
	if !planned {
		return s.lookupFact(name)
	}
	f := &s.latest.Models[place.model]
	if place.name == misfit {
		return f.Misfit, math.NaN(), f.Misfit > 0
	}
	p, ok := f.Param(place.name)
	if s.marks.Tails.Light && name == lawAlpha {
		p.Value = stable.MaxAlpha
	}
	return p.Value, p.SE, ok
}

// lookupFact finds what the rules may know of an estimate besides its parameters.
func (s *Series) lookupFact(name string) (value, se float64, ok bool) {
	switch law := s.latest.Model(lawModel); {
	case name == "n":
		return float64(s.latest.N), 0, true
	case name == lawModel+".tick" && law != nil:
		return law.Tick, 0, true
	}
	return 0, 0, false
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
