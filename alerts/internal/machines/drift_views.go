package machines

import (
	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/internal/maths"
)

// Health implements [rule.HealthReporter].
func (t *driftTracker) Health() string {
	switch {
	case t.Running.Stopped:
		return rule.Stopped
	case t.Open != nil && t.Open.Severity == rule.Critical:
		return rule.Critical
	case t.Open != nil:
		return rule.Warning
	case !t.learnt():
		return rule.Learning
	}
	return rule.Healthy
}

// Baseline implements [rule.Baseliner], at the present speed.
func (t *driftTracker) Baseline(param string) (centre, low, high float64, ok bool) {
	for i := range t.check.signs {
		if s := &t.check.signs[i]; s.param == param && t.learnt() {
			centre, low, high = s.limits(t.Baselines[t.Current].Ranges[i])
			return centre, low, high, maths.Finite(centre)
		}
	}
	return 0, 0, 0, false
}

func (t *driftTracker) learnt() bool { return len(t.Baselines) > 0 && t.Baselines[t.Current].frozen() }
