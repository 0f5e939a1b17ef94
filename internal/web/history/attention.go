package history

import (
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
)

// Attention says how much a series needs someone to look at it.
type Attention int

// From the least to the most.
const (
	Calm     Attention = iota
	Input              // there is a warning about its input
	Warning            // an incident is open, or an event is recent
	Critical           // and that is critical
)

// String returns "", "input", "warning" or "critical".
func (a Attention) String() string { return [...]string{"", "input", "warning", "critical"}[a] }

// An event is recent for a day of the data's time, so that one of the night is still
// on top in the morning. Without times it is for a standard window of samples.
const recentTime, recentSamples = 24 * time.Hour, 2000

func attentionTo(a *alerts.Alert) Attention {
	switch a.Severity {
	case alerts.Info:
		return Calm
	case alerts.Critical:
		return Critical
	}
	return Warning
}

// attention returns that of a series whose latest estimate is at now, and the alert
// behind it: the worst, and of those an open incident or else the latest event.
func (r *Record) attention(now Mark, open []alerts.Alert) (worst Attention, cause *alerts.Alert) {
	consider := func(a *alerts.Alert) {
		if level := attentionTo(a); level > worst {
			worst, cause = level, a
		}
	}
	for i := range slices.Backward(open) {
		consider(&open[i])
	}
	for i := range slices.Backward(r.alerts) {
		a := &r.alerts[i]
		if r.timed && time.Unix(0, now.Time).Sub(a.Time) > recentTime || !r.timed && now.Seq-a.Seq > recentSamples {
			break
		}
		if a.State == alerts.Event && (i+1 == len(r.alerts) || !takesBack(&r.alerts[i+1], a)) {
			consider(a)
		}
	}
	if cause != nil {
		return worst, new(*cause)
	}
	if len(r.warnings) > 0 {
		return Input, nil
	}
	return Calm, nil
}

// takesBack reports whether an alert follows up the page just before it with no more than
// information, as the news of a bad print does.
func takesBack(next, page *alerts.Alert) bool {
	return next.Rule == page.Rule && next.Severity == alerts.Info && next.Seq == page.Seq+1
}
