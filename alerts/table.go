package alerts

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/BurntSushi/toml"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
)

// Rule is one [[watch.alert]] table. Nil and zero fields were left out.
type Rule struct {
	Rule     string `toml:"rule"`
	Enabled  *bool  `toml:"enabled"`
	Severity string `toml:"severity"` // Info, Warning or Critical

	// FalseAlarmEvery is the mean number of samples between false alerts.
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

	// More holds what the fields above cannot, as lines of TOML, such as
	// `false_alarm_every = "30d"`.
	More string `toml:"-"`

	keys *map[string]any // see With; a pointer, so that rules compare with ==
}

// With returns the rule with one more key, whose value is a string, a bool, an int64
// or a float64. It serves for the keys that have no field, as More does.
func (r Rule) With(key string, value any) Rule {
	keys := map[string]any{}
	if r.keys != nil {
		maps.Copy(keys, *r.keys)
	}
	keys[key], r.keys = value, &keys
	return r
}

func (r Rule) enabled() bool { return r.Enabled == nil || *r.Enabled }

// table checks that the rule's kind is known and takes all of its keys.
func (r Rule) table(earlier []Rule) (*rule.Table, error) {
	k, known := findKind(r.Rule)
	switch choices := strings.Join(Kinds(), ", "); {
	case r.Rule == "":
		return nil, fmt.Errorf("rule is missing: set it to one of %s", choices)
	case !known:
		return nil, fmt.Errorf("rule = %q is unknown: use one of %s", r.Rule, choices)
	}
	keys, err := r.allKeys()
	if err != nil {
		return nil, err
	}
	for _, key := range slices.Sorted(maps.Keys(keys)) {
		if !slices.Contains(k.Keys, key) {
			return nil, foreignKey(key, k.Name)
		}
	}
	if !slices.Contains([]string{"", Info, Warning, Critical}, r.Severity) {
		return nil, fmt.Errorf("severity = %q is unknown: choose from %s, %s, %s", r.Severity, Info, Warning, Critical)
	}
	if !k.Repeats && slices.ContainsFunc(earlier, func(e Rule) bool { return e.Rule == r.Rule }) {
		return nil, fmt.Errorf("rule = %q appears twice: keep one", r.Rule)
	}
	return &rule.Table{Name: r.Rule, Severity: r.Severity, Keys: keys}, nil
}

// allKeys returns the keys that are set, besides those that every rule takes.
func (r Rule) allKeys() (map[string]any, error) {
	keys := map[string]any{}
	for key, x := range map[string]*float64{"false_alarm_every": r.FalseAlarmEvery, "above": r.Above, "below": r.Below, "hysteresis": r.Hysteresis} {
		if x != nil {
			keys[key] = *x
		}
	}
	if r.Param != "" {
		keys["param"] = r.Param
	}
	if r.For != nil {
		keys["for"] = int64(*r.For)
	}
	if r.After != 0 {
		keys["after"] = r.After
	}
	if r.keys != nil {
		maps.Copy(keys, *r.keys)
	}
	if _, err := toml.Decode(r.More, &keys); err != nil {
		return nil, fmt.Errorf("the rule's further keys are not TOML: %w", err)
	}
	return keys, nil
}

func foreignKey(key, name string) error {
	var owners []string
	for _, k := range registry() {
		if slices.Contains(k.Keys, key) {
			owners = append(owners, k.Name)
		}
	}
	if owners == nil {
		return fmt.Errorf("unknown key %q: remove it", key)
	}
	return fmt.Errorf("%s does not apply to rule = %q, only to %s: remove it", key, name, strings.Join(owners, ", "))
}
