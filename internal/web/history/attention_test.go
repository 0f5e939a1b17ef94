package history

import (
	"fmt"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
)

func TestAttention(t *testing.T) {
	now := time.Unix(1_700_000_000, 0)
	shock := func(severity string, ago time.Duration) alerts.Alert {
		return alerts.Alert{Rule: alerts.Shock, State: alerts.Event, Severity: severity, Time: now.Add(-ago)}
	}
	incident := func(state, severity string) alerts.Alert {
		return alerts.Alert{Rule: alerts.Drift, State: state, Severity: severity, Incident: "i", Time: now.Add(-30 * recentTime)}
	}
	warning, critical := incident(alerts.Firing, alerts.Warning), incident(alerts.Firing, alerts.Critical)
	for name, c := range map[string]struct {
		alerts   []alerts.Alert
		doubtful bool
		want     Attention
		cause    string // its place in alerts
	}{
		"nothing":               {nil, false, Calm, ""},
		"doubtful input":        {nil, true, Input, ""},
		"a recent shock":        {[]alerts.Alert{shock(alerts.Warning, time.Hour)}, true, Warning, "0"},
		"an old shock":          {[]alerts.Alert{shock(alerts.Critical, recentTime+time.Hour)}, false, Calm, ""},
		"a bad print":           {[]alerts.Alert{shock(alerts.Warning, time.Hour), shock(alerts.Info, time.Hour)}, false, Calm, ""},
		"the worse of two":      {[]alerts.Alert{shock(alerts.Critical, time.Hour), shock(alerts.Warning, 0)}, false, Critical, "0"},
		"an old, open incident": {[]alerts.Alert{warning, shock(alerts.Warning, 0)}, false, Warning, "0"},
		"an escalation":         {[]alerts.Alert{warning, critical}, false, Critical, "1"},
		"a resolution":          {[]alerts.Alert{warning, critical, incident(alerts.Resolved, alerts.Critical)}, false, Calm, ""},
	} {
		b := NewLive()
		e, sink := observed(t, b, quick())
		e.Push(engine.Sample{Series: "s", Value: 1, Time: now.UnixNano(), Timed: true})
		for i, a := range c.alerts {
			a.ID, a.Watch, a.Series, a.Seq = fmt.Sprint(i), "w", "s", int64(i)
			sink.Alert(a)
		}
		estimate := &engine.Estimate{Series: "s", Seq: 9, Time: now}
		if c.doubtful {
			estimate.Warnings = []engine.Warning{{Code: "clipped"}}
		}
		sink.Estimate(estimate)
		s, cause := b.Record("w", "s").Summary(), ""
		if s.Cause != nil {
			cause = s.Cause.ID
		}
		if s.Attention != c.want || cause != c.cause {
			t.Errorf("%s: got %q for the alert %q, want %q for %q", name, s.Attention, cause, c.want, c.cause)
		}
	}
}
