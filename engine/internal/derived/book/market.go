package book

import (
	"errors"
	"fmt"
	"math"

	"github.com/ouwatch/ouwatch/engine/internal/derived"
	"github.com/ouwatch/ouwatch/internal/base/setting"
	"github.com/ouwatch/ouwatch/internal/market"
	"github.com/ouwatch/ouwatch/rolling"
)

// MarketName is that of the market's series.
const MarketName = "~market"

// MarketKind describes the market: an index whose return is the median of its members'.
func MarketKind() derived.Kind {
	return derived.Kind{
		Keys: []setting.Key{{
			Name: "market", WholeWatch: true,
			Usage: "`true` adds the series " + MarketName + ", and judges each symbol by its own move",
		}},
		Plan: planMarket,
	}
}

func planMarket(w *derived.Watch) ([]*derived.Spec, error) {
	switch on := w.Keys["market"]; {
	case on == nil, on == false, on == "false", w.Once:
		return nil, nil
	case on != true && on != "true":
		return nil, fmt.Errorf("market = %s: it must be true or false", setting.Show(on))
	case w.Bar == 0 || !w.Chain.LogReturns:
		return nil, errors.New(`market lines up the returns of prices by their times: it needs times, a bar such as "1m", and the transform log_return`)
	}
	return []*derived.Spec{{
		Name: MarketName, Formula: "median", Positive: true,
		New: func(bool) derived.Combiner { return &index{panel: panel{watch: w}} },
	}}, nil
}

const (
	// firstLevel is the index's value at its start.
	firstLevel = 100
	// A bar is one of the market if it has this share of the members that such bars lately
	// had. So a few symbols that trade before the open are not the market.
	leastTurnout, turnoutMemory = 1.0 / 3, 50
	// A member whose price has stood still for so many bars is closed or frozen.
	maxStill = 10
)

// index is the [derived.Combiner] of the market.
type index struct {
	panel
	Level   float64    `cbor:"Level"` // the sum of the market's returns
	Time    int64      `cbor:"Time"`  // of its last bar
	Turnout float64    `cbor:"Turnout"`
	Stakes  []exposure `cbor:"Stakes"` // one for each member
	Pool    pool       `cbor:"Pool"`
	Past    past       `cbor:"Past"`

	// These are of the latest call.
	quotes  []quote
	origins []market.OwnMove
	bars    []derived.Bar
	values  []float64
}

func (x *index) Resume() error {
	if x.resume(); len(x.Stakes) != len(x.Members) {
		return errors.New("the members of the market are damaged")
	}
	return nil
}

// Take implements [derived.Panel].
func (x *index) Take(leg string, r rolling.Reading) {
	i := x.place(leg)
	if i == len(x.Stakes) {
		x.Stakes = append(x.Stakes, exposure{})
	}
	if q, isLate := x.take(i, r); isLate {
		x.Stakes[i].Path += q.change
		x.handOut([]quote{q}, x.Past.levelAt(q.Time, x.Level), 1)
	}
}

func (x *index) Next(final bool) (r rolling.Reading, ok bool) {
	for !ok {
		var closed bool
		if x.quotes, closed = x.next(x.quotes[:0], final); !closed {
			return r, false
		}
		r, ok = x.combine()
	}
	return r, true
}

// combine takes the quotes of a bar, and returns the index if they are enough for one.
func (x *index) combine() (r rolling.Reading, ok bool) {
	x.values = x.values[:0]
	for _, q := range x.quotes {
		s := &x.Stakes[q.member]
		if s.take(q); s.counts(x.Time) {
			x.values = append(x.values, s.Path-s.Base)
		}
	}
	turnout, wildness := float64(len(x.quotes)), 1.0
	ok = turnout >= leastTurnout*x.Turnout
	if x.Turnout += (turnout - x.Turnout) / turnoutMemory; ok {
		x.Turnout = max(x.Turnout, turnout)
		wildness = x.move()
	}
	x.handOut(x.quotes, x.Level, wildness)
	return rolling.Reading{Time: x.Closed, Value: firstLevel * math.Exp(x.Level)}, ok
}

// move moves the index by the median of the returns, learns from the members' own moves, and
// returns how wild those were.
func (x *index) move() (wildness float64) {
	var common float64
	if len(x.values) > 0 {
		common = median(x.values)
	}
	x.Pool.Tails.Latest = x.Pool.Tails.Latest[:0]
	for _, q := range x.quotes {
		s := &x.Stakes[q.member]
		if s.counts(x.Time) {
			if z, known := s.learn(s.Path-s.Base, common); known {
				x.Pool.Tails.Latest = append(x.Pool.Tails.Latest, market.Move{Name: x.Members[q.member].name, Value: z})
			}
		}
		s.Base, s.BaseTime = s.Path, x.Closed
	}
	x.Level, x.Time = x.Level+common, x.Closed
	x.Past.add(x.Time, x.Level, x.Stakes)
	return x.Pool.add()
}

// handOut makes the members' bars, at a level of the market.
func (x *index) handOut(quotes []quote, level, wildness float64) {
	for _, q := range quotes {
		s := &x.Stakes[q.member]
		if !q.first {
			s.Common += s.Beta * (level - s.Level)
		}
		beta, se := s.beta()
		s.Level, s.Beta = level, beta
		x.origins = append(x.origins, market.OwnMove{Common: s.Common, Wildness: wildness, Beta: beta, BetaSE: se})
		x.bars = append(x.bars, derived.Bar{Leg: x.Members[q.member].name, Reading: q.Reading})
	}
}

// Bars implements [derived.Feeder].
func (x *index) Bars() []derived.Bar {
	bars := x.bars
	for i := range bars {
		bars[i].Origin = &x.origins[i]
	}
	x.bars, x.origins = x.bars[:0], x.origins[:0]
	return bars
}

// Origin implements [derived.Explainer].
func (x *index) Origin() any { return market.Whole(x) }

// Tails implements [market.Whole].
func (x *index) Tails() *market.Tails { return &x.Pool.Tails }

// Moves implements [market.Whole], for the members that had the last bar.
func (x *index) Moves(since int64) (moves []market.Move) {
	for i, path := range x.Past.nearest(since).Paths {
		if s := &x.Stakes[i]; s.BaseTime == x.Time {
			moves = append(moves, market.Move{Name: x.Members[i].name, Value: s.Path - float64(path)})
		}
	}
	return moves
}
