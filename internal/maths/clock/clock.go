// Package clock learns the usual time between a series' samples, and says what a gap
// is. Each stage that needs a step uses one of the settings here.
package clock

import (
	"math"
	"time"
)

// Pace is a way to learn the usual step: an exponential mean, to which a step counts
// as at most Clip times that mean, so that one night does not pass for the pace.
type Pace struct{ Memory, Clip float64 }

// The paces. They differ in what they are measured on.
var (
	// OfReadings follows raw readings, which come in bursts, and so is quick.
	OfReadings = Pace{Memory: 8, Clip: 4}
	// OfLegs follows the quotes of one leg of a pair.
	OfLegs = Pace{Memory: 16, Clip: 2}
	// OfBars follows a market's bars. A slower feed soon sets it, and a night hardly.
	OfBars = Pace{Memory: 32, Clip: 2}
	// OfSensors follows a sensor's samples, and takes in full any step that is no gap.
	OfSensors = Pace{Memory: 64, Clip: Dropout.Steps}
)

// Learn takes the nanoseconds from one time to a later one, and returns the new usual
// step. A step of 0 is one that is not yet known.
func (p Pace) Learn(step, elapsed float64) float64 {
	if step == 0 {
		return elapsed
	}
	return step + (min(elapsed, p.Clip*step)-step)/p.Memory
}

// Gap is a definition of a gap: a pause that is longer than both of its fields.
type Gap struct {
	Steps    float64
	Duration time.Duration
}

// The definitions of a gap, besides a configured max_gap.
var (
	// Dropout is max_gap = "auto". A phone's sensor is late by up to five steps.
	Dropout = Gap{Steps: 8}
	// Break is a market's night or halt. A thin market's missing bars are not one,
	// nor is a weekend among daily bars.
	Break = Gap{Steps: 8, Duration: 30 * time.Minute}
)

// Is reports whether a pause of so many nanoseconds is a gap, at a usual step.
func (g Gap) Is(elapsed, step float64) bool {
	return elapsed > g.Steps*step && elapsed > float64(g.Duration)
}

// Mean is the mean time from one sample to the next, nights and weekends included.
// It turns a duration into a number of samples.
type Mean struct {
	Step  float64 `cbor:"Step"` // nanoseconds
	Steps float64 `cbor:"Steps"`
}

// meanMemory is in samples: some weeks of minute bars.
const meanMemory = 20_000

// Add takes the times of two samples in a row.
func (m *Mean) Add(from, to int64) {
	if to >= from {
		m.Steps = min(m.Steps+1, meanMemory)
		m.Step += (float64(to) - float64(from) - m.Step) / m.Steps
	}
}

// Change finds a change from one steady pace to another, as when live minutes follow a
// history of days. A thin market's pace is never steady, so its bursts are no change.
type Change struct {
	Last   float64 `cbor:"Last"`   // the latest step
	Steady float64 `cbor:"Steady"` // the recent share of steps that equalled the one before
	Before float64 `cbor:"Before"` // the step at the last time that two were equal
	Run    int     `cbor:"Run"`    // steps in a row that speak for a new pace
}

const (
	// A new pace is changeRun equal steps that are changeRatio times longer or shorter
	// than the old, or any that are farRatio times shorter. A weekend is three days.
	changeRun, changeRatio, farRatio = 4, 3.5, 30
	// minSteady is below the 3 in 5 of daily bars, whose weekends break the beat twice.
	minSteady, steadyMemory = 0.45, 16
)

// Beat returns the step of a steady pace, and 0 for any other.
func (c *Change) Beat() float64 {
	if c.Steady < minSteady {
		return 0
	}
	return c.Before
}

// Add takes the next step. If that shows a new pace, it returns its step over the old
// one's, and otherwise 0.
func (c *Change) Add(elapsed float64) (ratio float64) {
	equal := math.Abs(elapsed-c.Last) <= elapsed/10
	c.Last = elapsed
	differs := c.Steady >= minSteady && (elapsed > changeRatio*c.Before || elapsed < c.Before/changeRatio)
	switch {
	case differs && (equal || c.Run == 0 || elapsed < c.Before/farRatio):
		if c.Run++; c.Run < changeRun {
			return 0
		}
		ratio, c.Before = elapsed/c.Before, elapsed
	case equal:
		c.Steady, c.Before = c.Steady+(1-c.Steady)/steadyMemory, elapsed
	default:
		c.Steady -= c.Steady / steadyMemory
	}
	c.Run = 0
	return ratio
}
