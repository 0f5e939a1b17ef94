package model

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
)

// Setting is one name=value argument of a simulator.
type Setting struct {
	Name    string
	Default float64 // NaN: none, as for an alternative to another setting
	Doc     string
}

// Settings are a simulator's arguments by name.
type Settings map[string]float64

// Simulator checks the given settings, adds the defaults, and returns a source
// of successive values dt apart.
func (s *Spec) Simulator(given Settings, dt float64, rng *rand.Rand) (func() float64, error) {
	if !(dt > 0) || math.IsInf(dt, 0) {
		return nil, fmt.Errorf("dt = %g: it must be a positive number", dt)
	}
	set := Settings{}
	names := make([]string, len(s.Settings))
	for i, setting := range s.Settings {
		names[i] = setting.Name
		if !math.IsNaN(setting.Default) {
			set[setting.Name] = setting.Default
		}
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if !slices.Contains(names, name) {
			return nil, fmt.Errorf("model %s has no setting %q: choose from %s", s.Name, name, strings.Join(names, ", "))
		}
		if math.IsNaN(finite(given[name])) {
			return nil, fmt.Errorf("%s = %g: it must be a finite number", name, given[name])
		}
		set[name] = given[name]
	}
	return s.Simulate(set, dt, rng)
}
