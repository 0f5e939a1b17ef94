// Package volatility forecasts the size of a series' next return, at a constant
// cost per sample:
//
//	scale = season(time of day) × Σ weight·level
//
// Each level is an exponential mean of |return| / season. The weights are learnt
// as the series goes, so a market without clusters gets a steady scale. The
// return over a gap has a factor of its own in place of the season. A scale is
// the mean size of a return, which exists for any tail index above 1.
//
// Exported fields, here and in the types within, are the stored state.
package volatility

import (
	"cmp"
	"errors"
	"math"
	"time"

	"github.com/ouwatch/ouwatch/internal/maths/clock"
)

const levels = 6

// The levels that have a role of their own.
const (
	falls  = 0 // of the falls alone, which raise volatility more than rises do
	recent = 3
	usual  = 4
	long   = 5
)

// rates are ln 2 over each level's half-life in samples.
var rates = [levels]float64{math.Ln2 / 12, math.Ln2 / 1.2, math.Ln2 / 8, math.Ln2 / 50, math.Ln2 / 300, math.Ln2 / 3000}

// firstWeights suit most markets, and are where the learning starts.
var firstWeights = [levels]float64{0.05, 0.12, 0.28, 0.25, 0.2, 0.1}

const (
	// What one return teaches is clipped, in scales, so that a bad print or a split
	// is soon forgotten. A season lasts longer, and so takes less.
	maxSize, maxSeasonSize = 15, 6

	// learningRate moves the weights over some thousands of samples, and pull draws
	// them back to where they began at a like pace.
	learningRate, pull = 0.004, 0.0002

	// Zeros past maxZeros in a row are filler, and say nothing of volatility. So a
	// thin or stuck market keeps the scale that it had when it last moved.
	maxZeros = 10

	// The return over a gap of n steps has the size GapFactor·n^gapPower. A closed
	// market moves less than the √n of an open one: a night of 5-minute bars moves
	// about 7 times one of them.
	gapPower, firstGapFactor = 0.3, 1.4
	gapMemory                = 40 // gaps
)

const (
	// Sizes are kept between these, so that no ratio of them overflows.
	tiny, huge = 1e-140, 1e140
	// minSeason keeps an hour that never moves from making any move a shock.
	minSeason = 0.1
)

// Tracker follows one series of returns. The zero value is ready for use.
type Tracker struct {
	Clock   sessions        `cbor:"Clock"`
	Season  *season         `cbor:"Season"` // made once there is something to learn
	Levels  [levels]float64 `cbor:"Levels"`
	Weights [levels]float64 `cbor:"Weights"`
	Count   int64           `cbor:"Count"` // of the returns learnt from
	Zeros   int             `cbor:"Zeros"` // in a row

	Stale int64 `cbor:"Stale,omitempty"` // of those, the ones before the pace last changed
	Index Index `cbor:"Index,omitzero"`

	// Latest is the last return that was added.
	Latest Move `cbor:"-"`

	GapFactor float64 `cbor:"GapFactor"`
	Gaps      float64 `cbor:"Gaps"`

	// These are for the next return.
	Slot   int     `cbor:"Slot"`
	Factor float64 `cbor:"Factor"` // its season
	Level  float64 `cbor:"Level"`  // the weighted levels
	Night  float64 `cbor:"Night"`  // the steps that it is likely to span, or 0
}

// Move is a return, beside what could be known of it before.
type Move struct {
	Return float64
	// Scale is its expected size, and Usual its size on an ordinary day at this
	// time. Both are 0 until the series has moved.
	Scale, Usual float64
	// Factor is the part of both that is due to the time of day, or to a gap.
	Factor float64
	// LongRatio is the long level over the usual one.
	LongRatio float64
	Gap       bool // it spans a night or a halt
	// NewPace is the new step over the old if the pace has just changed, and otherwise 0.
	NewPace float64
	Filler  bool // it is one of a long run of zeros
}

// Check returns an error if a state that was loaded cannot be used.
func (t *Tracker) Check() error {
	if t.Slot < 0 || t.Slot >= slots {
		return errors.New("the slot of the season is out of range")
	}
	return nil
}

// Forecast returns the expected size of the next return, or 0 if none is known.
func (t *Tracker) Forecast() float64 { return t.ForecastOver(t.Night) }

// ForecastOver is [Tracker.Forecast] for a return over a pause of so many steps, or none.
func (t *Tracker) ForecastOver(steps float64) float64 {
	if clock.Break.Is(steps*t.Clock.Step, t.Clock.Step) {
		return t.Level * t.gapFactor(steps)
	}
	return t.Level * t.Factor
}

// UnexpectedBreak returns the steps after which a silence is a break, and the likely
// length of such a break: a night if the market has them, as after a half day.
func (t *Tracker) UnexpectedBreak() (after, length float64) {
	after = max(clock.Break.Steps, float64(clock.Break.Duration)/t.Clock.Step)
	if length = 2 * after; t.Clock.Closings >= likelyClosing/2 {
		length = max(length, t.Clock.NightSteps)
	}
	return after, length
}

// Expect returns what is expected of a return that ends at a time, without learning it.
func (t *Tracker) Expect(at int64, r float64) Move { return t.expect(r, t.Clock.gapTo(at)) }

