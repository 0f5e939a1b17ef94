package engine

import (
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/rolling"
)

// jitter is the silence that is put down to the network.
const jitter = 2 * time.Second

// Advance passes the wall time in. Call it about once a second, but not while
// samples are queued. It raises stale alerts, gives out the last bar and the
// held samples of a series that has gone quiet, and forgets idle series. Time
// before the first call is not silence: nobody was listening.
//
// When and how often it is called changes no later estimate.
func (e *Engine) Advance(now time.Time) {
	var elapsed time.Duration
	if !e.now.IsZero() {
		elapsed = max(now.Sub(e.now), 0)
	}
	e.now = now
	for i := len(e.series) - 1; i >= 0; i-- { // backwards, as remove moves the last series
		s := e.series[i]
		if s.silence += elapsed; s.heard {
			s.heard, s.silence, s.settled = false, 0, false
		}
		if s.silence >= e.plan.IdleExpiry {
			e.flush(s)
			e.raise(s.monitor.Retire(e.alerts))
			e.remove(s)
			continue
		}
		if s.silence >= jitter && !s.settled {
			e.foresee(s)
		}
		e.raise(s.monitor.Clock(e.alerts, now))
	}
}

// foresee gives out the samples that a silence has made due.
//
// A feed that has ended looks the same as a publisher that has paused, so the
// series itself is left as it is, and an estimate is made on a copy. When the
// samples enter for good, what was said is not repeated unless it has changed.
func (e *Engine) foresee(s *Series) {
	e.batch.Reset()
	s.settled = !s.intake.Foresee(s.silence-jitter, &e.batch)
	points := e.batch.Points
	known := 0
	for known < min(len(points), len(s.marks.Early)) && points[known] == s.marks.Early[known] {
		known++
	}
	if known == len(points) {
		return
	}
	s.marks.Early = append(s.marks.Early[:known], points[known:]...)

	first, interval, due := s.window.Range().To+1, s.marks.Interval, false
	for i := range points {
		seq := first + int64(i)
		e.announce(s, seq, &points[i])
		if e.plan.hops(seq, points[i].Time, &interval) && i >= known && s.window.Len()+i+1 >= e.plan.MinSamples {
			due = true
		}
	}
	if due {
		e.enterCopy(s, points, known)
	}
}

// enterCopy enters points into a copy of s. The first known of them have been
// given out before.
func (e *Engine) enterCopy(s *Series, points []rolling.Point, known int) {
	saved, err := s.save()
	if err != nil {
		return // the estimate waits for the next sample
	}
	ahead, _, err := e.plan.load(saved)
	if err != nil {
		return
	}
	var raised []alerts.Alert
	deliver := e.sink.Alert
	e.sink.Alert = func(a alerts.Alert) { raised = append(raised, a) }
	for i := range points {
		e.enter(ahead, &points[i], i < known)
	}
	e.sink.Alert = deliver

	// An alert cannot be taken back, so the monitor that raised it carries on.
	if len(raised) > 0 {
		s.monitor, s.marks.Judged = ahead.monitor, ahead.window.Range().To
		e.raise(raised)
	}
}
