// Package incident is what happens to an alert after an engine has raised it.
//
//	engine ─► alertlog.Log ─► NATS, and a deliver.Receiver for each [[notify]]
//	       └► Store ────────► the API, the dashboard, reminders and renewals
//
// The log says what has happened. The [Store] says what is open now, and what people
// have acknowledged or silenced. None of that reaches back into an engine.
package incident

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
)

// EventTime is how long an incident of events, which nothing resolves, stays open
// after its latest page: long enough for one reminder at the usual four hours.
const EventTime = 6 * time.Hour

// Incident is one trouble of one series. Its times are by the wall clock.
type Incident struct {
	ID     string       `json:"id"`    // of the alert that opened it
	Pages  []Page       `json:"pages"` // the latest few, and never none
	Now    alerts.Alert `json:"now"`   // the latest page, with the numbers of the present
	Opened time.Time    `json:"opened"`
	Closed time.Time    `json:"closed,omitzero"`

	own bool // this process has its series
	// heard is when its owner last spoke of it, or else when it was recalled.
	heard    time.Time
	recalled bool // only the log says that it is open
}

// Page is an alert that opened an incident, or said that it had worsened.
type Page struct {
	Alert alerts.Alert `json:"alert"`
	At    time.Time    `json:"at"`
}

// Latest returns the latest page.
func (in *Incident) Latest() Page { return in.Pages[len(in.Pages)-1] }

// keptPages is ample for the pages that a crash can take back, or a bad print.
const keptPages = 8

// add never changes the slice that a copy of the incident may hold.
func (in *Incident) add(a alerts.Alert, at time.Time) {
	in.Pages, in.Now = slices.Concat(in.Pages[max(len(in.Pages)-keptPages+1, 0):], []Page{{a, at}}), a
}

// rewind drops the pages after the first n.
func (in *Incident) rewind(n int) { in.Pages, in.Now = in.Pages[:n], in.Pages[n-1].Alert }

func (in *Incident) indexOf(alertID string) int {
	return slices.IndexFunc(in.Pages, func(p Page) bool { return p.Alert.ID == alertID })
}

// IDOf returns the id of the incident that an alert opens, continues or ends.
func IDOf(a alerts.Alert) string { return cmp.Or(a.Incident, a.ID) }

// Ends reports whether an alert calls an incident off: a resolution, or an info that
// takes back an event, as the news of a bad print does.
func Ends(a alerts.Alert) bool {
	return a.State == alerts.Resolved || isInfo(a) && a.Incident != "" && a.Incident != a.ID
}

func isInfo(a alerts.Alert) bool { return a.State == alerts.Event && a.Severity == alerts.Info }

// Severities returns every severity, from the least.
func Severities() []string { return []string{alerts.Info, alerts.Warning, alerts.Critical} }

// SeverityOf returns the severity that an alert counts as.
func SeverityOf(a alerts.Alert) string { return cmp.Or(a.Severity, alerts.Warning) }

// Rank returns the place of an alert's severity among [Severities].
func Rank(a alerts.Alert) int { return slices.Index(Severities(), SeverityOf(a)) }

// WorstFirst puts resolutions last, and orders the other alerts by severity and size.
func WorstFirst(a, b alerts.Alert) int {
	if aEnds, bEnds := a.State == alerts.Resolved, b.State == alerts.Resolved; aEnds != bEnds {
		if aEnds {
			return 1
		}
		return -1
	}
	return cmp.Or(cmp.Compare(Rank(b), Rank(a)), cmp.Compare(weight(b), weight(a)))
}

// weight is an alert's size, which counts for more if it stands for many series: as much more
// as the sum of so many independent ones would.
func weight(a alerts.Alert) float64 {
	if a.Quantities == nil {
		return a.Size
	}
	return a.Size * math.Sqrt(max((*a.Quantities)["members"].Value, 1))
}

// NotAfter returns t, or limit if t is later or missing: a feed may have no clock,
// or one that is ahead of ours.
func NotAfter(t, limit time.Time) time.Time {
	if t.IsZero() || t.After(limit) {
		return limit
	}
	return t
}
