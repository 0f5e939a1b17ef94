package view

import (
	"slices"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/web/history"
	"github.com/ouwatch/ouwatch/rolling"
)

// Evidence is the readings behind an alert, and a machine's from when it was healthy.
type Evidence struct {
	Readings Readings `json:"readings"`
	// Began and Raised count the readings up to the start of the change, and up to the alert.
	Began   int       `json:"began"`
	Raised  int       `json:"raised"`
	Healthy *Readings `json:"healthy,omitempty"`
}

// Readings are raw values, one by one.
type Readings struct {
	Time    []float64 `json:"time,omitempty"` // in Unix milliseconds
	Values  Numbers   `json:"values"`
	Spectra *Spectra  `json:"spectra,omitempty"`
}

const (
	// drawnReadings are all that most series keep, and at 12 kHz ten turns of a shaft at 1,800 rpm.
	drawnReadings = 4096
	// gapSteps times the usual step is a pause between snapshots, and no jitter.
	gapSteps = 10
)

// NewEvidence takes the series' latest estimate, which may be nil, for its window's
// length and its shaft's speed.
func NewEvidence(r *history.Record, latest *engine.Estimate, a alerts.Alert, readings, healthy []rolling.Reading) *Evidence {
	timed := r.Summary().Timed
	ev := &Evidence{}
	for _, one := range readings {
		if timed && !a.Time.IsZero() && one.Time <= a.Time.UnixNano() {
			ev.Raised++
		}
		if timed && !a.ChangeTime.IsZero() && one.Time <= a.ChangeTime.UnixNano() {
			ev.Began++
		}
	}
	drawer := slices.IndexFunc(r.Watch.Specs, func(spec *model.Spec) bool { return spec.Page.Spectra != nil })
	if drawer < 0 || latest == nil || ev.Raised == 0 {
		from := max(ev.Raised-drawnReadings*3/4, 0)
		ev.Readings = newReadings(readings[from:min(from+drawnReadings, len(readings))], timed)
		ev.Began, ev.Raised = max(ev.Began-from, 0), ev.Raised-from
		return ev
	}
	spec := r.Watch.Specs[drawer]
	waveform := func(all []rolling.Reading) Readings {
		run := longestRun(all[max(len(all)-latest.N, 0):])
		window := rolling.NewWindow(rolling.Extent{Samples: len(run)})
		for _, one := range run {
			window.Push(one.Value, one.Time, false)
		}
		out := newReadings(run[max(len(run)-drawnReadings, 0):], timed)
		// The latest fit's knock is not that of these readings.
		spectra := spec.Page.Spectra(window, r.Watch.DT, new(model.Result))()
		out.Spectra = newSpectra(spectra, ratesOf(r.Watch, latest), UnitsOf(r.Watch.Config, timed))
		return out
	}
	ev = &Evidence{Readings: waveform(readings[:ev.Raised])}
	if len(healthy) > 0 {
		ev.Healthy = new(waveform(healthy))
	}
	return ev
}

func newReadings(readings []rolling.Reading, timed bool) (out Readings) {
	for _, r := range readings {
		if out.Values = append(out.Values, r.Value); timed {
			out.Time = append(out.Time, millis(r.Time))
		}
	}
	return out
}

// longestRun returns the longest stretch without a gap, and of several the last.
func longestRun(readings []rolling.Reading) []rolling.Reading {
	var steps []int64
	for i := 1; i < len(readings); i++ {
		steps = append(steps, readings[i].Time-readings[i-1].Time)
	}
	if len(steps) == 0 {
		return readings
	}
	usual := slices.Sorted(slices.Values(steps))[len(steps)/2]
	var longest []rolling.Reading
	from := 0
	for i := range readings {
		if i == len(steps) || steps[i] > gapSteps*usual {
			if i+1-from >= len(longest) {
				longest = readings[from : i+1]
			}
			from = i + 1
		}
	}
	return longest
}
