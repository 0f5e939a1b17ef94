package engine

import (
	"slices"

	"github.com/ouwatch/ouwatch/engine/internal/derived"
)

// backfill starts the derived series that are new, or whose formula has changed, from their
// legs' windows if they can. So a book whose positions have changed has its forecast at once.
func (e *Engine) backfill() {
	e.restored = false
	for _, spec := range e.plan.derived {
		s := e.byName[spec.Name]
		if !spec.Gains || s != nil && s.window.Range().To > 0 {
			continue
		}
		if legs, some := e.histories(spec.Legs); some {
			e.startFrom(spec.Name, legs)
		}
	}
}

func (e *Engine) histories(names []string) (legs []derived.History, some bool) {
	legs = make([]derived.History, len(names))
	for i, name := range names {
		if leg := e.byName[name]; leg != nil && leg.timed && leg.plan.chain.LogReturns && leg.window.Len() > 0 {
			w := leg.window
			legs[i] = derived.History{Times: slices.Clone(w.Times(w.Range())), Returns: slices.Clone(w.Values(w.Range())), Price: leg.progress.Checks.Filler.Value}
			some = true
		}
	}
	return legs, some
}

// startFrom makes a derived series anew from its legs' past, of which it gives out only the
// last estimate.
func (e *Engine) startFrom(name string, legs []derived.History) {
	if old := e.byName[name]; old != nil {
		e.remove(old)
	}
	s, _ := e.route(&Sample{Series: name, Timed: true}, nil)
	if s == nil {
		return
	}
	if source, ok := combinerAs[derived.Backfiller](s); ok {
		source.Backfill(legs)
	}
	sink, entered := e.sink, e.entered
	e.sink = Sink{}
	s.monitor.BeginHistory()
	e.enterCombined(s, false)
	e.sink, e.entered, s.progress.Phase = sink, entered, past
	if s.latest != nil && sink.Estimate != nil {
		sink.Estimate(s.latest)
	}
}
