// Package limits has the rules whose limits the user sets outright.
package limits

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/internal/maths"
)

// Threshold is the rule for an estimate that is past a level.
const Threshold = "threshold"

// Without a hysteresis key, an incident ends when the estimate is back by
// clearErrors standard errors, which an estimate that only hovers rarely is.
// An estimate without an error must be back by clearShare of the level. A
// parameter's range may leave no room for that (α ≤ 2), so clearStreak
// estimates in a row on the safe side end it too.
const (
	clearErrors = 3
	clearShare  = 0.05
	clearStreak = 100
)

// ThresholdKind describes the rule.
func ThresholdKind() rule.Kind {
	return rule.Kind{
		Name: Threshold, Help: "an estimate is above or below a level",
		Keys:     []string{"param", "above", "below", "for", "hysteresis"},
		Repeats:  true,
		Examples: []string{`param = "stable.alpha", below = 1.5, for = 2`},
		Compile:  compileThreshold,
	}
}

// threshold is one side of a threshold rule.
type threshold struct {
	rule.Label
	param      string
	direction  string // Up for above, Down for below
	level      float64
	count      int     // estimates in a row that open an incident
	hysteresis float64 // NaN when left out
}

// key identifies the threshold across changes of config.
func (t threshold) Key() string {
	return fmt.Sprintf("%s %s %s %v", Threshold, t.param, t.side(), t.level)
}

func (t threshold) NewTracker() rule.Tracker { return &thresholdTracker{check: &t} }

func (t threshold) side() string {
	if t.direction == rule.Up {
		return "above"
	}
	return "below"
}

// excess is how far the value is past the level; negative on the safe side.
func (t threshold) excess(value float64) float64 {
	if t.direction == rule.Up {
		return value - t.level
	}
	return t.level - value
}

// cleared reports whether an estimate on the safe side, the latest of streak,
// ends an incident.
func (t threshold) cleared(value, se float64, streak int) bool {
	back := -t.excess(value)
	switch {
	case !math.IsNaN(t.hysteresis):
		return back >= t.hysteresis
	case streak >= clearStreak:
		return true
	case se > 0:
		return back >= clearErrors*se
	case t.level == 0:
		return back >= clearShare
	}
	return back >= clearShare*math.Abs(t.level)
}

func compileThreshold(table *rule.Table, to *rule.Set) error {
	t := threshold{Label: table.Label(), param: table.Param()}
	if t.param == "" {
		return fmt.Errorf(`rule = "threshold" needs a param: use one of %s`, strings.Join(to.Watch.Params, ", "))
	}
	above, badAbove := table.Number("above", math.Inf(1))
	below, badBelow := table.Number("below", math.Inf(-1))
	var badCount, badHysteresis error
	t.count, badCount = table.Count("for", 1)
	t.hysteresis, badHysteresis = table.Number("hysteresis", math.NaN())
	switch err := cmp.Or(to.CheckParam(t.param), badAbove, badBelow, badCount, badHysteresis); {
	case err != nil:
		return err
	case !table.Has("above") && !table.Has("below"):
		return errors.New(`rule = "threshold" needs a level: add above or below`)
	case table.Has("above") && table.Has("below") && below >= above:
		return fmt.Errorf("below = %v is not less than above = %v, so the rule would always fire: swap them or remove one", below, above)
	case table.Has("hysteresis") && (!maths.Finite(t.hysteresis) || t.hysteresis < 0):
		return fmt.Errorf("hysteresis = %v is out of range: use 0 or more, in the unit of %s", t.hysteresis, t.param)
	}
	return cmp.Or(t.addSide(rule.Up, above, table, to), t.addSide(rule.Down, below, table, to))
}

// addSide adds the check of one side, if the table has its key.
func (t threshold) addSide(direction string, level float64, table *rule.Table, to *rule.Set) error {
	switch t.direction, t.level = direction, level; {
	case !table.Has(t.side()):
	case !maths.Finite(level):
		return fmt.Errorf("%s = %v is no level: use a finite number", t.side(), level)
	case !to.Add(t):
		return fmt.Errorf("%s = %v appears twice for param = %q: keep one", t.side(), level, t.param)
	}
	return nil
}

type thresholdTracker struct {
	rule.Base
	check *threshold
	rule.Incident
	Unit float64 `cbor:"Unit,omitempty"` // of the open incident's size
}

// estimate holds the parameter against the level. An absent one restarts the
// count, and leaves an incident open.
func (t *thresholdTracker) Estimate(series *rule.Series, lookup rule.Lookup) {
	c := t.check
	value, se, ok := lookup(c.param)
	if !ok || !maths.Finite(value) {
		t.Streak = 0
		return
	}
	breached := c.excess(value) > 0
	t.Count(breached, series.Last)
	switch {
	case t.Open != nil && !breached && c.cleared(value, se, t.Streak):
		series.Resolve(&t.Incident, c.alert(series, value, "is no longer "+c.side()))
	case breached && (t.Open != nil || t.Streak >= c.count):
		a := c.alert(series, value, "is "+c.side())
		size, growth := t.size(value, se)
		a.ChangeSeq, a.ChangeTime, a.Size = t.Since.Seq, series.TimeOf(t.Since), size
		series.Report(&t.Incident, rule.Paging{Key: c.Key(), Growth: growth}, a)
	}
}

// size is the ratio of a value past the level and the level, the larger over the smaller.
// growth is how far that must grow to make the incident critical. It is least for a value
// that sinks towards 0, as α does: below a level of 1.5, that pages again at 1.15.
func (t *thresholdTracker) size(value, se float64) (size, growth float64) {
	const outwards, inwards = 1.5, 1.3
	level := t.check.level
	if value*level > 0 && math.Abs(value) < math.Abs(level) {
		return level / value, inwards
	}
	if t.Open == nil || t.Unit == 0 {
		// Near 0 a ratio means nothing, so the level counts as at least a few standard errors.
		if t.Unit = cmp.Or(math.Abs(level), clearShare); se > 0 {
			t.Unit = max(math.Abs(level), clearErrors*se)
		}
	}
	return 1 + t.check.excess(value)/t.Unit, outwards
}

func (t threshold) alert(series *rule.Series, value float64, verb string) rule.Alert {
	a := series.NewAlert(t.Label)
	a.Param, a.Direction = t.param, t.direction
	a.Value, a.Threshold = rule.Number(value), rule.Number(t.level)
	a.Message = fmt.Sprintf("%s: %s %s %v, at %.4g", series.Name, t.param, verb, t.level, value)
	return a
}
