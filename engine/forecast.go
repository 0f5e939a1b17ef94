package engine

import (
	"math"
	"time"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/rolling"
)

// This file keeps a forecast true between hops. An estimate is published again, with the
// same seq, when the sample that it forecast is overdue.

// forecaster returns the first of the series' models that forecasts, or nil.
func (s *Series) forecaster() model.Forecaster {
	if at := s.plan.forecaster; at >= 0 && s.estimators != nil {
		f, _ := s.estimators[at].(model.Forecaster)
		return f
	}
	return nil
}

// follow brings that model up to the latest sample, and returns what it shares with the rules.
func (s *Series) follow() (shared any) {
	if f := s.forecaster(); f != nil {
		return f.Follow(s.window)
	}
	return nil
}

// overdue reports whether a silence has outlasted the latest forecast.
func (s *Series) overdue(silence time.Duration) bool {
	f := s.forecaster()
	if f == nil || s.progress.Revised >= s.window.Range().To {
		return false
	}
	expires := f.Expires()
	return expires > 0 && silence > expires
}

// reviseBefore does for a pause in the data's time what a silence does on a live feed. So
// the revision rests on nothing but the pause having lasted that long.
func (e *Engine) reviseBefore(s *Series, next *rolling.Point) {
	e.reviseAfter(s, time.Duration(next.Time-s.progress.Time))
}

func (e *Engine) reviseAfter(s *Series, silence time.Duration) {
	if s.overdue(silence) {
		s.progress.Revised = s.window.Range().To
		e.forecastBreak(s)
	}
}

// forecastBreak refits the models that forecast, and gives out the estimate. The rules do not see it.
func (e *Engine) forecastBreak(s *Series) {
	in := e.begin(s)
	in.Overdue = true
	for i, m := range s.plan.models {
		if fit := &s.latest.Models[i]; m.Forecasts && fit.Status == string(model.OK) {
			e.refit(s, i)
		}
	}
	if e.sink.Estimate != nil {
		e.sink.Estimate(s.latest)
	}
}

// pushBelowZero shows the rules a price that has no logarithm, and so enters no window.
func (e *Engine) pushBelowZero(s *Series, in *Sample) {
	e.batch.Reset()
	if in.Timed && (s.TakesHistory() || !in.Historical) {
		s.intake.PushBelowZero(rolling.Reading{Time: in.Time, Value: in.Value}, &e.batch)
	}
	e.judgeMoves(s, e.batch.Moves, math.MaxInt64)
}
