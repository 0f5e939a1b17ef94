package model

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/ouwatch/ouwatch/internal/maths"
)

// Setting is one name=value argument of a simulator.
type Setting struct {
	Name    string
	Default float64 // NaN: none, as for an alternative to another setting
	Doc     string
	// Choices, if any, are the words that the setting takes. Its value is then
	// the index of one.
	Choices []string
}

// Ensemble is the dependence between the values that a simulator's paths take
// at two times.
type Ensemble struct {
	Measure string // "covariance" or "codifference"
	At      func(time, lag float64) float64
}

// Settings are a simulator's arguments by name.
type Settings map[string]float64

// Or returns a setting, or fallback if it was not given.
func (s Settings) Or(name string, fallback float64) float64 {
	if value, given := s[name]; given {
		return value
	}
	return fallback
}

// Simulator checks the given settings, adds the defaults, and returns a source
// of successive values dt apart.
func (s *Spec) Simulator(given Settings, dt float64, rng *rand.Rand) (func() float64, error) {
	if !(dt > 0) || math.IsInf(dt, 0) {
		return nil, fmt.Errorf("dt = %g: it must be a positive number", dt)
	}
	set, err := s.Complete(given)
	if err != nil {
		return nil, err
	}
	return s.Simulate(set, dt, rng)
}

// Complete checks the given settings, and adds the defaults.
func (s *Spec) Complete(given Settings) (Settings, error) {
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
		if !maths.Finite(given[name]) {
			return nil, fmt.Errorf("%s = %g: it must be a finite number", name, given[name])
		}
		set[name] = given[name]
	}
	return set, nil
}

// ParseSetting reads the text of a setting: a number, or one of its words.
func (s *Spec) ParseSetting(name, text string) (float64, error) {
	at := slices.IndexFunc(s.Settings, func(s Setting) bool { return s.Name == name })
	if at >= 0 && s.Settings[at].Choices != nil {
		choices := s.Settings[at].Choices
		if i := slices.Index(choices, text); i >= 0 {
			return float64(i), nil
		}
		return 0, fmt.Errorf("%s = %q is unknown: choose from %s", name, text, strings.Join(choices, ", "))
	}
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return 0, fmt.Errorf("%s = %q: it must be a number", name, text)
	}
	return value, nil
}