func (t *Tracker) expect(r, gapSteps float64) Move {
	move := Move{Return: r, Factor: t.Factor, Gap: gapSteps > 0}
	if move.Gap {
		move.Factor = t.gapFactor(gapSteps)
	}
	move.Scale, move.Usual = t.Level*move.Factor, t.Levels[usual]*move.Factor
	move.LongRatio = t.Levels[long] / t.Levels[usual]
	return move
}

// Add takes the next return, which ends at a time. Without times, that is always 0.
func (t *Tracker) Add(at int64, r float64, zone *time.Location) Move {
	gapSteps, newPace := t.Clock.advance(at, zone)
	if newPace > 0 {
		t.changePace(newPace)
	}
	move := t.expect(r, gapSteps)
	if t.Zeros++; math.Abs(r) > tiny {
		t.Zeros = 0
	}
	move.Filler, move.NewPace = t.Zeros > maxZeros, newPace
	switch size := min(math.Abs(r), huge); {
	case t.Count == 0 && t.Zeros == 0:
		t.begin(size)
	case t.Count > 0 && !move.Filler:
		t.learnFactor(size, &move)
		t.learnLevels(size/move.Factor, r < 0)
	}
	if z, ok := move.TellsOfTails(); ok {
		t.Index.Add(z)
	}
	t.lookAhead(zone)
	t.Latest = move
	return move
}

// changePace carries the usual level over to another step by the square root of time.
// That is only a first guess, and so gets the weight of a few returns.
func (t *Tracker) changePace(ratio float64) {
	const weight = 5
	t.Level, t.Factor, t.Season = t.Levels[usual]*math.Sqrt(ratio), 1, nil
	for i := range t.Levels {
		t.Levels[i] = t.Level
	}
	t.Stale, t.GapFactor, t.Gaps = max(t.Count-weight, 0), firstGapFactor, 0
}

// LongLevel returns the size of a return over some thousands of them.
func (t *Tracker) LongLevel() float64 { return t.Levels[long] }

// Turmoil returns the recent level over the long one.
func (t *Tracker) Turmoil() float64 { return t.Levels[usual] / t.Levels[long] }

// Beat returns the length of a bar if they come steadily, and otherwise [Tracker.Step].
func (t *Tracker) Beat() time.Duration {
	return time.Duration(cmp.Or(t.Clock.Change.Beat(), t.Clock.Step))
}

// Step returns the usual time between samples, or 0 if there is none.
func (t *Tracker) Step() time.Duration { return time.Duration(t.Clock.Step) }

func (t *Tracker) begin(size float64) {
	for i := range t.Levels {
		t.Levels[i] = size
	}
	t.Weights, t.GapFactor, t.Count = firstWeights, firstGapFactor, 1
}

func (t *Tracker) gapFactor(steps float64) float64 { return t.GapFactor * math.Pow(steps, gapPower) }

// learnFactor teaches the season, or the factor of gaps.
func (t *Tracker) learnFactor(size float64, move *Move) {
	const priorGaps = 3 // the weight of firstGapFactor
	const enough = 30   // returns, before a level means anything
	switch {
	case t.Count-t.Stale < enough:
	case move.Gap:
		t.Gaps = min(t.Gaps+1, gapMemory)
		t.GapFactor *= 1 + (min(size/move.Scale, maxSeasonSize)-1)/(t.Gaps+priorGaps)
		t.GapFactor = max(t.GapFactor, minSeason)
	default:
		if t.Season == nil {
			t.Season = new(season)
		}
		level := (t.Levels[usual] + t.Levels[recent]) / 2 // too slow to follow the season itself
		t.Season.learn(t.Slot, min(size/level, maxSeasonSize*move.Factor))
	}
}

// learnLevels takes the size of a return, with its factor divided out.
func (t *Tracker) learnLevels(size float64, fell bool) {
	const young = 10 // returns, during which the level is too rough to clip by
	if t.Count++; t.Count > young {
		size = min(size, maxSize*t.Level)
	}
	// A step up the Laplace likelihood of the size, by exponentiated gradient
	// (Kivinen and Warmuth, 1997). The weights keep their sum.
	perLevel := 1 / t.Level
	surprise := learningRate * (min(size*perLevel, maxSize) - 1)
	least := 1 / float64(t.Count-t.Stale) // so that each is a plain mean at first
	for i := range t.Levels {
		w := t.Weights[i]
		t.Weights[i] += w*surprise*(t.Levels[i]*perLevel-1) + pull*(firstWeights[i]-w)
		x := size
		if i == falls {
			if x = 0; fell {
				x = 2 * size
			}
		}
		t.Levels[i] += (x - t.Levels[i]) * max(rates[i], least)
	}
}

func (t *Tracker) lookAhead(zone *time.Location) {
	timeOfDay := t.Clock.timeOfDay(zone)
	t.Slot, t.Night = slotOf(timeOfDay), t.Clock.pauseAhead(timeOfDay, zone)
	t.Factor = 1
	if t.Season != nil {
		t.Factor = max(t.Season.factor(t.Slot), minSeason)
	}
	t.Level = 0
	for i, level := range t.Levels {
		t.Level += t.Weights[i] * level
	}
}
