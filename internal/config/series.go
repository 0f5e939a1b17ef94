package config

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/ouwatch/ouwatch/engine"
)

// SeriesTable is one [[watch.series]] table.
type SeriesTable struct {
	Match string
	Keys  []string // those that it sets itself
	Watch Watch    // what the watch would be with them
}

// ownKeys are the keys besides the settings that a series may have its own value of.
// The others say where readings come from, which is known before their series is.
var ownKeys = []string{"alert", "gain", "preset", "timezone"}

// takeSeries reads the watch's [[watch.series]] tables.
func (w *Watch) takeSeries() error {
	tables, ok := asTables(w.own["series"])
	if !ok && w.Sets("series") {
		return errors.New("series must be a list of tables: head each with [[watch.series]]")
	}
	for i, table := range tables {
		s, err := w.newSeriesTable(table)
		if err != nil {
			return fmt.Errorf("series %d: %w", i+1, err)
		}
		w.Series = append(w.Series, s)
	}
	return nil
}

func (w *Watch) newSeriesTable(table map[string]any) (s SeriesTable, err error) {
	if table["match"] == nil {
		return s, errors.New(`match is missing: add a pattern of names, such as match = "pump7*"`)
	}
	if err := decodeKey("match", table["match"], func(value any) error { return decodeValue(value, &s.Match) }); err != nil {
		return s, err
	}
	merged := maps.Clone(w.own)
	maps.Copy(merged, table)
	delete(merged, "match")
	delete(merged, "series")
	if own, ok := asTables(table["alert"]); ok {
		inherited, _ := asTables(w.own["alert"])
		merged["alert"] = mergeRules(own, inherited)
	}
	if err := decodeTable("", merged, reflect.ValueOf(&s.Watch).Elem()); err != nil {
		return s, err
	}
	s.Keys = slices.DeleteFunc(slices.Sorted(maps.Keys(table)), func(key string) bool { return key == "match" })
	for _, key := range s.Keys {
		if !slices.Contains(ownKeys, key) && !slices.ContainsFunc(Settings(), func(s Setting) bool { return s.Key == key && !s.wholeWatch }) {
			return s, fmt.Errorf("%s cannot differ between the series of a watch: set it in [[watch]], or give these series a watch of their own", key)
		}
	}
	if _, err := s.Watch.Payload().Zone(); err != nil {
		return s, err
	}
	return s, s.Watch.checkGain()
}

// seriesConfigs returns the engine's form of the watch's series tables.
func (w Watch) seriesConfigs() (all []engine.SeriesConfig) {
	for _, s := range w.Series {
		s.Watch.Limits = w.Limits
		c := s.Watch.Engine()
		c.Gain = s.Watch.Payload().Gain / w.Payload().Gain // the decoder has applied the watch's
		all = append(all, engine.SeriesConfig{Match: s.Match, Config: c})
	}
	return all
}
