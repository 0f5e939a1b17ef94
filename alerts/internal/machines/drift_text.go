package machines

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
)

// alert says what has moved, from what and since when, the worst first.
func (t *driftTracker) alert(series *rule.Series, moves []move, severity string, lookup rule.Lookup) rule.Alert {
	moves = slices.DeleteFunc(slices.Clone(moves), func(m move) bool { return m.margins < 1 })
	slices.SortStableFunc(moves, func(a, b move) int { return cmp.Compare(b.margins, a.margins) })
	worst := moves[0]

	a := series.NewAlert(rule.Label{Rule: Drift, Severity: severity})
	a.Param, a.Direction = worst.sign.param, rule.Down
	if worst.to > worst.from {
		a.Direction = rule.Up
	}
	a.Before, a.After, a.Value = rule.Number(worst.from), rule.Number(worst.to), rule.Number(worst.to)
	a.ChangeSeq, a.ChangeTime = t.Since.Seq, series.TimeOf(t.Since)
	if t.Open != nil {
		a.ChangeSeq, a.ChangeTime = t.Open.ChangeSeq, t.Open.ChangeTime
	}
	var signs []string
	for _, move := range moves {
		values := fmt.Sprintf("%s %s → %s", move.sign.name, rule.Figure(move.from), rule.Figure(move.to))
		if move.sign.words != "" {
			values = fmt.Sprintf("%s (%s)", move.sign.words, values)
		}
		signs = append(signs, values)
	}
	a.Message = fmt.Sprintf("%s: away from its baseline since %s: %s", series.Name, rule.Onset(a), strings.Join(signs, ", "))
	if hz, _, ok := lookup(knockHz); ok && series.Timed {
		a.Message += fmt.Sprintf("; it knocks at %.4g Hz", hz)
	} else if ok {
		a.Message += fmt.Sprintf("; it knocks every %.4g samples", 1/hz)
	}
	return a
}

// closing returns the alert that ends the open incident.
func (t *driftTracker) closing(series *rule.Series, words string) rule.Alert {
	a := series.NewAlert(rule.Label{Rule: Drift, Severity: t.Open.Severity})
	a.Param, a.Direction, a.Before = t.Open.Param, t.Open.Direction, t.Open.Before
	a.Message = series.Name + " " + words
	return a
}
