package engine

import "slices"

// This file is the warm start. A series learns from historical samples as from any
// others, but its alerts are marked. Its first live sample ends that for good.

// phase is how far a series is on its way from history to live data. The numbers are
// stored, and a series that was saved without one is live.
type phase uint8

const (
	live       phase = 0
	empty      phase = 1 // it has had no sample
	past       phase = 2 // it has had only history
	goingLive  phase = 3 // live data has begun, and none of it has entered the window
	afterPause phase = 4 // the same, but long after the history's end, so its first move was not watched
)

// TakesHistory reports whether the series has had no live sample.
func (s *Series) TakesHistory() bool { return s.progress.Phase == empty || s.progress.Phase == past }

// followPhase comes before a sample goes to a series' intake.
func (e *Engine) followPhase(s *Series, in *Sample) {
	switch was := s.progress.Phase; {
	case !s.TakesHistory():
	case was == empty && in.Historical:
		s.progress.Phase = past
		s.monitor.BeginHistory()
	case was == empty:
		s.progress.Phase = live
	case !in.Historical:
		e.endHistory(s, in.Time)
	}
}

// endHistory takes what the intakes hold of the history, such as its last bar, while
// alerts are still marked. Live data begins at a time.
func (e *Engine) endHistory(s *Series, at int64) {
	if s.source != nil {
		s.source.FlushBefore(at)
		e.enterCombined(s, true)
	}
	e.batch.Reset()
	s.intake.FlushBefore(at, &e.batch)
	e.enterBatch(s)
	e.estimatePending(s)
	if s.progress.Phase = goingLive; s.pausedUntil(at) {
		s.progress.Phase = afterPause
	}
	e.raise(s.monitor.EndHistory(e.alerts))
}

// pausedUntil reports whether a time is long after the window's last sample.
func (s *Series) pausedUntil(at int64) bool {
	const longPause = 2 // mean steps: the next bar is one
	times := s.window.Times(s.window.Range())
	steps := len(times) - 1
	return steps > 0 && float64(at)-float64(s.progress.Time) > longPause*float64(times[steps]-times[0])/float64(steps)
}

// firstLiveHop is [Series.endsHop] for the first live point, given that answer. A
// forecast from history is stale by then, so a new one does not wait for the next hop.
func (s *Series) firstLiveHop(covers int) int {
	s.progress.Phase = live
	if covers == 0 && slices.ContainsFunc(s.plan.models, func(m plannedModel) bool { return m.Forecasts }) {
		return s.window.Len()
	}
	return covers
}
