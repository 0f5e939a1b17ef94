package prices

import (
	"fmt"
	"math"
	"time"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/internal/base/span"
	"github.com/ouwatch/ouwatch/internal/market"
)

// gist returns the shortest run that holds most of another, so that one jump is not
// told as the work of an hour.
func (t *shockTracker) gist(r run) run {
	const most = 0.8
	var sum float64
	for length := 1; length < r.length; length++ {
		if sum += t.Recent[len(t.Recent)-length].Return; sum/r.sum >= most {
			return run{length: length, sum: sum}
		}
	}
	return r
}

// alert tells of an episode's move, from its start to a step.
func (t *shockTracker) alert(series *rule.Series, e *episode, s *step) rule.Alert {
	move := s.to.Level - e.Start.Level
	a := t.shared.event(series, t.check.Label, e.Start.At, s.to.At, move, e.Unit)
	a.Size = math.Abs(move) / e.Unit
	if e.Open == nil {
		a.Message = fmt.Sprintf("%s %s %s", series.Name, t.shared.moved(move), t.compare(&a, move))
	} else {
		a.Message = fmt.Sprintf("%s %s %s in all; at the last page it was %s", series.Name, t.shared.moved(move), during(&a), t.shared.size(*e.Open.Value))
	}
	if s.split != (market.Split{}) {
		a.Message += ": this may be a split of " + s.split.String()
	}
	addBreadth(series, &a)
	return a
}

// compare says how long the first move of an episode took, and how unusual it is.
func (t *shockTracker) compare(a *rule.Alert, move float64) string {
	moves := t.Recent[len(t.Recent)-int(min(a.Seq-a.ChangeSeq+1, int64(len(t.Recent)))):]
	var squares float64
	gaps := false
	for _, m := range moves {
		squares, gaps = squares+m.Usual*m.Usual, gaps || m.Gap
	}
	when, usual := during(a), "what is usual"
	switch step := t.shared.Volatility.Step(); {
	case gaps && len(moves) == 1:
		when, usual = "across a break of "+span.Words(a.Time.Sub(a.ChangeTime)), "what is usual for one"
	case gaps:
		when += " that span a break"
	case step > 0 && step < 12*time.Hour:
		usual += " at this hour"
	}
	times := math.Abs(move) / math.Sqrt(squares)
	a.Add("times_usual", times, "")
	return fmt.Sprintf("%s, %.0f times %s", when, times, usual)
}

func (t *shockTracker) badPrintAlert(series *rule.Series, e *episode, s *step) rule.Alert {
	a := t.shared.event(series, rule.Label{Rule: Shock, Severity: rule.Info}, e.Start.At, s.to.At, s.confirmed, math.NaN())
	a.State, a.ID, a.Incident = rule.Event, series.ID(Shock, 0), e.Open.ID
	a.Message = fmt.Sprintf("%s %s and came straight back: a probable bad print", series.Name, t.shared.moved(*e.Open.Value))
	return a
}

// pageBelowZero pages once for prices below 0, until there is another sample.
func (t *shockTracker) pageBelowZero(series *rule.Series, s *step) {
	if t.BelowZero {
		return
	}
	a := t.shared.event(series, rule.Label{Rule: Shock, Severity: rule.Higher(t.check.Severity)}, s.from, s.to.At, math.Inf(-1), math.NaN())
	a.State, a.ID, a.Quantities = rule.Event, series.ID(Shock+" below zero", 0), nil
	a.Message = series.Name + " fell below 0, where it has no log return: if that is real, watch it with the transform diff, and if it is a code, ignore it"
	series.Raise(a)
	t.BelowZero = true
}
