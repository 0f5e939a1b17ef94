package alerts

import (
	"fmt"
	"slices"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
)

// Rules is the validated rules of one watch. It never changes, so monitors on
// any number of goroutines can share it.
type Rules struct {
	set     rule.Set
	enabled []string
}

// Watch is what rules need to know of their watch: its Name, the Params that it
// estimates, such as "stable.alpha", its Zone and Transform, RunningAbove and Unit
// as in its config, and the names of its Pairs, with LogPairs if they are of logarithms.
type Watch rule.Watch

// NewRules is [Watch.Rules] for a watch of which only the name and the
// parameters are known.
func NewRules(watch string, list []Rule, params []string) (*Rules, error) {
	return Watch{Name: watch, Params: params}.Rules(list)
}

// Rules validates the watch's rules, and adds those that are on by default unless
// the list mentions them. An error names the rule by its place in the list.
func (w Watch) Rules(list []Rule) (*Rules, error) {
	tables := make([]*rule.Table, len(list))
	for i, r := range list {
		var err error
		if tables[i], err = r.table(list[:i]); err != nil {
			return nil, fmt.Errorf("alert %d: %w", i+1, err)
		}
	}
	rules := &Rules{set: rule.Set{Watch: rule.Watch(w)}}
	for _, k := range registry() {
		if k.ByDefault && !slices.ContainsFunc(list, func(r Rule) bool { return r.Rule == k.Name }) {
			if err := rules.add(k, &rule.Table{Name: k.Name}); err != nil {
				return nil, err
			}
		}
		for i, r := range list {
			if r.Rule != k.Name || !r.enabled() {
				continue
			}
			if err := rules.add(k, tables[i]); err != nil {
				return nil, fmt.Errorf("alert %d: %w", i+1, err)
			}
		}
	}
	return rules, nil
}

func (r *Rules) add(k rule.Kind, t *rule.Table) error {
	if !slices.Contains(r.enabled, k.Name) {
		r.enabled = append(r.enabled, k.Name)
	}
	return k.Compile(t, &r.set)
}

// Enabled returns the kinds of rule that can raise an alert.
func (r *Rules) Enabled() []string { return slices.Clone(r.enabled) }

// ObservesMoves reports whether any rule has use for [Monitor.ObserveMove].
func (r *Rules) ObservesMoves() bool {
	return slices.ContainsFunc(r.set.Checks, func(c rule.Check) bool {
		_, observes := c.NewTracker().(rule.MoveObserver)
		return observes
	})
}

// labels returns the names under which a reload reports the rules.
func (r *Rules) labels() (labels []string) {
	for _, c := range r.set.Checks {
		if joint, ok := c.(rule.Joint); ok {
			labels = append(labels, joint.Rules()...)
		} else {
			labels = append(labels, c.Key())
		}
	}
	return labels
}
