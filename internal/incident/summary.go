package incident

import (
	"cmp"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
)

// Summary is an open incident as people see it: the axes of a sensor are one.
type Summary struct {
	ID       string    `json:"id"` // of the axis that has been open longest
	Watch    string    `json:"watch"`
	Series   string    `json:"series"` // the sensor, if there are several axes
	Axes     []string  `json:"axes,omitempty"`
	Rule     string    `json:"rule"`
	Severity string    `json:"severity"`
	Since    time.Time `json:"since"`
	Paged    time.Time `json:"paged"`
	Until    time.Time `json:"until,omitzero"` // when an incident of events will close
	Acked    bool      `json:"acked"`
	Silenced bool      `json:"silenced"`

	// These are of the worst axis, as it stands now.
	Message   string   `json:"message"`
	Alert     string   `json:"alert"` // the id of its latest page
	Size      float64  `json:"size,omitempty"`
	Value     *float64 `json:"value,omitempty"`
	Threshold *float64 `json:"threshold,omitempty"`

	members []Incident
	worst   alerts.Alert
}

// Summaries returns the open incidents, the worst first.
func (s *Store) Summaries() []Summary {
	open := s.where(func(*Incident) bool { return true })
	slices.SortFunc(open, func(a, b Incident) int { return cmp.Or(a.Opened.Compare(b.Opened), cmp.Compare(a.ID, b.ID)) })
	list := []Summary{}
	for _, members := range ByCause(s, open, func(in Incident) alerts.Alert { return in.Now }) {
		list = append(list, s.summarise(members))
	}
	slices.SortStableFunc(list, func(a, b Summary) int { return WorstFirst(a.worst, b.worst) })
	return list
}

func (s *Store) summarise(members []Incident) Summary {
	worst := slices.MinFunc(members, func(a, b Incident) int { return WorstFirst(a.Now, b.Now) }).Now
	sum := Summary{
		ID: members[0].ID, Watch: worst.Watch, Series: worst.Series, Rule: worst.Rule, Severity: SeverityOf(worst),
		Since: members[0].Opened.UTC(), Acked: true, Silenced: true,
		Message: worst.Message, Alert: worst.ID, Size: worst.Size, Value: worst.Value, Threshold: worst.Threshold,
		members: members, worst: worst,
	}
	for _, in := range members {
		sum.Acked, sum.Silenced = sum.Acked && s.IsAcked(in.Now), sum.Silenced && s.Silences(in.Now)
		if at := in.Latest().At; at.After(sum.Paged) {
			sum.Paged = at.UTC()
		}
		if len(members) > 1 {
			sum.Series, sum.Axes = s.CauseOf(worst).Sensor, append(sum.Axes, in.Now.Series)
		}
	}
	if slices.Sort(sum.Axes); worst.State == alerts.Event {
		sum.Until = sum.Paged.Add(EventTime)
	}
	return sum
}

// Find returns the open incident that has an id, on any axis, or a page with that id.
func (s *Store) Find(id string) (Summary, bool) {
	for _, sum := range s.Summaries() {
		if slices.ContainsFunc(sum.members, func(in Incident) bool { return in.ID == id || in.indexOf(id) >= 0 }) {
			return sum, true
		}
	}
	return Summary{}, false
}
