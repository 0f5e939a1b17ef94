package prices

import (
	"fmt"
	"math"
	"time"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/internal/base/span"
)

// event starts an alert about the move that followed a position.
func (t *shockTracker) event(series *rule.Series, from rule.Position, move float64, severity string) rule.Alert {
	a := series.NewAlert(rule.Label{Rule: Shock, Severity: severity})
	a.State, a.ID = rule.Event, series.ID(Shock, 0)
	a.ChangeSeq, a.ChangeTime = from.Seq+1, series.TimeOf(from)
	a.Direction, a.Value = rule.Down, rule.Number(move)
	if move > 0 {
		a.Direction = rule.Up
	}
	return a
}

// gist returns the shortest run that holds most of another, so that one jump is not
// told as the work of an hour.
func (t *shockTracker) gist(r run) run {
	const most = 0.8
	var sum float64
	for length := 1; length < r.length; length++ {
		if sum += t.Recent[len(t.Recent)-length].Return; sum/r.sum >= most {
			return run{length, sum, r.score * sum / r.sum}
		}
	}
	return r
}

func (t *shockTracker) shockAlert(series *rule.Series, r run, severity string) rule.Alert {
	r = t.gist(r)
	moves := t.Recent[len(t.Recent)-r.length:]
	var squares float64
	gaps := false
	for _, move := range moves {
		squares += move.Usual * move.Usual
		gaps = gaps || move.Gap
	}
	a := t.event(series, moves[0].From, r.sum, severity)
	a.Threshold = rule.Number(math.Abs(r.sum) * t.Threshold.Over(shockFloor) / r.score)
	step := t.shared.Volatility.Step()
	during, usual := "in "+span.Count(r.length, "sample"), "what is usual"
	if step > 0 {
		during = "in " + span.Words(a.Time.Sub(a.ChangeTime))
	}
	switch {
	case gaps && r.length == 1:
		during, usual = "across a break of "+span.Words(a.Time.Sub(a.ChangeTime)), "what is usual for one"
	case gaps:
		during += " that span a break"
	case step > 0 && step < 12*time.Hour:
		usual += " at this hour"
	}
	a.Message = fmt.Sprintf("%s %s %s, %.0f times %s", series.Name, t.shared.moved(r.sum), during, math.Abs(r.sum)/math.Sqrt(squares), usual)
	if t.Episode.Escalated {
		a.Message += ", and far worse than at the last alert"
	}
	return a
}

func (t *shockTracker) badPrintAlert(series *rule.Series, printed float64) rule.Alert {
	a := t.event(series, t.Recent[len(t.Recent)-1].From, t.shared.move.Return, rule.Info)
	a.Incident = t.Episode.Page
	a.Message = fmt.Sprintf("%s %s and came straight back: a probable bad print", series.Name, t.shared.moved(printed))
	return a
}

func (t *shockTracker) splitAlert(series *rule.Series, ratio string) rule.Alert {
	a := t.event(series, series.Previous, t.shared.move.Return, rule.Info)
	a.Message = fmt.Sprintf("%s %s overnight: a probable split of %s", series.Name, t.shared.moved(t.shared.move.Return), ratio)
	return a
}

// moved returns words such as "fell 1.8%".
func (r *returns) moved(sum float64) string {
	verb := "fell"
	if sum > 0 {
		verb = "rose"
	}
	if !r.logReturns {
		return verb + " by " + rule.Figure(math.Abs(sum))
	}
	percent := 100 * math.Abs(math.Expm1(sum))
	if percent < 1 {
		return fmt.Sprintf("%s %.2g%%", verb, percent)
	}
	return fmt.Sprintf("%s %.1f%%", verb, percent)
}

// splitRatios are the ratios in which shares are commonly split or joined.
var splitRatios = [][2]float64{
	{3, 2}, {2, 1}, {5, 2}, {3, 1}, {4, 1}, {5, 1}, {6, 1}, {7, 1}, {8, 1}, {10, 1}, {12, 1}, {15, 1},
	{20, 1}, {25, 1}, {30, 1}, {40, 1}, {50, 1}, {100, 1},
}

const (
	// minSplit is a little under ln(3/2), the least move that a split makes.
	minSplit = 0.35
	// A price moves overnight besides: by up to splitScales of its scale, within
	// these shares of itself. The more slack, the more crashes would pass for splits.
	splitScales, minSplitSlack, maxSplitSlack = 3, 0.02, 0.05
	// overnight is the least time that a split takes.
	overnight = 3 * time.Hour
)

// splitRatio returns the ratio, such as "7:1", of a split that would explain the
// latest return, or "".
func (t *shockTracker) splitRatio(series *rule.Series) string {
	r := t.shared.move.Return
	if math.Abs(r) < minSplit || !t.shared.logReturns || time.Duration(series.Last.Time-series.Previous.Time) < overnight {
		return ""
	}
	slack := min(max(splitScales*t.shared.move.Scale, minSplitSlack), maxSplitSlack)
	for _, ratio := range splitRatios {
		switch split := math.Log(ratio[0] / ratio[1]); {
		case math.Abs(r+split) <= slack:
			return fmt.Sprintf("%g:%g", ratio[0], ratio[1])
		case math.Abs(r-split) <= slack && ratio[1] == 1: // shares are joined only in whole numbers
			return fmt.Sprintf("1:%g", ratio[0])
		}
	}
	return ""
}
