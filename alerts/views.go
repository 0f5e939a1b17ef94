package alerts

import (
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
func (m *Monitor) Health() (worst string) {
	healths := rule.Healths()
	for t := range offering[rule.HealthReporter](m) {
		if health := t.Health(); slices.Index(healths, health) > slices.Index(healths, worst) {
			worst = health
		}
	}
	return worst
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
