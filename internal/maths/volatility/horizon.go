package volatility

import (
	"math"
	"time"
)

// This file forecasts the size of a sum of returns.

const (
	// A walk over a horizon takes about so many strides, or one for each slot if that is fewer.
	strides = 64
	// A level's half-life is how long it remembers. What it tells of the future lasts
	// about so many times longer.
	persistence = 3
)

// byRate orders the levels from the quickest to the slowest.
var byRate = [levels]int{1, 2, falls, recent, usual, long}

// ForecastSum returns √Σ size² over the next samples, or else over those up to the first
// that is a duration ahead or more. pause is the steps of a break that comes first, or 0.
// It allows for the seasons, nights and weekends on the way, and for volatility
// returning to its slower levels.
func (t *Tracker) ForecastSum(samples int, duration time.Duration, pause float64, zone *time.Location) float64 {
	squares, bars := float64(samples), float64(samples)
	if t.Clock.Step > 0 {
		squares, bars = t.walk(float64(samples), float64(duration), pause, zone)
	}
	return t.levelOver(bars) * math.Sqrt(squares)
}

// walk adds up the squares of the factors ahead, and counts the bars.
func (t *Tracker) walk(samples, duration, pause float64, zone *time.Location) (squares, bars float64) {
	c, beat := &t.Clock, float64(t.Beat())
	timeOfDay, timeOfWeek := float64(c.timeOfDay(zone)), float64(c.timeOfWeek(zone))
	stride := max(math.Floor(float64(slotLength)/beat), math.Floor(max(samples, duration/beat)/strides), 1)
	for elapsed := 0.0; bars < samples || elapsed < duration-beat/2; {
		if pause > 0 {
			factor := t.ForecastOver(pause) / t.Level
			squares, bars, elapsed, pause = squares+factor*factor, bars+1, elapsed+max(math.Round(pause*c.Step/beat), 1)*beat, 0
			continue
		}
		n := min(stride, max(samples-bars, math.Ceil((duration-elapsed)/beat-0.5)))
		if until, steps := c.nextPause(timeOfDay+elapsed, timeOfWeek+elapsed); math.Round(until/beat) <= n {
			n, pause = max(math.Round(until/beat), 1), steps
		}
		factor := 1.0
		if t.Season != nil {
			factor = max(t.Season.factor(slotOf(int64(math.Mod(timeOfDay+elapsed+(n-1)*beat/2, float64(day))))), minSeason)
		}
		squares, bars, elapsed = squares+n*factor*factor, bars+n, elapsed+n*beat
	}
	return squares, bars
}

// nextPause returns the time until the next night or weekend after a moment, and its steps.
func (c *sessions) nextPause(timeOfDay, timeOfWeek float64) (until, steps float64) {
	ahead := func(from float64, to, period int64) float64 {
		return float64(period) - math.Mod(from-float64(to)+float64(period), float64(period))
	}
	until = math.Inf(1)
	if c.Closings >= likelyClosing {
		until, steps = ahead(timeOfDay, c.Closed, day), c.NightSteps
	}
	if weekend := ahead(timeOfWeek, c.WeekClosed, week); c.hasWeekends() && weekend < until+c.Step/2 {
		until, steps = weekend, c.WeekSteps
	}
	return until, steps
}

// levelOver returns the mean level that is expected over so many bars. Each level keeps
// the share of its weight that lasts that long, and hands the rest to the next slower.
func (t *Tracker) levelOver(bars float64) (level float64) {
	var handed float64
	for _, i := range byRate {
		weight, lasting := t.Weights[i]+handed, 1.0
		if decay := (bars - 1) * rates[i] / persistence; decay > 0 && i != long {
			lasting = -math.Expm1(-decay) / decay
		}
		level, handed = level+weight*lasting*t.Levels[i], weight*(1-lasting)
	}
	return level
}
