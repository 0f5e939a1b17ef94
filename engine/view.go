package engine

import "github.com/ouwatch/ouwatch/engine/internal/derived"

// This file shows the plots what a series knows beyond its estimates.

// Legs returns the values of a pair's legs at their latest match. ok is false for
// any other series.
func (s *Series) Legs() (a, b float64, ok bool) {
	if two, ok := combinerAs[derived.TwoLegged](s); ok {
		return two.Legs()
	}
	return 0, 0, false
}

// Range returns the values between which a range rule allows the next sample. ok is
// false until they have been learnt.
func (s *Series) Range() (low, high float64, ok bool) { return s.monitor.Range() }

// Forecasts returns the lower and upper bound that a forecasting model set on each sample
// of the last hop before it came, each passed 1 time in 100, or NaN. first is the
// index of the first in the window. They are valid until the next hop.
func (s *Series) Forecasts() (first int64, bounds [][2]float64) {
	if f := s.forecaster(); f != nil {
		return f.Bounds()
	}
	return 0, nil
}

// Season returns the size that a forecasting model has learnt for a sample in each of
// equal parts of the day in [Config.Zone], over its size at any time: NaN where it
// has seen none. It is nil without that model.
func (s *Series) Season() []float64 {
	if f := s.forecaster(); f != nil {
		return f.Season()
	}
	return nil
}
