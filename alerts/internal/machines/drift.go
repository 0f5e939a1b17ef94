// Package machines has the rules for the vibration of rotating machines.
package machines

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/internal/base/span"
)

// Drift is the rule for an estimate that has left its learnt baseline and stays away.
//
// It learns a baseline while the machine runs, and then freezes it, since one that
// followed the data would follow the wear. drift_signs.go says what is watched,
// drift_baseline.go what is learnt, and drift_running.go how stops, starts and
// speeds are told from damage.
const Drift = "drift"

// DriftKind describes the rule.
func DriftKind() rule.Kind {
	return rule.Kind{
		Name: Drift, Help: "a machine has left its learnt baseline: heavier tails, a higher level or a knock",
		Keys:         []string{"param", "by", "learn"},
		JudgesHealth: true,
		Repeats:      true,
		Examples:     []string{"", `param = "stable.alpha", by = 0.3, learn = "1d"`},
		Compile:      compileDrift,
	}
}

const (
	// defaultLearn is in estimates. A baseline also needs learnWindows windows' worth
	// of samples, as estimates that overlap show less spread than there is.
	defaultLearn, learnWindows = 50, 5
	// A look is an estimate of which this share is new since the last look. The rule
	// counts in looks, so that it is no more nervous at a short hop.
	freshShare = 0.25
	// recentLooks is the number whose median is held against the baseline. A window
	// that spans a start or a stop spoils at most 4 of them.
	recentLooks = 9
	// A sign must be past its margin in confirmLooks medians in a row.
	confirmLooks = 3
	// Wear does not heal, though its signs come and go. A warning resolves after
	// healLooks in a row within half the margin, and after twice as many the next time.
	healLooks = 200
)

type drift struct {
	rule.Label
	param string // empty for the signs of a worn machine
	signs []sign
	learn rule.Budget // its samples are estimates
	// runningAbove is the level below which the machine is stopped, or 0.
	runningAbove float64
}

func compileDrift(t *rule.Table, to *rule.Set) (err error) {
	d := &drift{Label: t.Label(), param: t.Param(), runningAbove: to.Watch.RunningAbove}
	if d.signs, err = signsOf(t, to); err != nil {
		return err
	}
	if d.learn, err = learnOf(t); err != nil {
		return err
	}
	if !to.Add(d) {
		return errors.New(`rule = "drift" appears twice for one param: keep one`)
	}
	return nil
}

func learnOf(t *rule.Table) (learn rule.Budget, err error) {
	switch value := t.Keys["learn"].(type) {
	case nil:
		return rule.Budget{Samples: defaultLearn}, nil
	case int64:
		if value >= recentLooks {
			return rule.Budget{Samples: float64(value)}, nil
		}
	case string:
		if learn.Duration, err = span.Parse(value); err == nil {
			learn.Samples = recentLooks
			return learn, nil
		}
	}
	return learn, fmt.Errorf(`learn = %v is neither a number of estimates, at least %d, nor a duration such as "1h"`, t.Keys["learn"], recentLooks)
}

// key holds what is watched, as a baseline is of no use for other signs.
func (d *drift) Key() string {
	key := Drift
	for _, s := range d.signs {
		key += " " + s.param
	}
	if d.param != "" {
		key += " either way"
	}
	return key
}

func (d *drift) NewTracker() rule.Tracker { return &driftTracker{check: d} }

type driftTracker struct {
	rule.Base
	check *drift
	rule.Incident

	Baselines []*baseline `cbor:"Baselines"` // one for each speed
	Current   int         `cbor:"Current"`
	Recent    []look      `cbor:"Recent"`    // oldest first
	Looked    int64       `cbor:"Looked"`    // the seq of the last look
	Estimates float64     `cbor:"Estimates"` // since then
	Running   running     `cbor:"Running"`

	Worse  int `cbor:"Worse"`  // medians in a row that are past the critical margin
	Healed int `cbor:"Healed"` // incidents that have resolved by themselves
}

