package model

import (
	"time"

	"github.com/ouwatch/ouwatch/rolling"
)

// Forecaster is the [Estimator] of a model that forecasts.
type Forecaster interface {
	// Follow takes the window's new samples ahead of the next Fit. It returns what the
	// series' rules may share of its state, and so need not learn for themselves.
	Follow(w *rolling.Window) (shared any)
	// Expires returns the time after the last sample at which the latest forecast is
	// void, as the sample that it was for has not come. It is 0 if that never happens.
	// A Fit under [Input.Overdue] then gives another.
	Expires() time.Duration

	// Bounds returns what was forecast of each sample between the last two fits, from
	// the samples before it. first is the index of the first in the window. They
	// are valid until the next sample is taken.
	Bounds() (first int64, bounds [][2]float64)
	// Season returns the size of a sample in each of equal parts of the day, over
	// its size at any time: NaN where none has been seen.
	Season() []float64
}

// Quantile is a parameter that forecasts the size of a fall, or of a rise, that is exceeded
// with some probability.
type Quantile struct {
	Param string
	Level float64 // that probability
	Upper bool    // it is of a rise
	// OverHorizon says that it is of the sum over [Options.Horizon], and not of the next sample.
	OverHorizon bool
	// Shortfall, unless it is empty, is the parameter that gives the mean of the worst
	// ShortfallLevel of those falls.
	Shortfall      string
	ShortfallLevel float64
}
