package rolling

import (
	"github.com/ouwatch/ouwatch/internal/maths/clock"
	"github.com/ouwatch/ouwatch/internal/transform"
)

// Transform says what enters a window. It is one name, or several joined by
// commas and applied in turn, such as "log,diff(52)". docs/config.md lists them.
type Transform string

// The commonest transforms. The empty string means None.
const (
	None      Transform = "none"
	Diff      Transform = "diff"       // x − previous x
	LogReturn Transform = "log_return" // ln(x / previous x), for x > 0
)

// timeline follows the times of successive readings, or bars, and finds the gaps.
type timeline struct {
	Started  bool    `cbor:"Started"`
	Previous Reading `cbor:"Previous"`
	Clock    int64   `cbor:"Clock"`
	Broken   bool    `cbor:"Broken"`         // a gap awaits the next point
	Rewound  bool    `cbor:"Rewound"`        // the clock stepped back after Previous
	Step     float64 `cbor:"Step,omitempty"` // the usual nanoseconds, under AutoGap
}

// advance moves on to a reading, whose time it may correct, and reports whether
// a gap lies before it. step is the time that is taken to pass where the clock
// stepped back.
func (t *timeline) advance(cfg *IntakeConfig, r *Reading, step int64) (gap bool) {
	first := !t.Started
	elapsed := uint64(step)
	if !first && !t.Rewound {
		r.Time = max(r.Time, t.Previous.Time)
		elapsed = uint64(r.Time - t.Previous.Time)
	}
	if first || r.Time > t.Clock {
		t.Clock = r.Time
	} else {
		t.Clock += int64(elapsed)
	}
	gap = !first && cfg.MaxGap > 0 && (t.Rewound || elapsed > uint64(cfg.MaxGap))
	if cfg.AutoGap && !first {
		gap = t.pauses(float64(elapsed)) || t.Rewound
	}
	t.Started, t.Rewound = true, false
	t.Previous = *r
	t.Broken = t.Broken || gap
	return gap
}

// pauses takes the time since the last reading, and reports whether it is a gap.
func (t *timeline) pauses(elapsed float64) bool {
	if elapsed == 0 {
		return false
	}
	gap := t.Step > 0 && clock.Dropout.Is(elapsed, t.Step)
	t.Step = clock.OfSensors.Learn(t.Step, elapsed)
	return gap
}

// transform sends a reading, or a bar, through the transforms, and appends the
// point that it completes. adjusted is the factor that its value has been multiplied by.
func (in *Intake) transform(r Reading, step int64, adjusted float64, out *Batch) {
	t := &in.state.Timeline
	if t.advance(&in.cfg, &r, step) {
		in.steps.Restart()
	}
	switch value, outcome := in.steps.Next(t.Clock, r.Value); outcome {
	case transform.Ready:
		p := Point{Time: r.Time, Clock: t.Clock, Value: value, Level: r.Value, AfterGap: t.Broken, Unconfirmed: in.unconfirmed(r.Value)}
		if adjusted != 1 {
			p.Level, p.Adjusted = r.Value/adjusted, adjusted
		}
		out.Points = append(out.Points, p)
		t.Broken = false
	case transform.NotPositive:
		out.NotPositive = append(out.NotPositive, Reading{Time: r.Time, Value: value})
	case transform.AboveNyquist:
		out.AboveNyquist = append(out.AboveNyquist, r)
	}
}
