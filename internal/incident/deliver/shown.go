package deliver

import (
	"cmp"
	"maps"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
)

// shown is what Alertmanager was last told of each incident or event.
//
// Alertmanager knows an alert by its labels. To it an escalation, or the news that
// a shock was a bad print, is another alert, and the first would stay active beside
// it until it expired. So the first is ended in the same request.
type shown map[string]posted

type posted struct {
	notice
	at time.Time
}

// story returns what an alert and its follow-ups have in common.
func story(a alerts.Alert) string { return cmp.Or(a.Incident, a.ID) }

// withEndings returns the notices, each after the end of the one that it replaces.
func (s shown) withEndings(list []notice, now time.Time) (all []notice) {
	earlier := map[string]notice{} // in this list
	for _, n := range list {
		old, ok := earlier[story(n.Alert)]
		if !ok {
			old = s[story(n.Alert)].notice
		}
		if replaces(n.Alert, old.Alert) {
			old.State, old.raisedAt, old.startsAt = alerts.Resolved, now, notAfter(old.startsAt, now)
			all = append(all, old)
		}
		all, earlier[story(n.Alert)] = append(all, n), n
	}
	return all
}

func replaces(next, old alerts.Alert) bool {
	switch {
	case old.State != alerts.Firing && old.State != alerts.Event:
		return false
	case next.State == alerts.Firing && rank(next.Severity) < rank(old.Severity):
		return false // a resend of the escalation has overtaken it
	}
	return !maps.Equal(labels(next), labels(old))
}

// note takes the notices that Alertmanager has accepted.
func (s shown) note(list []notice, now time.Time) {
	for _, n := range list {
		n.settled = nil
		s[story(n.Alert)] = posted{n, now}
	}
}

// expire forgets what was posted before a time.
func (s shown) expire(before time.Time) {
	maps.DeleteFunc(s, func(_ string, p posted) bool { return p.at.Before(before) })
}
