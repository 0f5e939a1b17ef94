package engine

import (
	"cmp"
	"time"

	"github.com/ouwatch/ouwatch/engine/internal/derived"
	"github.com/ouwatch/ouwatch/rolling"
)

// This file feeds the series that are made of others. Package derived makes them.

// Derived names a series that a watch makes of others, its legs.
type Derived struct {
	Name string
	Legs []string
}

// Derived returns the derived series of a valid config.
func (c Config) Derived() (all []Derived) {
	if p, err := c.plan(); err == nil {
		for _, spec := range p.derived {
			all = append(all, Derived{spec.Name, spec.Legs})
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
		p.specs[spec.Name] = spec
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

// formulaOf is empty unless the series is a derived one.
func (p *plan) formulaOf(name string) string {
	if spec := p.specs[name]; spec != nil {
		return spec.Formula
	}
	return ""
}

// takes reports whether the engine keeps a derived series, or a leg of one.
func (p *plan) takes(series string) bool { return p.Takes == nil || p.Takes(series) }

// pushLeg gives a sample to a derived series that it is a leg of.
func (e *Engine) pushLeg(in Sample, leg legOf) {
	in.Series = leg.spec.Name
	s, reason := e.route(&in, e.byName[in.Series])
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
	s.source.Push(leg.place, r, in.Block)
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
	}
}

// previewSource is [rolling.Intake.Preview] for a derived series. It also returns the
// source as it would then be.
func (s *Series) previewSource(silence time.Duration, out *rolling.Batch) (ahead *derived.Source, more bool) {
	ahead, more, err := s.source.Preview(silence)
	intake, intakeErr := s.intake.Clone()
	if err != nil || intakeErr != nil {
		return s.source, false // what is pending waits for the next sample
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

// explanation returns what the series' source tells of its latest reading, or nil.
func (s *Series) explanation() any {
	if source, ok := combinerAs[derived.Explainer](s); ok {
		return source.Origin()
	}
	return nil
}
