package alerts

import (
	"time"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/internal/maths"
	"github.com/ouwatch/ouwatch/rolling"
)

// Monitor applies a watch's rules to one series. It is for one goroutine at a
// time. Its methods append alerts to a slice that the caller can reuse.
type Monitor struct {
	rules   *Rules
	series  rule.Series
	orphans []rule.Incident // firing, but their rules are gone
}

// NewMonitor returns the monitor of a new series. timed says whether its
// samples have times.
func (r *Rules) NewMonitor(series string, timed bool) *Monitor {
	m := &Monitor{rules: r, series: rule.Series{Watch: &r.set.Watch, Name: series, Timed: timed}}
	m.series.Trackers = make([]rule.Tracker, len(r.set.Checks))
	for i, c := range r.set.Checks {
		m.series.Trackers[i] = c.NewTracker()
	}
	return m
}

// SetWindow lets the rules look back at the series' window, which must have taken
// each sample before the monitor does. They also work without one.
func (m *Monitor) SetWindow(w *rolling.Window) { m.series.Window = w }

// Explain gives the rules what is known of the next sample besides its value: the state
// that a model shares, and what a derived series tells of it. The engine calls it.
func (m *Monitor) Explain(shared, origin any) { m.series.Shared, m.series.Origin = shared, origin }

// ObserveMove takes the log return of a price since the last sample, while its bar is
// still open, and appends the alerts that it brings to dst.
func (m *Monitor) ObserveMove(dst []Alert, move rolling.Move) []Alert {
	for t := range offering[rule.MoveObserver](m) {
		t.ObserveMove(&m.series, move.Time, move.Value)
	}
	return m.series.HandOver(dst)
}

// Observe takes the next sample, and appends the alerts that it brings to dst.
// Once the rules have learnt the series it allocates only for an alert. A value
// that is not finite is ignored.
func (m *Monitor) Observe(dst []Alert, s Sample) []Alert {
	if !maths.Finite(s.Value) {
		return dst
	}
	m.series.Advance(s)
	for _, t := range m.series.Trackers {
		t.Observe(&m.series, s)
	}
	return m.series.HandOver(dst)
}

// Estimate takes an estimate that was made at the latest sample, and appends the
// alerts that it brings to dst.
func (m *Monitor) Estimate(dst []Alert, lookup Lookup) []Alert {
	m.resolveOrphans()
	for _, t := range m.series.Trackers {
		t.Estimate(&m.series, lookup)
	}
	return m.series.HandOver(dst)
}

// Heard notes a message that gave no sample, such as one inside an open bar,
// so that the series does not go stale. [Monitor.Observe] does so by itself.
func (m *Monitor) Heard() { m.series.Heard = true }

// HeardOnlyOldTimes says that all that has come since the last [Monitor.Clock] had the
// time of the sample before. A feed whose clock stands still goes stale as a silent one does.
func (m *Monitor) HeardOnlyOldTimes() { m.series.Heard, m.series.Frozen = false, true }

// Clock passes the wall time in, and appends the alerts that it brings to dst.
// Silence is measured between calls, so call it about once a second. Time
// before the first call, or since the state was saved, is not held against the
// series: nobody was listening.
func (m *Monitor) Clock(dst []Alert, now time.Time) []Alert {
	s := &m.series
	s.Now = now
	m.resolveOrphans()
	if s.Historical {
		return s.HandOver(dst)
	}
	if s.Heard || s.QuietSince.IsZero() {
		s.QuietSince = now
	}
	if s.HeardAt.IsZero() {
		s.HeardAt = now.UTC()
	}
	for _, t := range s.Trackers {
		t.Clock(s, now)
	}
	if s.Heard {
		s.Heard, s.HeardAt = false, now.UTC()
	}
	s.Frozen = false
	return s.HandOver(dst)
}
