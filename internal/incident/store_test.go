package incident

import (
	"testing"

	"github.com/ouwatch/ouwatch/alerts"
)

func alert(series, id, incident, state, severity string) alerts.Alert {
	return alerts.Alert{Watch: "w", Series: series, Rule: "r", ID: id, Incident: incident, State: state, Severity: severity, Message: id}
}

func TestIncidentLastsFromItsFirstAlertToItsResolution(t *testing.T) {
	s := NewStore()
	s.Restore([]alerts.Alert{alert("b", "other", "other", alerts.Firing, alerts.Warning)})
	s.Apply(alert("a", "1", "1", alerts.Firing, alerts.Warning))
	s.Apply(alert("a", "2", "1", alerts.Firing, alerts.Critical))
	if got := s.Firing("w", "a"); len(got) != 1 || got[0].ID != "2" || len(s.Own()) != 2 {
		t.Errorf("firing: %v", got)
	}
	s.Apply(alert("a", "3", "1", alerts.Resolved, alerts.Critical))
	s.Release("w", "b")
	if got := s.Own(); len(got) != 0 {
		t.Errorf("still open: %v", got)
	}
}
