package rolling

import (
	"math"
	"time"

	"github.com/ouwatch/ouwatch/internal/maths/clock"
	"github.com/ouwatch/ouwatch/rolling/internal/stamps"
)

// A sensor samples evenly, but the times on its readings, its stamps, are often coarser
// than its rate, or are those of the read and not of the sample. This file times such
// readings by counting them, at a declared rate or at one that the stamps show over a
// few seconds. The stamps then only place the start and the gaps.

const (
	// Readings wait while their rate is measured, up to mostSurveyHeld. Under a stamp that
	// has not yet moved they wait less, since it may never do so.
	mostSurveyHeld, mostHeldOnOneStamp = 1 << 17, 1 << 15
	// Of a series that may be no sensor's, so many readings must share a stamp before a look.
	fewestShared = 8
	// After a look that found nothing, so many times its readings pass before the next.
	restFactor = 16

	// A pause is a gap if this share of it is not made up for by the count.
	unexplainedShare = 1.0 / 3
	// A measured rate is refined over ever longer spans, up to this.
	longestSpan = time.Minute
	// A declared rate that is this far from the stamps' is worth a warning.
	rateDisagreement = 0.1
)

// evenness is the state of that counting.
type evenness struct {
	Started bool    `cbor:"Started"`
	Stamp   int64   `cbor:"Stamp"`  // the latest
	Shared  int     `cbor:"Shared"` // the readings before the latest that had it too
	Usual   float64 `cbor:"Usual"`  // nanoseconds from one stamp to the next

	// While the rate is measured.
	Survey  stamps.Survey `cbor:"Survey,omitzero"`
	Waiting []Reading     `cbor:"Waiting,omitempty"`
	Holds   bool          `cbor:"Holds,omitempty"` // readings go to Waiting
	Rest    int           `cbor:"Rest,omitempty"`  // readings to pass before another survey
	Looked  bool          `cbor:"Looked,omitempty"`

	Count counting     `cbor:"Count,omitzero"`
	Doubt stamps.Doubt `cbor:"Doubt,omitzero"`
}

// counting times one reading after another at a rate.
type counting struct {
	Rate     float64 `cbor:"Rate"` // 0 while the stamps are taken as they are
	Declared bool    `cbor:"Declared"`
	Widest   float64 `cbor:"Widest"` // the usual pause between the stamps of a measured rate

	Start int64   `cbor:"Start"`
	N     int64   `cbor:"N"`    // readings from Start to the next
	Lag   float64 `cbor:"Lag"`  // the most that counted time has been behind the stamps
	Mean  float64 `cbor:"Mean"` // nanoseconds of the stamps for each reading, beside a declared rate

	OnGrid int `cbor:"OnGrid"` // steps of the stamps at just the declared rate, since one was no multiple of that

	// The rate is refined between readings that come just before a pause.
	Anchor int64   `cbor:"Anchor"`
	Since  int64   `cbor:"Since"` // readings after it; 0 if there is none
	Span   float64 `cbor:"Span"`  // that the next refinement waits for
}

// TimeDoubt says what is unsure about the readings' times, or returns "".
func (in *Intake) TimeDoubt() string { return in.state.Even.Doubt.String() }

// evens reports whether readings may be timed by their count.
func (in *Intake) evens() bool {
	c := &in.cfg
	return c.Sampled && c.Bar == 0 && c.Grace == 0 && in.state.Cadence.Rate == 0
}

// even passes a reading on with its counted time or its stamp, or holds it for now.
func (in *Intake) even(r Reading, out *Batch) {
	e := &in.state.Even
	previous, first := e.Stamp, !e.Started
	e.Started, e.Stamp = true, r.Time
	switch c := &e.Count; {
	case in.cfg.Rate > 0 && (c.Rate != in.cfg.Rate || !c.Declared):
		in.endHold(out)
		*e = evenness{Started: true, Stamp: r.Time, Count: counting{Rate: in.cfg.Rate, Declared: true, Start: r.Time}}
		previous = r.Time
	case in.cfg.Rate == 0 && c.Declared: // the config has changed
		e.Count, e.Doubt = counting{}, stamps.Doubt{}
	}
	if e.Count.Rate > 0 {
		in.count(r, previous, out)
		return
	}
	if !first && e.Survey.IsEmpty() && e.seemsUneven(distance(previous, r.Time), in.cfg.AutoGap) {
		e.Survey.Add(previous)
		e.Holds = !e.Looked && (in.cfg.AutoGap || in.cfg.Whole)
	}
	if e.Survey.IsEmpty() {
		in.order(r, out)
		return
	}
	in.survey(r, out)
}

// seemsUneven takes a step of the stamps, and reports whether it calls for a survey.
func (e *evenness) seemsUneven(step float64, isSensor bool) bool {
	if e.Rest > 0 {
		e.Rest--
		return false
	}
	if step == 0 {
		e.Shared++
		return isSensor || e.Shared >= fewestShared-1
	}
	if e.Shared = 0; !isSensor || step < 0 {
		return false
	}
	pauses := e.Usual > 0 && clock.Dropout.Is(step, e.Usual) && step <= float64(stamps.LongestPause)
	e.Usual = clock.OfSensors.Learn(e.Usual, step)
	return pauses
}

func (in *Intake) survey(r Reading, out *Batch) {
	e := &in.state.Even
	e.Survey.Add(r.Time)
	if e.Holds {
		e.Waiting = append(e.Waiting, r)
	} else {
		in.order(r, out)
	}
	switch n := len(e.Waiting); {
	case e.Survey.IsComplete(in.cfg.AutoGap):
		in.endSurvey(out)
	case n == mostSurveyHeld || n == mostHeldOnOneStamp && e.Survey.Stamps() == 1:
		in.endHold(out)
	}
}

