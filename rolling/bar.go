package rolling

import (
	"math"
	"time"
)

// bar keeps the last reading of the current interval. Intervals include their
// start but not their end.
//
// Readings that come steadily a bar or more apart are bars already. Each then stands
// alone: it keeps its own time, and waits for no other.
type bar struct {
	Open     bool    `cbor:"Open"`
	End      int64   `cbor:"End"`
	Last     Reading `cbor:"Last"`
	ClosedAt int64   `cbor:"ClosedAt"` // time of the last reading of the bar before

	Alone bool `cbor:"Alone,omitempty"` // Last stood alone
	// Apart is the time from the reading before to Last, or 0 if that was within a
	// bar. It is the greatest time for a series' first reading.
	Apart int64 `cbor:"Apart,omitempty"`
}

const (
	// minApart, in bars, allows for a feed that is polled, and a day that closes early.
	minApart = 0.75
	// Two steps that differ by less than this share are those of a clock, not of chance.
	steadyShare = 0.02
)

// standsAlone notes the step to a reading, and reports whether the reading is a bar by
// itself. If it is the first to be so, the open bar's reading turns out to have been one.
func (b *bar) standsAlone(r Reading, cfg *IntakeConfig) bool {
	before, step := float64(b.Apart), distance(b.Last.Time, r.Time)
	switch {
	case !b.Open && !b.Alone && b.End == 0:
		b.Apart = math.MaxInt64
		return false
	case step < minApart*float64(cfg.Bar):
		b.Apart = 0
		return false
	}
	b.Apart = int64(min(step, math.MaxInt64/2))
	onTheDot := func(at int64) bool { return cfg.barEnd(at-1) == at }
	return b.Alone || before > 0 && (math.Abs(step-before) <= steadyShare*step || onTheDot(b.Last.Time) && onTheDot(r.Time))
}

// add takes a reading that does not stand alone, and returns the bar that it completes,
// if it does.
func (b *bar) add(r Reading, cfg *IntakeConfig, out *Batch) (closed Reading, ok bool) {
	switch {
	case b.Alone && r.Time < b.Last.Time:
		out.Late = append(out.Late, r)
	case !b.Open || r.Time >= b.End:
		b.ClosedAt = math.MinInt64
		if closed, ok = b.close(); ok || b.Alone {
			b.ClosedAt = b.Last.Time
		}
		b.Open, b.Alone, b.End, b.Last = true, false, cfg.barEnd(r.Time), r
	case r.Time >= b.Last.Time:
		b.Last = r
	case r.Time >= b.ClosedAt && distance(r.Time, b.End) > float64(cfg.Bar):
		// It would have been the last reading of a bar that has gone.
		out.Late = append(out.Late, r)
	}
	return closed, ok
}

// close ends the open bar. Its time is its end, when its value became known.
func (b *bar) close() (closed Reading, ok bool) {
	ok, b.Open = b.Open, false
	return Reading{b.End, b.Last.Value}, ok
}

// BarOf returns the end of the bar that a time is in, or that ends at it.
func (cfg IntakeConfig) BarOf(at int64) int64 { return cfg.barEnd(max(at, math.MinInt64+1) - 1) }

// barEnd returns the end of the bar that a time falls in.
func (cfg *IntakeConfig) barEnd(at int64) int64 {
	if cfg.BarZone == nil {
		return intervalEnd(at, cfg.Bar)
	}
	ahead := func(at int64) int64 {
		_, seconds := time.Unix(0, at).In(cfg.BarZone).Zone()
		return int64(time.Duration(seconds)*time.Second - cfg.BarOffset%cfg.Bar)
	}
	wallEnd := intervalEnd(at+ahead(at), cfg.Bar)
	end := wallEnd - ahead(at)
	// A long bar ends by the wall clock, also if that is changed on the way. Bars
	// of up to an hour, the size of such a change, all keep their length.
	if byWall := wallEnd - ahead(end); cfg.Bar > time.Hour && byWall > at {
		return byWall
	}
	return end
}

// intervalEnd returns the first multiple of length that is later than at.
func intervalEnd(at int64, length time.Duration) int64 {
	into := at % int64(length)
	if into < 0 {
		into += int64(length)
	}
	return later(at, length-time.Duration(into))
}

// later returns at + d for d ≥ 0, or the last time that an int64 holds.
func later(at int64, d time.Duration) int64 {
	if at > math.MaxInt64-int64(d) {
		return math.MaxInt64
	}
	return at + int64(d)
}

// distance returns to − from in nanoseconds, which an int64 may not hold.
func distance(from, to int64) float64 {
	if to < from {
		return -float64(uint64(from - to))
	}
	return float64(uint64(to - from))
}
