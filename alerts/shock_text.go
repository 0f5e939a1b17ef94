package alerts

import (
	"fmt"
	"math"
	"time"

	"github.com/ouwatch/ouwatch/internal/base/span"
	"github.com/ouwatch/ouwatch/rolling"
)

// event starts an alert about the move that followed a position.
func (t *shockTracker) event(m *Monitor, from position, move float64, severity string) Alert {
	a := m.newAlert(voice{Shock, severity})
	a.State, a.ID = Event, m.id(Shock, 0)
	a.ChangeSeq, a.ChangeTime = from.Seq+1, m.timeOf(from)
	a.Direction, a.Value = Down, number(move)
	if move > 0 {
		a.Direction = Up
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

func (t *shockTracker) shockAlert(m *Monitor, r run, severity string) Alert {
	r = t.gist(r)
	moves := t.Recent[len(t.Recent)-r.length:]
	var squares float64
	gaps := false
	for _, move := range moves {
		squares += move.Usual * move.Usual
		gaps = gaps || move.Gap
	}
	a := t.event(m, moves[0].From, r.sum, severity)
	a.Threshold = number(math.Abs(r.sum) * t.Hurdle.over(shockFloor) / r.score)
	step := m.returns.Step()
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
	a.Message = fmt.Sprintf("%s %s %s, %.0f times %s", m.series, m.moved(r.sum), during, math.Abs(r.sum)/math.Sqrt(squares), usual)
	if t.Episode.Escalated {
		a.Message += ", and far worse than at the last alert"
	}
	return a
}

func (t *shockTracker) badPrintAlert(m *Monitor, printed float64) Alert {
	a := t.event(m, t.Recent[len(t.Recent)-1].From, m.move.Return, Info)
	a.Incident = t.Episode.Page
	a.Message = fmt.Sprintf("%s %s and came straight back: a probable bad print", m.series, m.moved(printed))
	return a
}

func (t *shockTracker) splitAlert(m *Monitor, ratio string) Alert {
	a := t.event(m, m.previous, m.move.Return, Info)
	a.Message = fmt.Sprintf("%s %s overnight: a probable split of %s", m.series, m.moved(m.move.Return), ratio)
	return a
}

// logReturns reports whether the samples are the logarithms of ratios of prices.
func (m *Monitor) logReturns() bool {
	return m.rules.watch.Transform == rolling.LogReturn || m.rules.watch.Transform == "log,diff"
}

// moved returns words such as "fell 1.8%".
func (m *Monitor) moved(sum float64) string {
	verb := "fell"
	if sum > 0 {
		verb = "rose"
	}
	if !m.logReturns() {
		return verb + " by " + figure(math.Abs(sum))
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
func splitRatio(m *Monitor) string {
	r := m.move.Return
	if math.Abs(r) < minSplit || !m.logReturns() || time.Duration(m.last.Time-m.previous.Time) < overnight {
		return ""
	}
	slack := min(max(splitScales*m.move.Scale, minSplitSlack), maxSplitSlack)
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