func (t *driftTracker) Resume(*rule.Series) error {
	signs := len(t.check.signs)
	misfit := func(l look) bool { return len(l.Values) != signs }
	damaged := t.Current < 0 || t.Current >= max(len(t.Baselines), 1) || slices.ContainsFunc(t.Recent, misfit)
	for _, b := range t.Baselines {
		damaged = damaged || b == nil || slices.ContainsFunc(b.Looks, misfit) || b.frozen() && len(b.Ranges) != signs
	}
	if damaged {
		return errors.New("a baseline does not suit its rule")
	}
	return nil
}

func (t *driftTracker) Estimate(series *rule.Series, lookup rule.Lookup) {
	window, _, _ := lookup(rule.WindowLength)
	fresh := float64(series.Last.Seq - t.Looked)
	if t.Estimates++; fresh < freshShare*window {
		return
	}
	l := t.check.look(series.Last, lookup)
	estimates := t.Estimates
	t.Looked, t.Estimates = series.Last.Seq, 0
	if !t.runs(&l, lookup, window) {
		return
	}
	if len(t.Recent) == recentLooks {
		t.Recent = slices.Delete(t.Recent, 0, 1)
	}
	t.Recent = append(t.Recent, l)
	strays := t.followSpeed(&l)
	switch b := t.Baselines[t.Current]; {
	case !b.frozen() && !strays:
		b.learn(t.check, l, estimates, min(fresh/window, 1), series.Timed)
	case b.frozen() && len(t.Recent) == recentLooks:
		t.compare(series, b, lookup)
	}
}

// compare holds the recent medians against the baseline, and moves the incident on.
func (t *driftTracker) compare(series *rule.Series, b *baseline, lookup rule.Lookup) {
	moves := b.moves(t.check.signs, t.Recent)
	worst := slices.MaxFunc(moves, func(a, b move) int { return cmp.Compare(a.margins, b.margins) })
	if t.Worse++; !anyCritical(moves) {
		t.Worse = 0
	}
	if t.Open == nil {
		t.considerFiring(series, b, moves, worst.margins >= 1, lookup)
		return
	}
	if t.Open.Severity == rule.Critical {
		return
	}
	if t.Worse >= confirmLooks && t.Open.Severity == t.check.Severity {
		series.Report(&t.Incident, rule.Paging{Key: t.check.Key()}, t.alert(series, moves, rule.Higher(t.check.Severity), lookup))
		return
	}
	if t.Count(worst.margins >= 0.5, series.Last) && float64(t.Streak) >= math.Ldexp(healLooks, t.Healed) {
		t.Healed++
		series.Resolve(&t.Incident, t.closing(series, "is back at its baseline, and has stayed there"))
	}
}

func (t *driftTracker) considerFiring(series *rule.Series, b *baseline, moves []move, away bool, lookup rule.Lookup) {
	// The median turned once half of the recent looks had.
	if !t.Count(away, t.Recent[recentLooks/2].At) || t.Streak < confirmLooks {
		return
	}
	// A step is judged once the looks that span it have gone: it may be a start, or
	// be critical already.
	steep := t.Worse < confirmLooks && anyCritical(b.moves(t.check.signs, t.Recent[recentLooks-confirmLooks:]))
	if (steep || t.mayBeStandstill(b)) && t.Streak <= recentLooks/2 {
		return
	}
	if t.mayBeStandstill(b) && t.hasStarted(b, moves, lookup) {
		t.start(b)
		return
	}
	severity := t.check.Severity
	if t.Worse >= confirmLooks {
		severity = rule.Higher(severity)
	}
	series.Report(&t.Incident, rule.Paging{Key: t.check.Key()}, t.alert(series, moves, severity, lookup))
}

func anyCritical(moves []move) bool {
	return slices.ContainsFunc(moves, func(m move) bool { return m.critical })
}

// relearn resolves the incident, and forgets the baselines.
func (t *driftTracker) Relearn(series *rule.Series) {
	if t.Open != nil {
		series.Resolve(&t.Incident, t.closing(series, "is learning its baseline again, on request"))
	}
	// The window holds samples from before the repair.
	*t = driftTracker{check: t.check, Incident: rule.Incident{Incidents: t.Incidents}, Looked: series.Last.Seq, Running: running{Since: series.Last.Seq}}
}
