package risk

import (
	"math"
	"time"
)

// This file decides which interval the next forecast is for: a bar, or a break.

// lookAhead finds the break that follows the last sample, by the calendar where that has
// hours, and otherwise by what the series has shown.
func (m *estimator) lookAhead() {
	v := &m.Volatility
	if m.Pause = v.Night; m.schedule == nil || v.Step() == 0 {
		return
	}
	m.StampsEnd = m.StampsEnd || m.schedule.Closes(v.Clock.Last)
	switch opens, known := m.schedule.Reopening(v.Clock.Last, v.Beat(), m.StampsEnd); {
	case opens > 0:
		m.Pause = float64(opens-v.Clock.Last) / v.Clock.Step
	case known:
		m.Pause = 0
	}
}

// Expires implements [model.Forecaster]. A forecast for a bar is void once the silence
// is a break, as after a half day or in a halt.
func (m *estimator) Expires() time.Duration {
	v := &m.Volatility
	if v.Step() == 0 || m.Moves < minMoves {
		return 0
	}
	after, _ := v.UnexpectedBreak()
	if m.Pause > after {
		return 0
	}
	return steps(after, v.Step())
}

// pause returns the steps of the break that the forecast is for, or 0 for a bar.
func (m *estimator) pause(overdue bool) float64 {
	if overdue {
		_, length := m.Volatility.UnexpectedBreak()
		return length
	}
	return m.Pause
}

// interval returns the time that a forecast is for, to a whole number of bars.
func (m *estimator) interval(pause float64) time.Duration {
	v := &m.Volatility
	return max(steps(pause, v.Step()).Round(v.Beat()), v.Beat())
}

func steps(n float64, step time.Duration) time.Duration {
	return time.Duration(min(n*float64(step), math.MaxInt64/2))
}
