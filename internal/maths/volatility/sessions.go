package volatility

import (
	"math"
	"time"

	"github.com/ouwatch/ouwatch/internal/maths/clock"
)

const (
	day  = int64(24 * time.Hour)
	hour = int64(time.Hour)
	week = 7 * day

	// minWeekend is longer than any night. A weekend that is remembered grows by at most
	// weekendGrowth, so that a long one hardly lengthens the next.
	minWeekend, weekendGrowth = 36 * hour, 1.05
	// One closing in four is likely enough to matter to a tail.
	likelyClosing = 0.25

	// A gap of minNight or more ends a session.
	minNight = 3 * hour
	// openSlack is how punctually a session's first bar comes.
	openSlack = int64(10 * time.Minute)
)

// sessions turns a series' times into times of day, and finds its gaps.
type sessions struct {
	Started bool    `cbor:"Started"`
	Last    int64   `cbor:"Last"` // the latest time
	Step    float64 `cbor:"Step"` // the usual nanoseconds between samples; 0 until known

	// A market that opens an hour later or earlier than last time has changed its
	// clocks. Shift undoes that, for a watch that was not told the market's zone.
	Shift  int64 `cbor:"Shift"`
	Opened int64 `cbor:"Opened"` // the time of day at which the latest session opened
	Nights int64 `cbor:"Nights"`

	// Closed is the time of day at which the latest night began, NightSteps its
	// length, and Closings how many of the latest passes of that time began one.
	Closed     int64   `cbor:"Closed"`
	NightSteps float64 `cbor:"NightSteps"`
	Closings   float64 `cbor:"Closings"`

	// A week's longest pause began WeekClosed after Thursday's midnight, and lasted
	// WeekSteps. It is forgotten when it has failed to come twice.
	WeekClosed int64   `cbor:"WeekClosed,omitempty"`
	WeekSteps  float64 `cbor:"WeekSteps,omitempty"`
	WeekSeen   int64   `cbor:"WeekSeen,omitempty"` // the time at which it last began

	Change clock.Change `cbor:"Change,omitzero"`

	// The zone's offset holds from offsetFrom up to offsetTo, in Unix seconds.
	offset, offsetFrom, offsetTo int64
}

// advance moves on to a time. If a gap lies before it, it returns the gap's
// length in usual steps, and otherwise 0. If the series' pace has changed, it returns
// the new step over the old, and otherwise 0.
func (c *sessions) advance(at int64, zone *time.Location) (gapSteps, newPace float64) {
	if !c.Started || at <= c.Last {
		c.Started, c.Last = true, at
		return 0, 0
	}
	elapsed := float64(at) - float64(c.Last)
	if newPace = c.Change.Add(elapsed); newPace > 0 {
		*c = sessions{Started: true, Last: c.Last, Step: elapsed, Change: c.Change}
	}
	gapSteps = c.gapTo(at)
	c.noteWeekend(elapsed, zone)
	night := gapSteps > 0 && elapsed >= float64(minNight)
	c.noteClosing(c.timeOfDay(zone), night, gapSteps)
	c.Step = clock.OfBars.Learn(c.Step, elapsed)
	c.Last = at
	if night {
		c.noteOpening(zone)
	}
	return gapSteps, newPace
}

// gapTo returns the length in usual steps of a gap up to a time, or 0 if there is none.
func (c *sessions) gapTo(at int64) (steps float64) {
	if elapsed := float64(at) - float64(c.Last); c.Step > 0 && clock.Break.Is(elapsed, c.Step) {
		return elapsed / c.Step
	}
	return 0
}

// noteWeekend takes a pause that began at the latest time. One that a holiday has
// lengthened or brought forward does not replace the usual weekend.
func (c *sessions) noteWeekend(elapsed float64, zone *time.Location) {
	if elapsed < float64(minWeekend) || c.Step == 0 || c.Step > float64(minWeekend) {
		return
	}
	switch steps, now := elapsed/c.Step, c.timeOfWeek(zone); {
	case c.WeekSteps > 0 && c.nearWeekend(now):
		c.WeekSeen, c.WeekSteps = c.Last, min(steps, weekendGrowth*c.WeekSteps)
	case c.WeekSteps == 0 || c.Last-c.WeekSeen > 2*week:
		c.WeekClosed, c.WeekSeen, c.WeekSteps = now, c.Last, steps
	}
}

func (c *sessions) hasWeekends() bool { return c.WeekSteps > 0 && c.Last-c.WeekSeen <= 2*week+day }

// nearWeekend allows for a last bar that comes a step early, as few trade at that hour.
func (c *sessions) nearWeekend(timeOfWeek int64) bool {
	return timeOfWeek == c.WeekClosed || c.Closings < likelyClosing && math.Abs(float64(timeOfWeek-c.WeekClosed)) < min(1.5*c.Step, float64(openSlack))
}

func (c *sessions) timeOfWeek(zone *time.Location) int64 {
	c.timeOfDay(zone) // looks up the offset
	return ((c.Last%week+c.offset+c.Shift)%week + week) % week
}

// noteClosing learns whether the market closes after the bar at a time of day.
func (c *sessions) noteClosing(timeOfDay int64, night bool, steps float64) {
	const memory = 4 // days: a half day or a holiday does not unlearn the close
	switch usual := timeOfDay == c.Closed; {
	case night && usual:
		c.Closings += (1 - c.Closings) / memory
		c.NightSteps = min(steps, weekendGrowth*c.NightSteps) // a weekend is no longer night
	case night && c.Closings < 0.5:
		c.Closed, c.NightSteps, c.Closings = timeOfDay, steps, 1.0/memory
	case night || usual:
		c.Closings -= c.Closings / memory
	}
}

func (c *sessions) noteOpening(zone *time.Location) {
	later := (c.timeOfDay(zone)-c.Opened+day+day/2)%day - day/2
	for _, change := range []int64{-hour, hour} {
		if c.Nights > 0 && max(later-change, change-later) <= openSlack && max(c.Shift-change, change-c.Shift) <= 2*hour {
			c.Shift -= change
		}
	}
	c.Opened = c.timeOfDay(zone)
	c.Nights++
}

// pauseAhead returns the length in steps of a weekend or a night that is likely to
// follow the latest sample, or 0.
func (c *sessions) pauseAhead(timeOfDay int64, zone *time.Location) float64 {
	switch {
	case c.hasWeekends() && c.nearWeekend(c.timeOfWeek(zone)):
		return c.WeekSteps
	case timeOfDay == c.Closed && c.Closings >= likelyClosing:
		return c.NightSteps
	}
	return 0
}

// timeOfDay returns the nanoseconds from the market's midnight to the latest time.
func (c *sessions) timeOfDay(zone *time.Location) int64 {
	if seconds := c.Last / 1e9; zone != nil && (seconds < c.offsetFrom || seconds >= c.offsetTo) {
		c.lookUpOffset(seconds, zone)
	}
	return ((c.Last%day+c.offset+c.Shift)%day + day) % day
}

// lookUpOffset holds for the quarter of an hour, as no zone changes within one.
func (c *sessions) lookUpOffset(seconds int64, zone *time.Location) {
	const quarter = 15 * 60
	_, offset := time.Unix(seconds, 0).In(zone).Zone()
	c.offset = int64(offset) * 1e9
	c.offsetFrom = seconds - (seconds%quarter+quarter)%quarter
	c.offsetTo = c.offsetFrom + quarter
}