// endHold passes on the waiting readings with their stamps.
func (in *Intake) endHold(out *Batch) {
	e := &in.state.Even
	for _, r := range e.Waiting {
		in.order(r, out)
	}
	e.Waiting, e.Holds = nil, false
}

// endSurvey starts to count if the survey has found a rate, and passes on what has waited.
func (in *Intake) endSurvey(out *Batch) {
	e := &in.state.Even
	if e.Survey.IsEmpty() {
		return
	}
	found, readings := e.Survey.Measure(in.cfg.AutoGap), e.Survey.Readings()
	e.Survey, e.Looked, e.Shared, e.Doubt = stamps.Survey{}, true, 0, found.Doubt
	if found.Rate == 0 {
		e.Rest = restFactor * readings
		in.endHold(out)
		return
	}
	e.Count = counting{Rate: found.Rate, Widest: found.Pause, Start: e.Stamp, N: 1, Span: 2 * found.Span}
	// What has gone before, with its stamps, does not join up with what is counted.
	t := &in.state.Timeline
	t.Step, t.Broken = 1e9/found.Rate, t.Broken || in.cfg.AutoGap
	if len(e.Waiting) > 0 {
		e.Count.Start, e.Count.N = e.Waiting[0].Time, 0
	}
	waiting, previous := e.Waiting, e.Count.Start
	e.Waiting, e.Holds = nil, false
	for _, r := range waiting {
		in.count(r, previous, out)
		previous = r.Time
	}
}

// count passes on a reading with its counted time, given the stamp before its own.
func (in *Intake) count(r Reading, previous int64, out *Batch) {
	e := &in.state.Even
	c := &e.Count
	if c.Rate == 0 { // it was given up among the readings that had waited
		in.order(r, out)
		return
	}
	counted := later(c.Start, offset(c.N, c.Rate))
	step, lag := distance(previous, r.Time), distance(counted, r.Time)
	slack := clock.Dropout.Steps * max(1e9/c.Rate, c.Mean)
	switch exact := c.Declared && c.isExact(step); {
	case step == 0:
	case exact && lag > 0: // readings are missing
		counted = c.restart(r.Time)
	case -step > max(slack, c.Widest): // the clock has stepped back, which is for the order to judge
		counted = c.restart(r.Time)
	case step > slack && lag-c.Lag > max(slack, unexplainedShare*step): // a gap
		if c.N == 1 && c.Declared { // or a feed far slower than it is said to be
			c.Mean = clock.OfSensors.Learn(slack/clock.Dropout.Steps, step)
		}
		counted = c.restart(r.Time)
	case c.hasDrifted(lag, counted):
		in.state.Cadence.Rewound = lag < 0
		seen := float64(c.N) * 1e9 / distance(c.Start, r.Time)
		if counted = c.restart(r.Time); !c.Declared {
			e.Count, e.Looked = counting{}, false // the rate has changed, and is measured again
		} else if e.Doubt = (stamps.Doubt{}); math.Abs(seen/c.Rate-1) > rateDisagreement {
			e.Doubt = stamps.Doubt{Kind: stamps.OtherRate, Rate: seen}
		}
	default:
		if c.Lag = max(c.Lag, lag); c.Declared {
			c.Mean = distance(c.Start, r.Time) / float64(max(c.N, 1))
		} else if step >= c.Widest/2 {
			c.refine(previous, counted)
		}
	}
	if c.N++; c.Since > 0 {
		c.Since++
	}
	in.order(Reading{counted, r.Value}, out)
}

// isExact takes a step of the stamps, and reports whether they keep to the declared
// rate so closely that a longer step can only be a hole.
func (c *counting) isExact(step float64) bool {
	const tolerance, convincing = 0.01, 4
	switch periods := step * c.Rate / 1e9; {
	case math.Abs(periods-1) <= tolerance:
		c.OnGrid = min(c.OnGrid+1, convincing)
		return false
	case periods < 1 || math.Abs(periods-math.Round(periods)) > tolerance:
		c.OnGrid = 0
	}
	return c.OnGrid == convincing
}

func (c *counting) restart(at int64) int64 {
	c.Start, c.N, c.Lag, c.Since = at, 0, 0, 0
	return at
}

// hasDrifted reports whether counted time has to be put right. Readings that come at
// over twice their declared rate are being played back, and only their count tells.
func (c *counting) hasDrifted(lag float64, counted int64) bool {
	playedBack := c.Declared && -lag > distance(c.Start, counted)/2
	return math.Abs(lag) > max(float64(mostDrift), clock.Dropout.Steps*1e9/c.Rate)+c.Widest && !playedBack
}

// refine takes the stamp before a pause, and the counted time of the reading after it.
func (c *counting) refine(stamp, counted int64) {
	if c.Since == 0 {
		c.Anchor, c.Since = stamp, 1
		return
	}
	span := distance(c.Anchor, stamp)
	if span < c.Span {
		return
	}
	// A span in which a few readings were lost must not move the rate far.
	const mostChange = 0.02
	measured := float64(c.Since-1) * 1e9 / span
	c.Rate, c.Start, c.N = min(max(measured, c.Rate*(1-mostChange)), c.Rate*(1+mostChange)), counted, 0
	if c.Span = min(2*span, float64(longestSpan)); span >= float64(longestSpan) {
		c.Anchor, c.Since = stamp, 1
	}
}
