// Package screen finds the faults of input that would give a wrong estimate with a
// tight interval. Each check is one file. Its state is small whatever the window's
// size, and is all in tagged fields, so that a checkpoint holds it exactly.
//
// A check notes where it last saw its fault as an index of the series' window, and
// its finding stands until the window has moved past that.
package screen

import (
	"strconv"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/rolling"
)

// The codes of the warnings.
const (
	Sentinel    = "sentinel"
	Clipped     = "clipped"
	Repeats     = "repeats"
	FrozenPrice = "frozen"
	MixedPace   = "mixed_pace"
	MixedSeries = "mixed_series"
	Clock       = "clock"
	Sensor      = "sensor"
)

// Finding is a fault that a check has found.
type Finding = model.Finding

// tally counts a fault for as long as the window is never without it.
type tally struct {
	Count int64 `cbor:"Count"`
	First int64 `cbor:"First"`
	Last  int64 `cbor:"Last"`
}

func (t *tally) add(n int64, now rolling.Range) {
	if t.Count == 0 || t.Last < now.From {
		*t = tally{First: now.To}
	}
	t.Count, t.Last = t.Count+n, now.To
}

// rate returns about how often the fault came for each sample of the window.
func (t *tally) rate(now rolling.Range) float64 {
	if t.Count == 0 || t.Last < now.From {
		return 0
	}
	return float64(t.Count) / float64(max(now.To-min(t.First, now.From), 1))
}

// steady reports whether a step in time is about the same as the one before.
func steady(step, before int64) bool { return max(step-before, before-step) <= step/4 }

// percent writes a share to about two digits.
func percent(share float64) string {
	switch share = min(share, 1); {
	case share < 0.001:
		return "under 0.1%"
	case share < 0.1:
		return strconv.FormatFloat(100*share, 'f', 1, 64) + "%"
	}
	return strconv.FormatFloat(100*share, 'f', 0, 64) + "%"
}

// exact writes a value so that it reads back the same, in a flag or in TOML.
func exact(x float64) string {
	if plain := strconv.FormatFloat(x, 'f', -1, 64); len(plain) <= 18 {
		return plain
	}
	return strconv.FormatFloat(x, 'g', -1, 64)
}
