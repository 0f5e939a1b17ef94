package deliver

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/ouwatch/ouwatch/alerts"
)

const (
	// groupLimit keeps a webhook's body under the megabyte that servers often allow.
	groupLimit = 1000
	// groupNamed is how many of a group's alerts its text names: a phone's screen.
	groupNamed = 5
)

// group is what a webhook gets for several alerts that came together.
type group struct {
	Type     string         `json:"type"` // always "group"
	Count    int            `json:"count"`
	Severity string         `json:"severity"` // of the worst
	Message  string         `json:"message"`
	Alerts   []alerts.Alert `json:"alerts"` // in the order in which they were raised
}

func webhookMessage(list []notice) any {
	if len(list) == 1 {
		return list[0].Alert
	}
	g := group{
		Type: "group", Count: len(list), Severity: orDefault(slices.MinFunc(list, worstFirst).Severity),
		Message: strings.Join(summary(list, line), "\n"),
	}
	for _, n := range list {
		g.Alerts = append(g.Alerts, n.Alert)
	}
	return g
}

// summary returns the lines of text for some alerts. Of several, it names the
// worst and counts the rest.
func summary(list []notice, line func(alerts.Alert) string) []string {
	if len(list) == 1 {
		return []string{line(list[0].Alert)}
	}
	series := map[[2]string]bool{}
	for _, n := range list {
		series[[2]string{n.Watch, n.Series}] = true
	}
	lines := []string{fmt.Sprintf("%d alerts on %d series", len(list), len(series))}
	sorted := slices.SortedStableFunc(slices.Values(list), worstFirst)
	named := min(len(sorted), groupNamed)
	for _, n := range sorted[:named] {
		lines = append(lines, line(n.Alert))
	}
	if rest := sorted[named:]; len(rest) > 0 {
		lines = append(lines, fmt.Sprintf("and %d more: %s", len(rest), tally(rest)))
	}
	return lines
}

// line names a severity unless it is the default, so that the text of a rule that
// sets none stays as people's filters know it.
func line(a alerts.Alert) string {
	prefix := label(a)
	if orDefault(a.Severity) != alerts.Warning {
		prefix = a.Severity + ": " + prefix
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

// worstFirst puts resolutions last, and orders the others by severity and size.
func worstFirst(a, b notice) int {
	if aEnds, bEnds := a.State == alerts.Resolved, b.State == alerts.Resolved; aEnds != bEnds {
		if aEnds {
			return 1
		}
		return -1
	}
	return cmp.Or(cmp.Compare(rank(b.Severity), rank(a.Severity)), cmp.Compare(size(b.Alert), size(a.Alert)))
}

// size is how far an alert's number is from what it was held against, as a share
// of the larger of the two, so that rules with different units compare.
func size(a alerts.Alert) float64 {
	from, to := a.Before, a.After
	if a.Value != nil && a.Threshold != nil {
		from, to = a.Threshold, a.Value
	}
	if from == nil || to == nil || *from == *to {
		return 0
	}
	return math.Abs(*to-*from) / max(math.Abs(*to), math.Abs(*from))
}
