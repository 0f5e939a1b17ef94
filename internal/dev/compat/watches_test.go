package compat

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/rolling"
)

// This file also builds in the first release, where it helps to write the
// fixtures. See testdata/v1/README.md.

// watches returns the config of each fixture, by its name.
func watches() map[string]engine.Config {
	samples := func(n int) rolling.Extent { return rolling.Extent{Samples: n} }
	oneLag := rolling.DependenceConfig{Lags: []int{1}}
	fitting := func(method string, models ...string) engine.Config {
		return engine.Config{
			Models: models, Method: method, Every: 2,
			Window: samples(400), Hop: samples(50), Dependence: oneLag,
			Alerts: []alerts.Rule{
				{Rule: alerts.TailShift, Enabled: new(false)},
				{Rule: alerts.ScaleShift, Enabled: new(false)},
				{Rule: alerts.DependenceShift, Enabled: new(false)},
			},
		}
	}
	all := map[string]engine.Config{
		"regressions":     fitting("ml", "stable", "ou", "cosine", "gaussian_ou"),
		"floc":            fitting("floc", "ou"),
		"gamma_modulated": fitting("abc", "gamma_modulated"),
		"oup":             fitting("ml", "ou2", "ou3", "ou4", "ou5", "ou6"),
		"correlations":    fitting("correlations", "ou2", "ou3"),
		"gamma_ou":        fitting("ml", "gamma_ou"),
		"ig_ou":           fitting("ml", "ig_ou"),
		"ts_ou":           fitting("ml", "ts_ou"),
		"nig_ou":          fitting("ml", "nig_ou"),
		"long_window": {
			Models: []string{"ou2"}, Every: 1, Dependence: oneLag,
			Window: samples(10_100), Hop: samples(200), MinSamples: 10_000,
		},
		"shifts": {
			Models: []string{}, Window: samples(100), Hop: samples(1000), Dependence: oneLag,
			Alerts: []alerts.Rule{{Rule: alerts.TailShift, FalseAlarmEvery: new(20_000.0)}},
		},
		"bars": {
			Transform: rolling.LogReturn, Bar: time.Minute, MaxGap: 5 * time.Minute, Tick: new(0.01),
			Window: rolling.Extent{Duration: 5 * time.Hour}, Hop: rolling.Extent{Duration: 20 * time.Minute},
			Dependence: oneLag,
			Alerts: []alerts.Rule{
				{Rule: alerts.Threshold, Param: "stable.scale", Above: new(0.001), Hysteresis: new(0.0)},
				{Rule: alerts.Threshold, Param: "stable.alpha", Below: new(1.9), For: new(7)},
				{Rule: alerts.Threshold, Param: "stable.alpha", Below: new(1.95), For: new(6)},
				{Rule: alerts.Stale, After: 2 * time.Minute},
			},
		},
		"order": {
			Transform: rolling.Diff, Grace: 5 * time.Second, MaxGap: time.Minute, DT: 0.5,
			Window: samples(200), Hop: samples(20), MinSamples: 100,
			Dependence: rolling.DependenceConfig{
				Lags: []int{1, 3}, A: 0.8, B: 0.4, Orders: []float64{0.5, 1},
				Measures: []string{"floc", "codifference", "covariation", "flom"},
			},
		},
	}
	for name, cfg := range all {
		cfg.Name = name
		all[name] = cfg
	}
	return all
}

// fixture is a snapshot, and what the release did after it had restored it.
type fixture struct {
	Snapshot []byte            `json:"snapshot"`
	Steps    []step            `json:"steps"`
	Messages []json.RawMessage `json:"messages"`
	Open     []string          `json:"open,omitempty"` // a preset's incidents at the snapshot
}

// step is a sample or, without a series, the passing of the wall time.
type step struct {
	Series string  `json:"series,omitempty"`
	Time   int64   `json:"time,omitempty"` // 0 for a series without times
	Value  float64 `json:"value"`
}

func (s step) apply(e *engine.Engine) {
	if s.Series == "" {
		e.Advance(time.Unix(0, s.Time))
		return
	}
	e.Push(engine.Sample{Series: s.Series, Time: s.Time, Timed: s.Time != 0, Value: s.Value})
}

// resume restores a fixture and takes its steps. It returns the restored
// estimates and open incidents, and then all that the engine gives out.
func resume(t *testing.T, cfg engine.Config, f fixture) (messages []json.RawMessage) {
	t.Helper()
	note := func(message any) {
		data, err := json.Marshal(message)
		check(t, err)
		messages = append(messages, data)
	}
	e, err := engine.New(cfg, engine.Sink{
		Estimate: func(estimate *engine.Estimate) { note(estimate) },
		Alert:    func(a alerts.Alert) { note(a) },
		Drop: func(s engine.Sample, reason engine.Reason) {
			note(map[string]any{"type": "drop", "series": s.Series, "value": s.Value, "cause": reason})
		},
	})
	check(t, err)
	reset, err := e.Restore(f.Snapshot, nil)
	check(t, err)
	// A preset may gain a rule, which had no state to lose.
	isNewRule := func(what string) bool { return strings.HasPrefix(what, "rule ") && strings.HasSuffix(what, " (new)") }
	if reset = slices.DeleteFunc(reset, isNewRule); len(reset) > 0 {
		t.Errorf("the restore reset %q", reset)
	}
	for s := range e.All() {
		if s.Latest() != nil {
			note(s.Latest())
		}
		for _, a := range s.Firing(nil) {
			note(a)
		}
	}
	for _, s := range f.Steps {
		s.apply(e)
	}
	e.Flush()
	note(map[string]any{"type": "end", "entered": e.Entered()})
	return messages
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
