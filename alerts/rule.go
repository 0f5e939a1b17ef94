package alerts

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ouwatch/ouwatch/alerts/internal/shift"
)

// DefaultFalseAlarmEvery is a shift rule's false_alarm_every when none is set.
const DefaultFalseAlarmEvery = 100_000

// minFalseAlarmEvery is about twice what a detector needs to learn a regime.
const minFalseAlarmEvery = 1000

// Rule is one [[watch.alert]] table. Nil and zero fields were left out.
type Rule struct {
	Rule    string `toml:"rule"`
	Enabled *bool  `toml:"enabled"`

	// FalseAlarmEvery is a shift rule's mean number of samples between false
	// alerts.
	FalseAlarmEvery *float64 `toml:"false_alarm_every"`

	// A threshold fires once Param has been above Above, or below Below, in
	// For estimates in a row, and resolves once it is back by Hysteresis.
	Param      string   `toml:"param"`
	Above      *float64 `toml:"above"`
	Below      *float64 `toml:"below"`
	For        *int     `toml:"for"`
	Hysteresis *float64 `toml:"hysteresis"`

	// After is the silence that makes a series stale.
	After time.Duration `toml:"after"`
}

// Rules is the validated rules of one watch. It never changes, so monitors on
// any number of goroutines can share it.
type Rules struct {
	watch      string
	every      map[string]float64 // false_alarm_every of each enabled shift rule
	shifts     *shift.Settings    // nil if there is none
	thresholds []threshold
	silences   []time.Duration
}

// NewRules validates a watch's rules, and adds the shift rules that the list
// does not mention. params names what a threshold may watch, as in
// "stable.alpha". An error names the rule by its place in the list.
func NewRules(watch string, list []Rule, params []string) (*Rules, error) {
	r := &Rules{watch: watch, every: map[string]float64{}}
	for _, kind := range shiftKinds() {
		r.every[kind] = DefaultFalseAlarmEvery
	}
	for i, rule := range list {
		if err := r.add(rule, list[:i], params); err != nil {
			return nil, fmt.Errorf("alert %d: %w", i+1, err)
		}
	}
	r.shifts = shiftSettings(r.every)
	return r, nil
}

// Enabled returns the kinds of rule that can raise an alert.
func (r *Rules) Enabled() []string {
	return slices.DeleteFunc(Kinds(), func(kind string) bool {
		switch kind {
		case Threshold:
			return len(r.thresholds) == 0
		case Stale:
			return len(r.silences) == 0
		}
		return r.every[kind] == 0
	})
}

func (r *Rules) add(rule Rule, earlier []Rule, params []string) error {
	if err := rule.checkKeys(); err != nil {
		return err
	}
	off := rule.Enabled != nil && !*rule.Enabled
	switch {
	case rule.Rule != Threshold && rule.Rule != Stale:
		if slices.ContainsFunc(earlier, func(e Rule) bool { return e.Rule == rule.Rule }) {
			return fmt.Errorf("rule = %q appears twice: keep one", rule.Rule)
		}
		return r.addShift(rule, off)
	case off:
		return nil
	case rule.Rule == Threshold:
		return r.addThreshold(rule, params)
	}
	return r.addStale(rule)
}

// checkKeys refuses an unknown kind, and keys that belong to another kind.
func (rule Rule) checkKeys() error {
	if kinds := strings.Join(Kinds(), ", "); rule.Rule == "" {
		return fmt.Errorf("rule is missing: set it to one of %s", kinds)
	} else if !slices.Contains(Kinds(), rule.Rule) {
		return fmt.Errorf("rule = %q is unknown: use one of %s", rule.Rule, kinds)
	}
	for _, key := range []struct {
		name   string
		set    bool
		owners []string
	}{
		{"false_alarm_every", rule.FalseAlarmEvery != nil, shiftKinds()},
		{"param", rule.Param != "", []string{Threshold}},
		{"above", rule.Above != nil, []string{Threshold}},
		{"below", rule.Below != nil, []string{Threshold}},
		{"for", rule.For != nil, []string{Threshold}},
		{"hysteresis", rule.Hysteresis != nil, []string{Threshold}},
		{"after", rule.After != 0, []string{Stale}},
	} {
		if key.set && !slices.Contains(key.owners, rule.Rule) {
			return fmt.Errorf("%s does not apply to rule = %q, only to %s: remove it",
				key.name, rule.Rule, strings.Join(key.owners, ", "))
		}
	}
	return nil
}

func (r *Rules) addShift(rule Rule, off bool) error {
	if every := rule.FalseAlarmEvery; every != nil {
		if !finite(*every) || *every < minFalseAlarmEvery {
			return fmt.Errorf("false_alarm_every = %v is out of range: use a number of samples, at least %d",
				*every, minFalseAlarmEvery)
		}
		r.every[rule.Rule] = *every
	}
	if off {
		delete(r.every, rule.Rule)
	}
	return nil
}

func (r *Rules) addStale(rule Rule) error {
	switch {
	case rule.After == 0:
		return errors.New(`rule = "stale" needs the length of the silence: add after = "5m", for example`)
	case rule.After < time.Millisecond: // a bare TOML number is read as nanoseconds
		return fmt.Errorf(`after = %v is too short: give a duration with its unit, such as "30s"`, rule.After)
	case slices.Contains(r.silences, rule.After):
		return fmt.Errorf("after = %q appears in two stale rules: keep one", rule.After)
	}
	r.silences = append(r.silences, rule.After)
	return nil
}
