package volatility

import (
	"time"

	"github.com/ouwatch/ouwatch/internal/maths/clock"
)

const (
	day  = int64(24 * time.Hour)
	hour = int64(time.Hour)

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

	// The zone's offset holds from offsetFrom up to offsetTo, in Unix seconds.
	offset, offsetFrom, offsetTo int64
}

// advance moves on to a time. If a gap lies before it, it returns the gap's
// length in usual steps, and otherwise 0.
func (c *sessions) advance(at int64, zone *time.Location) (gapSteps float64) {
	if !c.Started || at <= c.Last {
		c.Started, c.Last = true, at
		return 0
	}
	elapsed := float64(at) - float64(c.Last)
	if c.Step > 0 && clock.Break.Is(elapsed, c.Step) {
		gapSteps = elapsed / c.Step
	}
	night := gapSteps > 0 && elapsed >= float64(minNight)
	c.noteClosing(c.timeOfDay(zone), night, gapSteps)
	c.Step = clock.OfBars.Learn(c.Step, elapsed)
	c.Last = at
	if night {
		c.noteOpening(zone)
	}
	return gapSteps
}

// noteClosing learns whether the market closes after the bar at a time of day.
func (c *sessions) noteClosing(timeOfDay int64, night bool, steps float64) {
	const memory = 4 // days: a half day or a holiday does not unlearn the close
	switch usual := timeOfDay == c.Closed; {
	case night && usual:
		c.Closings += (1 - c.Closings) / memory
		c.NightSteps = min(steps, 2*c.NightSteps) // a weekend does not lengthen the next night much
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

// nightAhead returns the length in steps of a night that is likely to follow the
// latest sample, or 0. One in four is likely enough to matter to a tail.
func (c *sessions) nightAhead(timeOfDay int64) float64 {
	if timeOfDay == c.Closed && c.Closings >= 0.25 {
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
