package rule

import (
	"cmp"
	"fmt"
	"time"

	"github.com/ouwatch/ouwatch/internal/base/setting"
	"github.com/ouwatch/ouwatch/internal/base/span"
)

// Table is one [[watch.alert]] table, whose kind takes every key that it has.
type Table struct {
	Name     string
	Severity string // empty if it was left out
	// Keys has the other keys that are set, as TOML gives them or as durations.
	Keys map[string]any
}

// Label is what all the alerts of one rule have in common.
type Label struct{ Rule, Severity string }

// Label returns that of the table's alerts.
func (t *Table) Label() Label { return Label{t.Name, cmp.Or(t.Severity, Warning)} }

// Has reports whether a key is set.
func (t *Table) Has(key string) bool { return t.Keys[key] != nil }

// Param returns the key param, or "".
func (t *Table) Param() string {
	param, _ := t.Keys["param"].(string)
	return param
}

// Number reads a key that is a number, which need not be finite.
func (t *Table) Number(key string, fallback float64) (float64, error) {
	if !t.Has(key) {
		return fallback, nil
	}
	if x, ok := setting.Number(t.Keys[key]); ok {
		return x, nil
	}
	return 0, fmt.Errorf("%s = %s: it must be a number, without quotes", key, setting.Show(t.Keys[key]))
}

// Count reads a key that is a whole number from 1.
func (t *Table) Count(key string, fallback int) (int, error) {
	x, err := t.Number(key, float64(fallback))
	if err == nil && (x < 1 || x != float64(int(x))) {
		err = fmt.Errorf("%s = %v is out of range: use a count, at least 1", key, x)
	}
	return int(x), err
}

// Duration reads a key that is a length of time.
func (t *Table) Duration(key string, fallback time.Duration) (time.Duration, error) {
	switch value := t.Keys[key].(type) {
	case nil:
		return fallback, nil
	case time.Duration:
		return value, nil
	}
	text, _ := t.Keys[key].(string)
	d, err := span.Parse(text)
	if err != nil {
		return 0, fmt.Errorf("%s = %s: %w", key, setting.Show(t.Keys[key]), err)
	}
	return d, nil
}
