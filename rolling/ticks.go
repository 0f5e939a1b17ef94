package rolling

import (
	"math"
	"time"
)

// This file follows a price inside its bar, so that a rule need not wait for the close.

// Move is how far a price has gone since the last bar closed, as later readings have
// confirmed it. Its value is a log return, and −Inf for a price below 0.
type Move = Reading

// moment is the readings that came at about one time, as one order's fills do.
type moment struct {
	Time int64   `cbor:"Time"` // of the first
	Low  float64 `cbor:"Low"`
	High float64 `cbor:"High"`
}

const (
	momentLength = 500 * time.Millisecond
	// mostMoments must agree on a move. So two stray prints in a row move nothing.
	mostMoments = 3
)

// confirmation is the price on which the latest readings agree. It moves only when
// they are all beyond it, and only as far as the nearest.
type confirmation struct {
	Moments [mostMoments]moment `cbor:"Moments"` // the latest first
	Price   float64             `cbor:"Price"`   // 0 before the first reading
}

// reset takes a reading that needs no other's word.
func (c *confirmation) reset(r Reading) {
	now := moment{r.Time, r.Value, r.Value}
	*c = confirmation{[mostMoments]moment{now, now, now}, r.Value}
}

// add takes a reading, and returns the price that is now confirmed. One below 0 is
// returned, and not kept. readingsPerBar is their usual number.
func (c *confirmation) add(r Reading, readingsPerBar float64) (price float64) {
	switch latest := &c.Moments[0]; {
	case c.Price == 0:
		c.reset(r)
	case distance(latest.Time, r.Time) < float64(momentLength):
		latest.Low, latest.High = min(latest.Low, r.Value), max(latest.High, r.Value)
	default:
		copy(c.Moments[1:], c.Moments[:])
		*latest = moment{r.Time, r.Value, r.Value}
	}
	// The fewer the readings, the fewer must agree, or that would take longer than a bar.
	needed := mostMoments
	if readingsPerBar <= 1/minApart {
		needed = 1
	} else if readingsPerBar <= mostMoments {
		needed = 2
	}
	low, high := math.Inf(1), math.Inf(-1)
	for _, m := range c.Moments[:needed] {
		low, high = min(low, m.Low), max(high, m.High)
	}
	if price = min(max(c.Price, low), high); price > 0 {
		c.Price = price
	}
	return price
}

// followsTicks reports whether the intake gives out moves.
func (in *Intake) followsTicks() bool { return in.cfg.Moves && in.cfg.Bar > 0 && in.chain.LogReturns }

// tick takes a reading inside a bar, and gives out the move that it confirms.
func (in *Intake) tick(r Reading, out *Batch) {
	s := &in.state
	before, closed := s.Confirmation.Price, s.Timeline.Previous
	price := s.Confirmation.add(r, float64(in.cfg.Bar)/s.Order.Step)
	afterGap := s.Timeline.Rewound || in.cfg.MaxGap > 0 && distance(closed.Time, r.Time) > float64(in.cfg.MaxGap)
	if price != before && s.Timeline.Started && !afterGap {
		out.Moves = append(out.Moves, Move{Time: r.Time, Value: math.Log(max(price, 0) / closed.Value)})
	}
}

// PushBelowZero takes a price below 0, which has no log return and enters no bar. It is
// still a move, once it is confirmed.
func (in *Intake) PushBelowZero(r Reading, out *Batch) {
	if s := &in.state; in.followsTicks() && s.Confirmation.Price > 0 && r.Time >= s.Order.Latest {
		in.tick(r, out)
	}
}

// unconfirmed returns the logarithm of a bar's close over the confirmed price.
func (in *Intake) unconfirmed(closing float64) float64 {
	if confirmed := in.state.Confirmation.Price; in.followsTicks() && confirmed > 0 && confirmed != closing {
		return math.Log(closing / confirmed)
	}
	return 0
}
