package alerts

import (
	"fmt"
	"math"
	"time"

	"github.com/ouwatch/ouwatch/alerts/internal/shift"
)

// shiftKinds returns the shift rules, in the order of [shift.Kind].
func shiftKinds() []string { return []string{TailShift, ScaleShift, DependenceShift} }

// shiftSettings returns nil if no shift rule is on.
func shiftSettings(every map[string]float64) *shift.Settings {
	if len(every) == 0 {
		return nil
	}
	var byKind [shift.Kinds]float64
	for i, kind := range shiftKinds() {
		byKind[i] = every[kind]
	}
	return shift.NewSettings(byKind)
}

// gather keeps a series' first samples, until they are worth a detector.
func (m *Monitor) gather(dst []Alert, s Sample) []Alert {
	const enough = 32
	if m.first = append(m.first, s); len(m.first) < enough {
		return dst
	}
	m.detector = new(shift.Detector)
	for _, s := range m.first {
		if m.detector.Add(s.Value, position{Seq: s.Seq, Time: s.Time}, s.AfterGap) {
			dst = m.closeBlock(dst)
		}
	}
	m.first = nil
	return dst
}

// closeBlock runs the detectors on a full block.
func (m *Monitor) closeBlock(dst []Alert) []Alert {
	var found [shift.Kinds + 1]shift.Change
	for i, c := range m.detector.Close(found[:0], m.rules.shifts) {
		dst = append(dst, m.shiftAlert(c, i))
	}
	return dst
}

func (m *Monitor) shiftAlert(c shift.Change, nth int) Alert {
	a := m.newAlert(shiftKinds()[c.Kind])
	a.State, a.ID = Event, m.id(a.Rule, int64(nth))
	a.ChangeSeq, a.ChangeTime = c.Since.Seq, m.timeOf(c.Since)
	a.Before, a.After = number(c.Before), number(c.After)
	choose := func(up, down string) string {
		if c.Up {
			return up
		}
		return down
	}
	a.Direction = choose(Up, Down)
	var what, values string
	switch c.Kind {
	case shift.Tail:
		a.Param, what = "stable.alpha", choose("tails grew lighter", "tails grew heavier")
		values = fmt.Sprintf("tail index %.2f → %.2f", c.Before, c.After)
	case shift.Scale:
		a.Param, what = "stable.scale", choose("volatility rose", "volatility fell")
		values = fmt.Sprintf("scale %.3g → %.3g", c.Before, c.After)
		if c.OfNoise {
			a.Param, values = "noise.scale", "noise "+values
		}
	default:
		a.Param, what = fmt.Sprintf("floc.%d", c.Lag), "memory changed"
		digits := 2
		if math.Abs(c.After-c.Before) < 0.02 {
			digits = 4
		}
		values = fmt.Sprintf("FLOC at lag %d %.*f → %.*f", c.Lag, digits, c.Before, digits, c.After)
	}
	a.Message = fmt.Sprintf("%s: %s at %s, %s", m.series, what, onset(a), values)
	return a
}

// onset says when a change began, as finely as the series' pace warrants.
func onset(a Alert) string {
	const month = 31 * 24 * 3600
	switch since1970 := a.ChangeTime.Unix(); {
	case a.ChangeTime.IsZero():
		return fmt.Sprintf("sample %d", a.ChangeSeq)
	case since1970 >= 0 && since1970 < month: // seconds from the start of a recording
		return fmt.Sprintf("%.3f s", float64(a.ChangeTime.UnixNano())/1e9)
	case a.Time.Sub(a.ChangeTime) < 10*time.Minute:
		return a.ChangeTime.Format("2006-01-02 15:04:05 UTC")
	}
	return a.ChangeTime.Format("2006-01-02 15:04 UTC")
}
