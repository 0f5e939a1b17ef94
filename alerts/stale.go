package alerts

import (
	"fmt"
	"time"
)

func staleKey(after time.Duration) string { return Stale + " after " + after.String() }

// Heard notes a message that gave no sample, such as one inside an open bar,
// so that the series does not go stale. [Monitor.Observe] does so by itself.
func (m *Monitor) Heard() { m.heard = true }

// Clock passes the wall time in, and appends the stale rules' alerts to dst.
// Silence is measured between calls, so call it about once a second. Time
// before the first call, or since the state was saved, is not held against the
// series: nobody was listening.
func (m *Monitor) Clock(dst []Alert, now time.Time) []Alert {
	m.clocked = now
	dst = m.resolveOrphans(dst)
	if m.heard || m.quietSince.IsZero() {
		m.quietSince = now
	}
	if m.heardAt.IsZero() {
		m.heardAt = now.UTC()
	}
	for i, after := range m.rules.silences {
		switch c := &m.silences[i]; {
		case c.Open != nil && m.heard:
			dst = append(dst, c.resolve(m.staleAlert(after, now, "%s: data is back after %v of silence")))
		case c.Open == nil && now.Sub(m.quietSince) >= after:
			dst = append(dst, m.fire(c, staleKey(after), m.staleAlert(after, now, "%s: no data for %v")))
		}
	}
	if m.heard {
		m.heard, m.heardAt = false, now.UTC()
	}
	return dst
}

// staleAlert has wall times, whatever the samples' own times are.
func (m *Monitor) staleAlert(after time.Duration, now time.Time, format string) Alert {
	silence := now.Sub(m.heardAt).Round(time.Millisecond)
	a := m.newAlert(Stale)
	a.Time, a.ChangeSeq, a.ChangeTime = now.UTC(), m.last.Seq, m.heardAt
	a.Value, a.Threshold = number(silence.Seconds()), number(after.Seconds())
	if silence > time.Second {
		silence = silence.Round(time.Second)
	}
	a.Message = fmt.Sprintf(format, m.series, silence)
	return a
}
