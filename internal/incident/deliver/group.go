package deliver

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/incident"
)

const (
	// groupLimit keeps a webhook's body under the megabyte that servers often allow.
	groupLimit = 1000
	// digestLimit is how many alerts one message to Slack may count.
	digestLimit = 10_000
	// groupNamed is how many of a group's alerts its text names: a phone's screen.
	groupNamed = 5
	// namedInFull is how many a message to Slack names, if those are all.
	namedInFull = 25
)

// group is what a webhook gets for several alerts that came together.
type group struct {
	Type     string         `json:"type"` // always "group"
	Count    int            `json:"count"`
	Severity string         `json:"severity"` // of the worst
	Message  string         `json:"message"`
	Alerts   []webhookAlert `json:"alerts"` // in the order in which they were raised
}

// webhookAlert is an alert as on NATS, and says so if it is a reminder.
type webhookAlert struct {
	alerts.Alert
	Reminder int `json:"reminder,omitempty"`
}

func webhookMessage(list []notice) any {
	g := group{Type: "group", Count: len(list)}
	for _, n := range list {
		g.Alerts = append(g.Alerts, webhookAlert{n.Alert, n.reminder})
	}
	if len(list) == 1 {
		return g.Alerts[0]
	}
	sorted := worstFirst(list)
	g.Severity = incident.SeverityOf(sorted[0].Alert)
	g.Message = strings.Join(digest(slices.Collect(slices.Chunk(sorted, 1)), groupNamed, func(one []notice) string { return line(one[0]) }), "\n")
	return g
}

func worstFirst(list []notice) []notice {
	return slices.SortedStableFunc(slices.Values(list), func(a, b notice) int { return incident.WorstFirst(a.Alert, b.Alert) })
}

// digest returns the lines of text for some causes, each of one or more notices. It
// gives a line to the first so many, and counts the rest.
func digest(causes [][]notice, named int, line func([]notice) string) []string {
	if len(causes) == 1 {
		return []string{line(causes[0])}
	}
	all, series := slices.Concat(causes...), map[[2]string]bool{}
	for _, n := range all {
		series[[2]string{n.Watch, n.Series}] = true
	}
	lines := []string{fmt.Sprintf("%d alerts on %d series", len(all), len(series))}
	named = min(named, len(causes))
	for _, cause := range causes[:named] {
		lines = append(lines, line(cause))
	}
	if rest := slices.Concat(causes[named:]...); len(rest) > 0 {
		lines = append(lines, fmt.Sprintf("and %d more: %s", len(rest), tally(rest)))
	}
	return lines
}

// line names a severity unless it is the default, so that the text of a rule that
// sets none stays as people's filters know it.
func line(a notice) string {
	prefix := label(a.Alert)
	if incident.SeverityOf(a.Alert) != alerts.Warning {
		prefix = a.Severity + ": " + prefix
	}
	if a.reminder > 0 {
		prefix = "reminder: " + prefix
	}
	return fmt.Sprintf("[%s] %s (watch %s)", prefix, a.Message, a.Watch)
}

func label(a alerts.Alert) string {
	if a.State == alerts.Event {
		return a.Rule
	}
	return a.Rule + " " + a.State
}

// tally gives, for instance, "40 scale_shift, 6 stale firing".
func tally(list []notice) string {
	counts := map[string]int{}
	for _, n := range list {
		counts[label(n.Alert)]++
	}
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		parts = append(parts, fmt.Sprint(counts[name], " ", name))
	}
	return strings.Join(parts, ", ")
}
