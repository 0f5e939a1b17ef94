package engine

import "slices"

// This file lets alerts go ahead of estimates. When a thousand series close a bar
// together, the rules need a microsecond for each and the models a hundred.

// PushFirst is [Engine.Push] for a caller that wants every series' alerts before any
// refit. If the sample ends a hop, the estimate is pending until [Engine.EstimateNext]
// or the series' next sample. Each series gives out just what it would under Push, in
// the same order. Call EstimateNext until it reports false before any other use of the
// engine, except [Engine.Remove], which cancels a series' pending estimate.
func (e *Engine) PushFirst(in Sample) {
	e.distribute(&in, func(e *Engine, s *Series) { e.waiting = append(e.waiting, s) })
}

// EstimateNext gives out the estimate that has been pending longest, and reports
// whether there was one.
func (e *Engine) EstimateNext() bool {
	for len(e.waiting) > e.served {
		s := e.waiting[e.served]
		e.waiting[e.served] = nil
		if e.served++; 2*e.served >= len(e.waiting) {
			e.waiting, e.served = slices.Delete(e.waiting, 0, e.served), 0
		}
		if s.pending.covers > 0 {
			e.current = s
			e.estimatePending(s)
			return true
		}
	}
	return false
}

// pendingHop is a hop that is due, with the arguments of [Engine.hop].
type pendingHop struct {
	covers    int
	published bool
}

func (e *Engine) estimatePending(s *Series) {
	if due := s.pending; due.covers > 0 {
		s.pending.covers = 0
		e.hop(s, due.covers, due.published)
	}
}
