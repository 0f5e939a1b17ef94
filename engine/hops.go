package engine

import (
	"github.com/ouwatch/ouwatch/engine/internal/schedule"
	"github.com/ouwatch/ouwatch/rolling"
)

// This file decides when an estimate is due.

// endsHop takes the point that has just entered, and returns the number of samples
// that an estimate at it is about, or 0 if none is due.
func (s *Series) endsHop(p *rolling.Point) (covers int) {
	hop, seq := s.plan.Hop, s.window.Range().To
	switch {
	case hop.Auto:
		return s.progress.AutoHop.Add(seq, p.Clock, s.timed, s.stagger.Hop)
	case hop.Duration > 0 && !s.entersInterval(p.Time), hop.Duration > 0 && seq == 1:
		return 0
	case hop.Samples > 0 && (seq+s.stagger.Hop.Of(int64(hop.Samples)))%int64(hop.Samples) != 0:
		return 0
	}
	return s.progress.AutoHop.HopTo(seq)
}

// entersInterval reports whether a time is in a new interval. A hop in time ends
// with the first sample of one.
func (s *Series) entersInterval(at int64) bool {
	before := s.progress.Interval
	s.progress.Interval = schedule.Interval(at, s.plan.Hop.Duration, s.stagger.Hop)
	return s.progress.Interval != before
}

// endsSnapshot takes a point that is about to enter. If a gap before it ends a sensor's
// snapshot that has had no estimate, it returns the snapshot's length, and otherwise 0.
func (s *Series) endsSnapshot(p *rolling.Point) (covers int) {
	if !p.AfterGap || !s.plan.Hop.Auto {
		return 0
	}
	return s.progress.AutoHop.EndRun(s.window.Range().To, p.Clock, s.plan.MinSamples)
}

// unfinished is endsSnapshot for an input that ends here.
func (s *Series) unfinished() (covers int) {
	if !s.plan.Hop.Auto {
		return 0
	}
	return s.progress.AutoHop.Unfinished(s.window.Range().To, s.plan.MinSamples)
}
