package alerts

import (
	"cmp"
	"iter"
	"slices"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
)

// This file passes on what rules offer besides alerts.

// offering yields the monitor's trackers that implement an interface.
func offering[T any](m *Monitor) iter.Seq[T] {
	return func(yield func(T) bool) {
		for _, t := range m.series.Trackers {
			if offer, ok := t.(T); ok && !yield(offer) {
				return
			}
		}
	}
}

// Health returns the state of the series as its rules see it, or "" if none judges that.
// It is then no better than any rule's open incident.
func (m *Monitor) Health() (worst string) {
	healths := rule.Healths()
	consider := func(health string) {
		if slices.Index(healths, health) > slices.Index(healths, worst) {
			worst = health
		}
	}
	for t := range offering[rule.HealthReporter](m) {
		consider(t.Health())
	}
	if worst == "" {
		return ""
	}
	for c := range m.open {
		if c.Open.State == Firing {
			consider(rule.Graver(Warning, c.Open.Severity))
		}
	}
	return worst
}

// Advice is what rules add to an estimate: the Fault that is the likely cause of an open
// incident, and a Warning about the input with its WarningCode. Any may be empty.
type Advice = rule.Advice

// Advice returns each part from the first rule that gives it.
func (m *Monitor) Advice() (all Advice) {
	for t := range offering[rule.Adviser](m) {
		a := t.Advice()
		if all.Fault = cmp.Or(all.Fault, a.Fault); all.WarningCode == "" {
			all.WarningCode, all.Warning = a.WarningCode, a.Warning
		}
	}
	return all
}

// Baseline returns the healthy value of a parameter that a rule watches, and the
// values at which it would warn. ok is false until it has been learnt. A limit that
// does not apply is NaN.
func (m *Monitor) Baseline(param string) (centre, low, high float64, ok bool) {
	for t := range offering[rule.Baseliner](m) {
		if centre, low, high, ok = t.Baseline(param); ok {
			return centre, low, high, true
		}
	}
	return 0, 0, 0, false
}

// Range returns the values between which a rule allows the next sample. ok is
// false if there is no such rule, or it has yet to learn them.
func (m *Monitor) Range() (low, high float64, ok bool) {
	for t := range offering[rule.Ranger](m) {
		if low, high, ok = t.Range(); ok {
			return low, high, true
		}
	}
	return 0, 0, false
}

// Learns reports whether any rule has a baseline or a range to forget.
func (m *Monitor) Learns() bool {
	for range offering[rule.Learner](m) {
		return true
	}
	return false
}

// Relearn makes the rules forget their baselines and ranges, as after a repair.
// It appends to dst the alerts that resolve their incidents.
func (m *Monitor) Relearn(dst []Alert) []Alert {
	for t := range offering[rule.Learner](m) {
		t.Relearn(&m.series)
	}
	return m.series.HandOver(dst)
}

// HasRange reports whether the rule is one that gives [Monitor.Range].
func (r Rule) HasRange() bool {
	k, _ := findKind(r.Rule)
	return k.HasRange
}

// JudgesHealth reports whether the rule is one that gives [Monitor.Health].
func (r Rule) JudgesHealth() bool {
	k, _ := findKind(r.Rule)
	return k.JudgesHealth
}
