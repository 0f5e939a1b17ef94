package alerts

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
)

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

// threshold is one side of a threshold rule.
type threshold struct {
	param      string
	direction  string // Up for above, Down for below
	level      float64
	count      int     // estimates in a row that open an incident
	hysteresis float64 // NaN when left out
}

// key identifies the threshold across changes of config.
func (t threshold) key() string {
	return fmt.Sprintf("%s %s %s %v", Threshold, t.param, t.side(), t.level)
}

func (t threshold) side() string {
	if t.direction == Up {
		return "above"
	}
	return "below"
}

// excess is how far the value is past the level; negative on the safe side.
func (t threshold) excess(value float64) float64 {
	if t.direction == Up {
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

func (r *Rules) addThreshold(rule Rule, params []string) error {
	if err := rule.checkThreshold(params); err != nil {
		return err
	}
	t := threshold{param: rule.Param, count: 1, hysteresis: math.NaN()}
	if rule.For != nil {
		t.count = *rule.For
	}
	if rule.Hysteresis != nil {
		t.hysteresis = *rule.Hysteresis
	}
	for i, level := range []*float64{rule.Above, rule.Below} {
		if level == nil {
			continue
		}
		t.direction, t.level = []string{Up, Down}[i], *level
		if !finite(t.level) {
			return fmt.Errorf("%s = %v is no level: use a finite number", t.side(), t.level)
		}
		if slices.ContainsFunc(r.thresholds, func(e threshold) bool { return e.key() == t.key() }) {
			return fmt.Errorf("%s = %v appears twice for param = %q: keep one", t.side(), t.level, t.param)
		}
		r.thresholds = append(r.thresholds, t)
	}
	return nil
}

func (rule Rule) checkThreshold(params []string) error {
	switch known := strings.Join(params, ", "); {
	case rule.Param == "":
		return fmt.Errorf(`rule = "threshold" needs a param: use one of %s`, known)
	case !slices.Contains(params, rule.Param):
		return fmt.Errorf("param = %q is not estimated by this watch: add its model to models, or use one of %s",
			rule.Param, known)
	case rule.Above == nil && rule.Below == nil:
		return errors.New(`rule = "threshold" needs a level: add above or below`)
	case rule.Above != nil && rule.Below != nil && *rule.Below >= *rule.Above:
		return fmt.Errorf("below = %v is not less than above = %v, so the rule would always fire: swap them or remove one",
			*rule.Below, *rule.Above)
	case rule.For != nil && *rule.For < 1:
		return fmt.Errorf("for = %d is out of range: use a number of estimates, at least 1", *rule.For)
	case rule.Hysteresis != nil && (!finite(*rule.Hysteresis) || *rule.Hysteresis < 0):
		return fmt.Errorf("hysteresis = %v is out of range: use 0 or more, in the unit of %s", *rule.Hysteresis, rule.Param)
	}
	return nil
}

// Lookup returns a parameter of the latest estimate by its name, with its
// standard error (NaN or 0 if unknown). ok is false if it is absent.
type Lookup func(param string) (value, se float64, ok bool)

// Estimate holds an estimate, made at the latest sample, against the
// thresholds, and appends their alerts to dst. An absent parameter restarts a
// count, and leaves an incident open.
func (m *Monitor) Estimate(dst []Alert, lookup Lookup) []Alert {
	dst = m.resolveOrphans(dst)
	for i, t := range m.rules.thresholds {
		c := &m.thresholds[i]
		value, se, ok := lookup(t.param)
		if !ok || !finite(value) {
			c.Streak = 0
			continue
		}
		if !c.count(t.excess(value) > 0, m.last) {
			continue
		}
		switch {
		case c.Open == nil && c.Streak >= t.count:
			a := m.thresholdAlert(t, value, "is "+t.side())
			a.ChangeSeq, a.ChangeTime = c.Since.Seq, m.timeOf(c.Since)
			dst = append(dst, m.fire(c, t.key(), a))
		case c.Open != nil && t.cleared(value, se, c.Streak):
			dst = append(dst, c.resolve(m.thresholdAlert(t, value, "is no longer "+t.side())))
		}
	}
	return dst
}

func (m *Monitor) thresholdAlert(t threshold, value float64, verb string) Alert {
	a := m.newAlert(Threshold)
	a.Param, a.Direction = t.param, t.direction
	a.Value, a.Threshold = number(value), number(t.level)
	a.Message = fmt.Sprintf("%s: %s %s %v, at %.4g", m.series, t.param, verb, t.level, value)
	return a
}
