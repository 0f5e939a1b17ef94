package engine

import (
	"cmp"
	"fmt"
	"time"

	"github.com/ouwatch/ouwatch/engine/internal/derived"
	"github.com/ouwatch/ouwatch/rolling"
)

// This file feeds the series that are made of others. Package derived makes them.

// Derived names a series that a watch makes of others, its legs.
type Derived struct {
	Name string
	Legs []string // nil if they are all the series of the feed
	// Together says that it must be in one engine with all the other series. If its Legs are
	// nil, a snapshot of it must also be no later than theirs.
	Together bool
}

// Derived returns the derived series of a valid config.
func (c Config) Derived() (all []Derived) {
	if p, err := c.plan(); err == nil {
		for _, spec := range p.derived {
			all = append(all, Derived{spec.Name, spec.Legs, spec.Legs == nil || spec.Gains})
		}
	}
	return all
}

// legOf says that a series is a leg of a derived one.
type legOf struct {
	spec  *derived.Spec
	place int // in spec.Legs
}

// planDerived asks each kind for its series.
func (p *plan) planDerived() error {
	w := &derived.Watch{
		Keys: p.Keys, Bar: p.Bar, MaxGap: p.MaxGap, Chain: p.chain, Dependence: &p.Dependence, Memory: p.memory(),
		Grace: p.Grace, BarEnd: p.intakeConfig(true).BarOf, Calendar: p.calendar, Once: p.once,
		PairScale: p.PairScale, Hedge: p.Hedge, AutoHedge: p.AutoHedge,
	}
	for _, legs := range p.Pairs {
		w.Pairs = append(w.Pairs, legs)
	}
	for _, kind := range derivedKinds() {
		specs, err := kind.Plan(w)
		if err != nil {
			return err
		}
		p.derived = append(p.derived, specs...)
	}
	p.specs, p.legs = map[string]*derived.Spec{}, map[string][]legOf{}
	for _, spec := range p.derived {
		if p.specs[spec.Name] != nil {
			return fmt.Errorf("two derived series are named %q: rename one", spec.Name)
		}
		if p.specs[spec.Name] = spec; spec.Legs == nil {
			p.feeder = spec
		}
		for place, leg := range spec.Legs {
			p.legs[leg] = append(p.legs[leg], legOf{spec, place})
		}
	}
	return nil
}

// memory returns about how many samples the window holds.
func (p *plan) memory() int {
	switch {
	case p.once:
		return p.MaxWindow
	case p.Window.Duration > 0 && p.Bar > 0:
		return p.capacity()
	}
	return cmp.Or(p.Window.Samples, defaultWindow)
}

// formulaOf is empty unless the series is a derived one, or gets its bars from one.
func (p *plan) formulaOf(name string) string {
	if spec := p.specs[name]; spec != nil {
		return spec.Formula
	}
	if p.feeder != nil {
		return "a leg of " + p.feeder.Name
	}
	return ""
}

// takes reports whether the engine keeps a derived series, or a leg of one.
func (p *plan) takes(series string) bool { return p.Takes == nil || p.Takes(series) }

// feeds reports whether a name is that of a series that gets its bars from a source.
func (e *Engine) feeds(name string) bool {
	s := e.byName[name]
	return s != nil && s.source == nil
}

// pushLeg gives a sample to a derived series that it is a leg of.
func (e *Engine) pushLeg(in Sample, leg legOf) {
	name, known := in.Series, e.byName[leg.spec.Name]
	if in.Series = leg.spec.Name; leg.spec == e.plan.feeder && known != nil && !known.TakesHistory() {
		in.Historical = false // a leg that joins a live market may still bring its own history
	}
	s, reason := e.route(&in, known)
	if s != nil && in.Value <= 0 && leg.spec.Positive {
		reason = NotPositive
	}
	if reason != "" {
		e.drop(in, reason)
		return
	}
	r := rolling.Reading{Value: in.Value}
	if s.timed {
		r.Time = in.Time
	}
	e.followPhase(s, &in)
	s.heard = true
	s.source.Push(name, leg.place, r, in.Block)
	e.enterCombined(s, false)
}

// enterCombined takes a derived series' readings one at a time, so that each estimate
// sees the source as it was at its own moment, however many a late leg has brought.
func (e *Engine) enterCombined(s *Series, final bool) {
	for r, ok := s.source.Next(final); ok; r, ok = s.source.Next(final) {
		s.monitor.Heard() // so that a series with one silent leg goes stale
		e.batch.Reset()
		s.intake.Push(r, &e.batch)
		e.enterBatch(s)
		e.estimatePending(s)
		e.feedLegs(s)
	}
	e.feedLegs(s)
}

// feedLegs gives the legs' own series the bars that a source has made for them. All their
// rules come before any of their estimates.
func (e *Engine) feedLegs(from *Series) {
	feeder, feeds := combinerAs[derived.Feeder](from)
	if !feeds {
		return
	}
	e.fed = e.fed[:0]
	for _, bar := range feeder.Bars() {
		// After a restore a leg may be ahead of its source, which then makes its bars again.
		if s := e.byName[bar.Leg]; s != nil && (s.progress.Fed == 0 || bar.Time > s.progress.Fed) {
			e.estimatePending(s)
			s.progress.Fed, s.origin = bar.Time, bar.Origin
			e.batch.Reset()
			s.intake.Push(bar.Reading, &e.batch)
			e.enterBatch(s)
			e.fed = append(e.fed, s)
		}
	}
	for _, s := range e.fed {
		e.estimatePending(s)
		s.origin = nil
	}
}

// previewSource is [rolling.Intake.Preview] for a derived series. It also returns the
// source as it would then be.
func (s *Series) previewSource(silence time.Duration, out *rolling.Batch) (ahead *derived.Source, more bool) {
	ahead, more, err := s.source.Preview(silence)
	intake, intakeErr := s.intake.Clone()
	if ahead == nil || intakeErr != nil {
		return s.source, more && err == nil // what is pending waits for the next sample
	}
	for r, ok := ahead.Next(!more); ok; r, ok = ahead.Next(!more) {
		intake.Push(r, out)
	}
	intake.Flush(out)
	out.Provisional = ahead.Provisional
	return ahead, more
}

// combinerAs returns the series' combiner, if it has one that implements an interface.
func combinerAs[T any](s *Series) (offer T, ok bool) {
	if s.source != nil {
		offer, ok = s.source.Combiner.(T)
	}
	return offer, ok
}

// explanation returns what a source tells of the series' latest reading, or nil.
func (s *Series) explanation() any {
	if source, ok := combinerAs[derived.Explainer](s); ok {
		return source.Origin()
	}
	return s.origin
}
