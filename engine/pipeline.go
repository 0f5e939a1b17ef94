package engine

import (
	"math"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/rolling"
)

// This file is the way of a sample, from top to bottom:
//
//	screen ─► order ─► bars ─► derived series ─► transforms ─► window ─► models ─► rules
//
// A [rolling.Intake] does order, bars and transforms. A derived series has an intake
// for each leg's order and bars, and one for its own transforms: see derived.go.

// Push takes the next sample. It keeps no reference to the series' name. A sample that is
// dropped leaves no trace in any estimate or alert, except that a price below 0 can page.
func (e *Engine) Push(in Sample) { e.distribute(&in, (*Engine).estimatePending) }

// distribute screens a sample, and gives it to its own series and to those that are
// derived from it. finish deals with the estimate that it may leave pending in the first.
func (e *Engine) distribute(in *Sample, finish func(*Engine, *Series)) {
	if e.restored {
		e.backfill()
	}
	known := e.byName[in.Series]
	if reason := e.planOf(known, in.Series).screen(in); reason != "" {
		e.drop(*in, reason)
		if reason == NotPositive && in.Value < 0 && known != nil && e.plan.takes(in.Series) {
			e.pushBelowZero(known, in)
		}
		return
	}
	legs, feeder := e.plan.legs[in.Series], e.plan.feeder
	if legs == nil && feeder == nil || e.plan.takes(in.Series) {
		if s := e.pushOwn(in, known); s != nil && s.pending.covers > 0 {
			finish(e, s)
		}
	}
	if feeder != nil && e.plan.takes(feeder.Name) && e.feeds(in.Series) {
		e.pushLeg(*in, legOf{spec: feeder})
	}
	for _, leg := range legs {
		if e.plan.takes(leg.spec.Name) {
			e.pushLeg(*in, leg)
		}
	}
}

// pushOwn takes a sample through the order, bars and transforms of its own series,
// which is known unless it is new. It returns that, or nil if the sample is dropped.
func (e *Engine) pushOwn(in *Sample, known *Series) *Series {
	s, reason := e.route(in, known)
	if reason == "" && s.source != nil {
		reason = NameTaken
	}
	if reason == "" {
		e.estimatePending(s)
		reason = e.admit(s, in)
	}
	if reason != "" {
		e.drop(*in, reason)
		return nil
	}
	e.followPhase(s, in)
	reading := rolling.Reading{Time: in.Time, Value: in.Value}
	if e.sink.Reading != nil {
		e.sink.Reading(s, reading)
	}
	if s.plan.feeder != nil {
		return s // its bars come from there
	}
	e.batch.Reset()
	s.intake.Push(reading, &e.batch)
	e.enterBatch(s)
	s.progress.Companion.add(in.Companion) // after any estimate of the snapshot before
	return s
}

// enterBatch takes the points that an intake gave out, and the moves inside the bars between
// them. The last point's estimate stays pending.
func (e *Engine) enterBatch(s *Series) {
	e.dropSetAside(s)
	points := s.withoutFiller(&s.progress.Checks.Filler, e.batch.Points, func(p *rolling.Point) {
		e.drop(Sample{Series: s.name, Time: p.Time, Timed: s.timed, Value: p.Level}, Filler)
	})
	moves := e.batch.Moves
	for i := range points {
		moves = e.judgeMoves(s, moves, points[i].Time)
		e.estimatePending(s)
		e.reviseBefore(s, &points[i])
		e.enter(s, &points[i], s.progress.confirms(&points[i]))
	}
	e.judgeMoves(s, moves, math.MaxInt64)
}

// judgeMoves shows the rules the moves before a time, and returns the rest.
func (e *Engine) judgeMoves(s *Series, moves []rolling.Move, before int64) []rolling.Move {
	for ; len(moves) > 0 && moves[0].Time < before; moves = moves[1:] {
		if s.window.Range().To >= s.progress.RulesSeen && s.progress.Phase != afterPause {
			e.raise(s.monitor.ObserveMove(e.alerts, moves[0]))
		}
	}
	return moves
}

// enter puts a point into the window, and shows it to the rules that read samples. If
// it ends a hop, an estimate is pending. published says that a preview gave that out.
func (e *Engine) enter(s *Series, p *rolling.Point, published bool) {
	if covers := s.endsSnapshot(p); covers > 0 {
		e.hop(s, covers, published)
	}
	seq := s.store(p)
	e.announce(s, seq, p)
	if s.plan.once {
		return // Fit estimates at the end, and has no rules
	}
	shared := s.follow()
	if seq > s.progress.RulesSeen {
		s.monitor.Explain(shared, s.explanation())
		raised := s.monitor.Observe(e.alerts, alerts.Sample{Seq: seq, Time: p.Time, Value: p.Value, AfterGap: p.AfterGap, Unconfirmed: p.Unconfirmed})
		if s.progress.Phase == afterPause {
			s.monitor.Unwatched(raised)
		}
		e.raise(raised)
	}
	covers := s.endsHop(p)
	if s.progress.Phase >= goingLive {
		covers = s.firstLiveHop(covers)
	}
	if covers > 0 && s.window.Len() >= s.plan.MinSamples {
		s.pending = pendingHop{covers, published}
	} else {
		s.releaseAfter(s.window.Len() + minBacklog)
	}
}

// hop refits the models, shows the estimate to the rules that read estimates, and gives
// it out. An automatic window is cut to the samples that the hop covers.
func (e *Engine) hop(s *Series, covers int, published bool) {
	if s.plan.Window.Auto {
		s.window.Keep(covers)
	}
	caughtUp := e.estimate(s)
	var raised []alerts.Alert
	if s.latest.Seq > s.progress.RulesSeen {
		raised = s.monitor.Estimate(e.alerts, s.lookup)
	}
	s.addVerdict()
	if !published && s.latest.Seq != s.progress.PreviewedEnd && e.sink.Estimate != nil {
		e.sink.Estimate(s.latest)
	}
	e.raise(raised)
	s.tidyWindow(caughtUp)
}
