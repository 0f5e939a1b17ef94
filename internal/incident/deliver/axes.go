package deliver

import (
	"slices"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/incident"
)

// muchLarger is the factor in size at which another axis is news after all.
const muchLarger = 2

// toldAxes spares people a message for each axis of a sensor, where those fire or
// resolve at different times. It holds the firing alerts that a chat has been told of
// or spared, by cause. A restart forgets them, which at worst costs a message.
type toldAxes map[incident.Cause][]alerts.Alert

// covers reports whether an alert adds nothing to what another axis has said.
func (t toldAxes) covers(s *incident.Store, n *notice) bool {
	return !n.again && slices.ContainsFunc(t[s.CauseOf(n.Alert)], func(told alerts.Alert) bool {
		switch {
		case told.Series == n.Series || !s.IsOpen(told.Incident):
			return false
		case n.State == alerts.Resolved:
			return true // the last axis will say that it is over
		}
		// Whoever has acknowledged the incident is told that it has spread.
		return n.State == alerts.Firing && !s.IsAcked(told) &&
			incident.Rank(n.Alert) <= incident.Rank(told) && n.Size <= muchLarger*told.Size && n.ID == n.Incident
	})
}

func (t toldAxes) note(s *incident.Store, a alerts.Alert) {
	cause := s.CauseOf(a)
	if cause.Sensor == a.Series {
		return
	}
	t[cause] = slices.DeleteFunc(t[cause], func(told alerts.Alert) bool { return told.Incident == a.Incident || !s.IsOpen(told.Incident) })
	if a.State == alerts.Firing {
		t[cause] = append(t[cause], a)
	}
	if len(t[cause]) == 0 {
		delete(t, cause)
	}
}
