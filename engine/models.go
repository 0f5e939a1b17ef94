package engine

import (
	"math"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/engine/internal/derived"
	"github.com/ouwatch/ouwatch/internal/maths"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/rolling"
)

// fits are a series' models and measures. They are made at its first hop, so
// that a name that is seen once is cheap.
type fits struct {
	estimators   []model.Estimator
	reviews      []model.Review // nil for a model that has none
	dependence   *rolling.Dependence
	latest       *Estimate
	labels       []model.Labels // of each model's latest fit
	ruleWarnings int            // how many of the latest warnings are from the rules
}

// estimate brings s.latest up to date, and reports whether all of it was made afresh.
func (e *Engine) estimate(s *Series) (caughtUp bool) {
	in, out := e.begin(s), s.latest
	s.progress.Companion.use(in)
	extremes := s.extremes()
	in.Clip = s.clip(&extremes)
	due := func(every int64) bool { return (s.progress.Hops+s.stagger.Refit.Of(every))%every == 0 }

	caughtUp = true
	for i, m := range s.plan.models {
		if due(m.every) || out.Models[i].Status == "" {
			e.refit(s, i)
		} else {
			caughtUp = false
		}
	}
	s.addLabels()
	s.warn(&extremes)
	if !due(s.plan.refitHops) && s.progress.Hops > 0 {
		caughtUp = false
	} else if !s.dependence.Update(s.window, &out.Dependence) {
		out.Dependence = rolling.DependenceValues{}
	}
	if two, ok := combinerAs[derived.TwoLegged](s); ok {
		two.Cross(&out.Cross)
	}
	s.progress.Hops++
	return caughtUp
}

// begin stamps s.latest with the latest sample, and returns what the models are to see.
func (e *Engine) begin(s *Series) *model.Input {
	if s.latest == nil {
		s.prepare()
	}
	out, in := s.latest, &e.input
	out.Seq, out.N = s.window.Range().To, s.window.Len()
	if s.timed {
		out.Time = time.Unix(0, s.progress.Time).UTC()
	}
	*in = model.Input{
		Window: s.window, DT: s.dt(), Tick: s.tick(), Differenced: s.plan.chain.Differenced, Lead: float64(s.stagger.Review),
		Spectra: in.Spectra, Origin: s.explanation(), Whole: in.Whole, Given: in.Given,
	}
	if source, ok := combinerAs[derived.Describer](s); ok {
		source.Describe(in)
	}
	return in
}

// refit fits one model to the input that begin has made.
func (e *Engine) refit(s *Series, i int) {
	e.result.Reset()
	s.estimators[i].Fit(&e.input, &e.result)
	s.latest.Models[i].set(&e.result)
	s.labels[i] = e.result.Labels
}

// prepare makes what a series needs for its estimates.
func (s *Series) prepare() {
	p := s.plan
	s.latest = &Estimate{Watch: p.Name, Series: s.name, Models: make([]ModelFit, len(p.models))}
	s.dependence, s.labels = rolling.NewDependence(p.Dependence), make([]model.Labels, len(p.models))
	s.estimators, s.reviews = make([]model.Estimator, len(p.models)), make([]model.Review, len(p.models))
	for i, m := range p.models {
		m.options.Schedule = p.calendar.For(s.name)
		s.latest.Models[i].Name, s.estimators[i] = m.Name, m.New(m.options)
		if m.NewReview != nil {
			s.reviews[i] = m.NewReview()
		}
	}
	if s.parent != nil && s.parent.latest != nil {
		s.copyFrom(&s.parent.fits)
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
	f.latest, f.labels = other.latest.Clone(), slices.Clone(other.labels)
	copyState(f.dependence, other.dependence)
	for i := range f.estimators {
		copyState(f.estimators[i], other.estimators[i])
		if state, err := other.saveReview(i); err == nil {
			_ = f.loadReview(i, state)
		}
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
	case p.Tick == nil, s.source != nil:
		return model.DetectTick
	case p.chain.Filtered:
		return 0
	case p.chain.Logarithmic && *p.Tick > 0:
		// The price is taken to the nearest 1%, so that the step stays the same
		// from hop to hop and the models can slide.
		return *p.Tick * math.Exp(-math.Round(100*s.progress.LogPrice)/100)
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
	m, n := &s.progress, s.window.Len()
	weight := 2 / float64(n+1)
	if m.Prices < n {
		m.Prices++
		weight = 1 / float64(m.Prices)
	}
	m.LogPrice += (math.Log(price) - m.LogPrice) * weight
}

// lookup finds what the rules may know of the latest estimate: its parameters, each
// model's misfit and tick, "n" for the samples in the window, and what lookupFinding finds.
func (s *Series) lookup(name string) (value, se float64, ok bool) {
	if name == "n" {
		return float64(s.latest.N), 0, true
	}
	place, planned := s.plan.params[name]
	if !planned {
		value, ok = s.lookupFinding(name)
		return value, 0, ok
	}
	f := &s.latest.Models[place.model]
	switch place.name {
	case misfit:
		return f.Misfit, math.NaN(), f.Misfit > 0
	case tick:
		return f.Tick, 0, true
	}
	p, ok := f.Param(place.name)
	if review := s.reviews[place.model]; review != nil {
		p.Value = review.ForRules(place.name, p.Value)
	}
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
	if r.Free > 0 && maths.Finite(r.LogLik) {
		f.LogLik, f.AIC = r.LogLik, 2*float64(r.Free)-2*r.LogLik
	}
}
