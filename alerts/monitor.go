package alerts

import (
	"math"
	"time"

	"github.com/ouwatch/ouwatch/alerts/internal/shift"
	"github.com/ouwatch/ouwatch/internal/maths/volatility"
)

// Sample is one value as it enters a series' window, after bars and transform.
type Sample struct {
	Seq      int64   `cbor:"Seq"`  // counts from 1
	Time     int64   `cbor:"Time"` // Unix nanoseconds; unused if the series has no times
	Value    float64 `cbor:"Value"`
	AfterGap bool    `cbor:"AfterGap"` // no lag may reach back from this sample
}

type position = shift.Position

// Monitor applies a watch's rules to one series. It is for one goroutine at a
// time. Its methods append alerts to a slice that the caller can reuse.
type Monitor struct {
	rules    *Rules
	series   string
	timed    bool
	isSpread *bool // see watchesSpreads

	last, previous position
	pace           pace
	// trace is a hash of all values so far. It keeps ids apart when a series
	// starts again from seq 1, without tying them to arrival times.
	trace uint64

	// returns follows the volatility, for the rules that allow for it, and move is
	// what it made of the latest sample. It is nil if there is no such rule.
	returns *volatility.Tracker
	move    volatility.Move
	shocked int64 // the seq of the latest shock

	trackers []tracker   // one for each of rules.checks
	orphans  []condition // firing, but their rules are gone
	raised   []Alert     // during the present call

	historical bool // see history.go

	clocked    time.Time // the last call of Clock
	heard      bool      // since the last call of Clock
	heardAt    time.Time // the last call of Clock that followed a message
	quietSince time.Time // the same, or the first call since Load
}

// NewMonitor returns the monitor of a new series. timed says whether its
// samples have times.
func (r *Rules) NewMonitor(series string, timed bool) *Monitor {
	m := &Monitor{rules: r, series: series, timed: timed, trackers: make([]tracker, len(r.checks))}
	for i, c := range r.checks {
		m.trackers[i] = c.newTracker()
	}
	if r.readsReturns {
		m.returns = new(volatility.Tracker)
	}
	return m
}

// Observe takes the next sample, and appends the alerts that it brings to dst.
// Once the rules have learnt the series it allocates only for an alert. A value
// that is not finite is ignored.
func (m *Monitor) Observe(dst []Alert, s Sample) []Alert {
	if !finite(s.Value) {
		return dst
	}
	const fnvPrime = 1099511628211
	m.trace = (m.trace ^ m.trace>>32 ^ math.Float64bits(s.Value)) * fnvPrime
	m.previous, m.last = m.last, position{Seq: s.Seq, Time: s.Time}
	m.pace.add(m.previous, m.last)
	m.heard = true
	if m.returns != nil {
		m.move = m.returns.Add(m.ownTime(s.Time), s.Value, m.rules.watch.Zone)
	}
	for _, t := range m.trackers {
		t.observe(m, s)
	}
	return m.handOver(dst)
}

// Estimate takes an estimate that was made at the latest sample, and appends the
// alerts that it brings to dst.
func (m *Monitor) Estimate(dst []Alert, lookup Lookup) []Alert {
	m.resolveOrphans()
	for _, t := range m.trackers {
		t.estimate(m, lookup)
	}
	return m.handOver(dst)
}

// Heard notes a message that gave no sample, such as one inside an open bar,
// so that the series does not go stale. [Monitor.Observe] does so by itself.
func (m *Monitor) Heard() { m.heard = true }

// Clock passes the wall time in, and appends the alerts that it brings to dst.
// Silence is measured between calls, so call it about once a second. Time
// before the first call, or since the state was saved, is not held against the
// series: nobody was listening.
func (m *Monitor) Clock(dst []Alert, now time.Time) []Alert {
	m.clocked = now
	m.resolveOrphans()
	if m.historical {
		return m.handOver(dst)
	}
	if m.heard || m.quietSince.IsZero() {
		m.quietSince = now
	}
	if m.heardAt.IsZero() {
		m.heardAt = now.UTC()
	}
	for _, t := range m.trackers {
		t.clock(m, now)
	}
	if m.heard {
		m.heard, m.heardAt = false, now.UTC()
	}
	return m.handOver(dst)
}

func (m *Monitor) raise(a Alert) { m.raised = append(m.raised, a) }

// handOver moves the alerts of this call to dst.
func (m *Monitor) handOver(dst []Alert) []Alert {
	if m.raised != nil {
		dst, m.raised = append(dst, m.raised...), nil
	}
	return dst
}

// newAlert starts an alert at the latest sample.
func (m *Monitor) newAlert(v voice) Alert {
	return Alert{
		Type: "alert", Watch: m.rules.watch.Name, Series: m.series, Rule: v.rule, Severity: v.severity,
		Seq: m.last.Seq, Time: m.timeOf(m.last), Historical: m.historical,
	}
}

// id identifies the nth alert of the rule with the given key.
func (m *Monitor) id(key string, n int64) string {
	return digest(m.rules.watch.Name, m.series, key, n, m.last.Seq, m.trace)
}

// ownTime returns a sample's time, or 0 if the series has none.
func (m *Monitor) ownTime(at int64) int64 {
	if !m.timed {
		return 0
	}
	return at
}

func (m *Monitor) timeOf(p position) time.Time {
	if !m.timed {
		return time.Time{}
	}
	return time.Unix(0, p.Time).UTC()
}
