package engine

import (
	"errors"
	"iter"
	"slices"

	"github.com/ouwatch/ouwatch/rolling"
)

// ErrNoSamples is the error of a [Fit] whose window stayed empty.
var ErrNoSamples = errors.New("no usable samples")

// Fit estimates once from all the samples, as one series under the first one's
// name. Its likelihoods are taken over the same observations, so that their
// AICs compare. The config's window, hop, limits and rules do not apply, and the
// sink gets no estimates or alerts. If the config has pairs, the estimate is of
// the first.
func Fit(cfg Config, samples iter.Seq[Sample], sink Sink) (*Estimate, error) {
	cfg.dropRolling()
	cfg.once, cfg.Series = true, slices.Clone(cfg.Series)
	for i := range cfg.Series {
		cfg.Series[i].Config.dropRolling()
	}
	all := cfg.Derived()
	if len(all) > 0 {
		cfg.Takes = func(series string) bool { return series == all[0].Name }
	}
	e, err := New(cfg, sink)
	if err != nil {
		return nil, err
	}
	for sample := range samples {
		if len(all) > 0 && e.plan.legs[sample.Series] == nil {
			continue
		}
		if len(all) == 0 && e.Len() > 0 {
			sample.Series = e.series[0].name
		}
		e.Push(sample)
	}
	e.Flush()
	if e.entered == 0 {
		return nil, ErrNoSamples
	}
	only := e.series[0]
	e.input.Whole = true
	for _, m := range only.plan.models {
		e.input.Given = max(e.input.Given, m.Memory)
	}
	e.estimate(only)
	return only.latest, nil
}

// dropRolling clears the settings that do not apply to a [Fit].
func (c *Config) dropRolling() {
	c.Window, c.Hop, c.MinSamples = rolling.Extent{}, rolling.Extent{}, 0
	c.MaxWindow, c.Alerts, c.SeriesCount = 0, nil, nil
}
