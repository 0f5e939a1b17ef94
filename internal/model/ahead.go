package model

import (
	"math"
	"slices"

	"github.com/ouwatch/ouwatch/internal/maths"
	"github.com/ouwatch/ouwatch/rolling"
)

// Forecast names the parameter that gives the median of the value at [Options.Horizon].
// Its interval bounds 95% of outcomes, and each side leaves out [BandTail].
const (
	Forecast = "forecast"
	BandTail = 0.025
)

// ForecastParam describes [Forecast].
func ForecastParam() Param {
	return Param{Name: Forecast, Unit: Level, Doc: "median at the horizon, with 95% of outcomes", Optional: true}
}

// HasBand reports whether the model gives a [Forecast] when it has a horizon.
func (s *Spec) HasBand() bool { return slices.Contains(s.Params, ForecastParam()) }

// AddForecast reports the [Forecast]. Its error is that of a Gaussian with the same band.
func (r *Result) AddForecast(median, lo, hi float64) {
	if maths.Finite(lo + hi) {
		r.Add(Forecast, median, (hi-lo)/(2*Z95), lo, hi)
	}
}

// Ahead turns a horizon into steps. Like a [Pace], it has no state to save.
type Ahead struct {
	Horizon rolling.Extent
	pace    Pace
}

// Steps returns the number of usual steps to the first sample at or after the
// horizon, or 0 if there is none.
func (a *Ahead) Steps(w *rolling.Window) float64 {
	if a.Horizon.Duration == 0 {
		return float64(a.Horizon.Samples)
	}
	const jitter = 0.05 // of a step, which must not add a whole one
	seconds, _ := a.pace.Step(&Input{Window: w})
	return max(math.Ceil(a.Horizon.Duration.Seconds()/seconds-jitter), 1)
}

// Latest returns the window's last n values, or nil if it lacks them or a gap parts them.
func (in *Input) Latest(n int) []float64 {
	now := in.Window.Range()
	for run := range in.Window.Runs(rolling.Range{From: max(now.To-int64(n), now.From), To: now.To}) {
		if run.Len() == n {
			return in.Window.Values(run)
		}
	}
	return nil
}
