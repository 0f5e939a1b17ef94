package config

import (
	"embed"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/ouwatch/ouwatch/internal/base/setting"
)

// A preset is a file of a watch's ordinary keys. Its first line says what it is for.
//
//go:embed presets/*.toml
var presetFiles embed.FS

// Presets returns the names of the presets.
func Presets() (names []string) {
	files, _ := presetFiles.ReadDir("presets") // it is embedded
	for _, file := range files {
		names = append(names, strings.TrimSuffix(file.Name(), ".toml"))
	}
	return names
}

func presetTable(name string) (table map[string]any, err error) {
	if !slices.Contains(Presets(), name) {
		return nil, fmt.Errorf("preset = %q is unknown: choose from %s", name, strings.Join(Presets(), ", "))
	}
	_, err = toml.DecodeFS(presetFiles, "presets/"+name+".toml", &table)
	return table, err
}

// withPreset returns a watch's table on top of its preset's, if it names one.
func withPreset(own map[string]any) (map[string]any, error) {
	expanded, err := expand(own["preset"])
	name, _ := expanded.(string)
	if err != nil || name == "" {
		return own, err
	}
	merged, err := presetTable(name)
	if err != nil {
		return nil, err
	}
	presetRules, _ := asTables(merged["alert"])
	maps.Copy(merged, own)
	if ownRules, ok := asTables(own["alert"]); ok {
		merged["alert"] = mergeRules(ownRules, presetRules)
	}
	return merged, nil
}

// mergeRules fills in each of a watch's rules from the preset's of the same kind,
// and adds the preset's others. The watch's come first, as errors count them. To
// list a rule that the preset disables is to enable it.
func mergeRules(own, preset []map[string]any) (merged []map[string]any) {
	for _, rule := range own {
		if at := slices.IndexFunc(preset, func(p map[string]any) bool { return sameRule(rule, p) }); at >= 0 {
			filled := preset[at]
			delete(filled, "enabled")
			maps.Copy(filled, rule)
			rule, preset = filled, slices.Delete(preset, at, at+1)
		}
		merged = append(merged, rule)
	}
	return append(merged, preset...)
}

// sameRule reports whether a watch's rule stands for one of its preset's. One that
// names a parameter, where the preset's names none, is a rule of its own.
func sameRule(own, preset map[string]any) bool {
	_, disabled := preset["enabled"]
	return own["rule"] == preset["rule"] && (own["param"] == nil || preset["param"] != nil || disabled)
}

// WithPreset returns the watch as it would be with another preset.
func (w Watch) WithPreset(name string) (Watch, error) {
	own := map[string]any{}
	maps.Copy(own, w.own)
	own["preset"] = name
	next := Watch{Limits: w.Limits}
	err := decodeTable("", own, reflect.ValueOf(&next).Elem())
	return next, err
}

// Sets reports whether the watch itself sets a key, rather than its preset.
func (w Watch) Sets(key string) bool { return w.own[key] != nil }

// PresetInForce returns what the keys of the watch's preset come to, as lines of TOML.
func (w Watch) PresetInForce() (lines []string) {
	preset, unknown := presetTable(w.Preset)
	merged, err := withPreset(w.own)
	if unknown != nil || err != nil {
		return nil
	}
	for _, key := range slices.Sorted(maps.Keys(preset)) {
		if key != "alert" {
			lines = append(lines, key+" = "+setting.Show(merged[key]))
		}
	}
	rules, _ := asTables(merged["alert"])
	for _, rule := range rules {
		keys := []string{"rule = " + setting.Show(rule["rule"])}
		for _, key := range slices.Sorted(maps.Keys(rule)) {
			if key != "rule" {
				keys = append(keys, key+" = "+setting.Show(rule[key]))
			}
		}
		lines = append(lines, "alert = {"+strings.Join(keys, ", ")+"}")
	}
	return lines
}
