package engine

import (
	"math"
	"slices"

	"github.com/ouwatch/ouwatch/engine/internal/screen"
	"github.com/ouwatch/ouwatch/internal/maths"
	"github.com/ouwatch/ouwatch/rolling"
)

// This file keeps out of a window what is no new reading. What it lets in, it
// shows to the checks whose findings warning.go gives out.

// checks are a series' checks of its input.
type checks struct {
	Rows       screen.Rows       `cbor:"Rows"`
	Ends       screen.Ends       `cbor:"Ends"`
	Sources    screen.Sources    `cbor:"Sources"`
	Standstill screen.Standstill `cbor:"Standstill,omitzero"`
	Counts     screen.Counts     `cbor:"Counts,omitzero"`
	Filler     filler            `cbor:"Filler"`
	Frozen     screen.Frozen     `cbor:"Frozen,omitzero"`
	Pace       screen.Pace       `cbor:"Pace,omitzero"`
}

// screen applies the gain, and returns the reason to drop a sample whatever its series
// has seen, or "".
func (p *plan) screen(in *Sample) Reason {
	if p.Gain != 0 {
		in.Value *= p.Gain
	}
	switch {
	case math.IsNaN(in.Value):
		return NaN
	case !maths.Finite(in.Value):
		return Infinite
	case slices.Contains(p.Ignore, in.Value):
		return Ignored
	case in.Value <= 0 && p.chain.Positive:
		return NotPositive
	case !in.Timed && p.timedKey() != "":
		return NoTime
	}
	return ""
}

// admit gives a sample its time in the series, and checks it. It returns the reason to
// drop one that is not new, or "".
func (e *Engine) admit(s *Series, in *Sample) Reason {
	if !s.timed {
		in.Time = 0
	} else if in.Block.Rate > 0 {
		in.Time = s.intake.Retime(rolling.Reading{Time: in.Time, Value: in.Value}, in.Block)
	}
	if in.Warning != nil {
		s.carry(in.Warning)
	}
	c, now, memory := &s.progress.Checks, s.window.Range(), screen.LiveRows
	if s.plan.chain.LogReturns && c.Frozen.Add(in.Time, in.Value) {
		e.reportStall(s, in.Time, c.Frozen.Append(nil))
	}
	if s.heard = true; !s.frozen() { // a frozen feed is a silent one
		s.monitor.Heard()
	}
	if s.plan.once {
		memory = screen.FileRows
	}
	s.ticked = s.ticked || !s.timed || in.Time != c.Standstill.Time
	if s.timed && c.Standstill.Add(in.Time, in.Value) && (s.plan.Bar > 0 || s.plan.Hop.Duration > 0) {
		e.reportStall(s, in.Time, c.Standstill.Append(nil))
	}
	if (s.timed || in.ID != 0) && c.Rows.Repeat(in.Time, in.Value, in.ID, memory, now) {
		return Repeated
	}
	c.Ends.Add(in.Value, now)
	c.Sources.Add(in.Time, s.timed, in.Value, now)
	return ""
}

func (s *Series) frozen() bool { return s.plan.chain.LogReturns && s.progress.Checks.Frozen.Is() }

// withoutFiller removes the returns of a carried-forward price, as if the source
// had sent nothing, and passes them to drop. Other series keep their filler, since
// standing still may be what they measure.
func (s *Series) withoutFiller(f *filler, points []rolling.Point, drop func(*rolling.Point)) []rolling.Point {
	now, mayDrop, kept := s.window.Range(), s.plan.chain.LogReturns, 0
	for i := range points {
		p := &points[i]
		switch {
		case f.Add(p.Clock, p.Level, mayDrop, now), p.Value == 0 && s.frozen():
			f.Skipped, f.Broken = true, f.Broken || p.AfterGap
			drop(p)
			continue
		case f.Skipped && s.plan.MaxGap > 0 && !f.Broken && uint64(p.Clock-f.Clock) > uint64(s.plan.MaxGap):
			f.Skipped, f.Broken = false, true // no return spans a gap
			continue
		case f.Broken:
			p.AfterGap = true
		}
		if kept < i {
			points[kept] = *p
		}
		f.Skipped, f.Broken, f.Clock = false, false, p.Clock
		kept, now.To = kept+1, now.To+1
	}
	return points[:kept]
}

// filler is the check for filler, and the gap that dropping it has left.
type filler struct {
	screen.Filler `cbor:"Runs"`
	Clock         int64 `cbor:"Clock"`   // of the latest point that was kept
	Skipped       bool  `cbor:"Skipped"` // filler has been dropped since
	Broken        bool  `cbor:"Broken"`  // a gap awaits the next point
}
