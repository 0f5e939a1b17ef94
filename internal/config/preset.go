package config

import (
	"embed"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/ouwatch/ouwatch/alerts"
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

// mergeRules fills in each rule of a table from the inherited one that it stands for,
// and adds the others that it inherits: a watch from its preset, or a series from its
// watch. Its own come first, as errors count them. To list a disabled rule is to enable it.
func mergeRules(own, inherited []map[string]any) (merged []map[string]any) {
	inherited = slices.Clone(inherited)
	for _, rule := range own {
		if at := slices.IndexFunc(inherited, func(other map[string]any) bool { return sameRule(rule, other) }); at >= 0 {
			filled := maps.Clone(inherited[at])
			delete(filled, "enabled")
			maps.Copy(filled, rule)
			rule, inherited = filled, slices.Delete(inherited, at, at+1)
		}
		merged = append(merged, rule)
	}
	return append(merged, inherited...)
}

// sameRule reports whether a rule stands for an inherited one. If a watch may have
// several of its kind, one that names another parameter is a rule of its own.
func sameRule(own, inherited map[string]any) bool {
	repeats := slices.ContainsFunc(alerts.Catalog(), func(k alerts.Kind) bool { return k.Name == own["rule"] && k.Repeats })
	sameText := func(key string) bool { return setting.Show(own[key]) == setting.Show(inherited[key]) }
	return sameText("rule") && (!repeats || own["param"] == nil || sameText("param"))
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
