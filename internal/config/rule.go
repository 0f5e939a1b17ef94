package config

import (
	"fmt"
	"maps"
	"reflect"

	"github.com/ouwatch/ouwatch/alerts"
)

// takeRuleKeys gives a rule the keys of a [[watch.alert]] table that none of its fields
// can hold, such as a duration for a count, and returns the rest. Its kind checks them.
func takeRuleKeys(table map[string]any, fields map[string]reflect.Value, rule *alerts.Rule) (rest map[string]any, taken []string, err error) {
	for _, kind := range alerts.Catalog() {
		taken = append(taken, kind.Keys...)
	}
	rest = maps.Clone(table)
	for _, key := range taken {
		value, set := rest[key]
		_, isText := value.(string)
		field, hasField := fields[key]
		if !set || hasField && (!isText || field.Kind() != reflect.Pointer) {
			continue
		}
		if value, err = expand(value); err != nil {
			return nil, nil, fmt.Errorf("%s: %w", key, err)
		}
		*rule = rule.With(key, value)
		delete(rest, key)
	}
	return rest, taken, nil
}
