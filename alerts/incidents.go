package alerts

import "github.com/ouwatch/ouwatch/alerts/internal/rule"

// The reasons to abandon an incident.
const (
	ruleGone   = "its rule was changed or removed"
	seriesGone = "the series is no longer watched"
)

// Firing appends to dst the latest alert of each incident that is firing.
func (m *Monitor) Firing(dst []Alert) []Alert {
	for c := range m.open {
		if c.Open.State == Firing {
			dst = append(dst, *c.Open)
		}
	}
	return dst
}

// Incidents appends to dst each open incident as it stands now: its latest alert, with
// the present size, value and message. It includes the episodes of events, such as shocks.
func (m *Monitor) Incidents(dst []Alert) []Alert {
	for c := range m.open {
		dst = append(dst, c.Current())
	}
	return dst
}

// Retire resolves every open incident, for a series that is no longer watched,
// and appends the alerts to dst.
func (m *Monitor) Retire(dst []Alert) []Alert { return m.abandonAll(dst, seriesGone) }

// Withdraw is [Monitor.Retire] for rules that are being removed.
func (m *Monitor) Withdraw(dst []Alert) []Alert { return m.abandonAll(dst, ruleGone) }

// BeginHistory says that the samples to come are past data. Until [Monitor.EndHistory]
// every alert is historical, and no silence counts.
func (m *Monitor) BeginHistory() { m.series.Historical = true }

// EndHistory says that live data begins. It appends to dst one more alert for each
// incident that is still open, which receivers have yet to hear of.
func (m *Monitor) EndHistory(dst []Alert) []Alert {
	m.resolveOrphans()
	m.series.Historical = false
	m.forgetMoves()
	for c := range m.open {
		m.series.GoLive(c)
	}
	return m.series.HandOver(dst)
}

// Unwatched takes the alerts of a sample that came long after the history's end. Its move
// was made before anyone was watching, so the events among them become historical too.
func (m *Monitor) Unwatched(raised []Alert) {
	for i := range raised {
		raised[i].Historical = raised[i].State == Event
	}
	m.forgetMoves()
}

func (m *Monitor) forgetMoves() {
	for t := range offering[rule.Forgetter](m) {
		t.ForgetMoves(&m.series)
	}
}

func (m *Monitor) abandonAll(dst []Alert, why string) []Alert {
	for c := range m.open {
		m.abandon(c, why)
	}
	m.orphans = nil
	return m.series.HandOver(dst)
}

// resolveOrphans ends the incidents whose rules were gone at Load.
func (m *Monitor) resolveOrphans() {
	for i := range m.orphans {
		m.abandon(&m.orphans[i], ruleGone)
	}
	m.orphans = nil
}

func (m *Monitor) abandon(c *rule.Incident, why string) {
	if k, _ := findKind(c.Open.Rule); k.WallClock {
		m.series.AbandonAt(c, m.series.Now.UTC(), why)
	} else {
		m.series.Abandon(c, why)
	}
}

// open yields the incidents that are open.
func (m *Monitor) open(yield func(*rule.Incident) bool) {
	for t := range offering[interface {
		EachIncident(func(*rule.Incident) bool)
	}](m) {
		for c := range t.EachIncident {
			if c.Open != nil && !yield(c) {
				return
			}
		}
	}
	for i := range m.orphans {
		if !yield(&m.orphans[i]) {
			return
		}
	}
}
