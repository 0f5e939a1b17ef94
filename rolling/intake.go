package rolling

import (
	"errors"
	"math"
	"slices"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/ouwatch/ouwatch/internal/transform"
)

// Reading is one value as it arrived. Its time is in Unix nanoseconds.
type Reading struct {
	Time  int64   `cbor:"Time"`
	Value float64 `cbor:"Value"`
}

// Point is one value that is ready for a window.
type Point struct {
	Time int64 `cbor:"Time"` // of its reading, or the end of its bar
	// Clock is the time for the window. It is Time until the series' clock steps
	// back, and then runs on from where it was.
	Clock    int64   `cbor:"Clock"`
	Value    float64 `cbor:"Value"`    // after the transform
	Level    float64 `cbor:"Level"`    // before it
	AfterGap bool    `cbor:"AfterGap"` // no lag may reach back from this point
	// Unconfirmed is the logarithm of Level over the price that the latest readings
	// agree on, under [IntakeConfig.Moves]. A stray print that closes a bar is all of it.
	Unconfirmed float64 `cbor:"Unconfirmed,omitempty"`
	// Adjusted is the factor by which splits and dividends have multiplied Value, or 0.
	Adjusted float64 `cbor:"Adjusted,omitempty"`
}

// Batch collects what an [Intake] gives out.
type Batch struct {
	Points []Point
	Moves  []Move // each follows the points that are no later than it
	// Provisional says that the last point is a bar that [Intake.Preview] has closed.
	Provisional  bool
	Late, Future []Reading // set aside for their times
	NotPositive  []Reading // values of which a transform could take no logarithm
	AboveNyquist []Reading // sampled too slowly for a transform's band
}

// Reset empties b, keeping its memory.
func (b *Batch) Reset() {
	b.Points = b.Points[:0]
	b.Moves, b.Provisional = b.Moves[:0], false
	b.Late = b.Late[:0]
	b.Future = b.Future[:0]
	b.NotPositive = b.NotPositive[:0]
	b.AboveNyquist = b.AboveNyquist[:0]
}

// IntakeConfig says how readings become points. A zero field turns its step off.
type IntakeConfig struct {
	// Grace is how late a reading may be. Readings wait that long, by the times
	// of later ones, and leave in order. At 0 nothing waits, and a slightly late
	// reading is taken as it arrives.
	Grace time.Duration
	// Bar keeps the last reading of each interval of this length.
	Bar time.Duration
	// With a BarZone, bars start BarOffset after midnight there. Without one they
	// are aligned to the Unix epoch.
	BarZone   *time.Location
	BarOffset time.Duration
	Transform Transform
	// MaxGap is the longest time that a difference or a lag may span.
	MaxGap time.Duration
	// AutoGap takes any pause of several usual steps for a gap.
	AutoGap bool
	// Sampled says that the readings may be evenly spaced samples whose times are not.
	// They are then timed by their count: at Rate, or else at what the times show.
	Sampled bool
	Rate    float64 // samples per second
	// Whole says that nobody waits for the points before the input's end.
	Whole bool
	// InOrder says that the readings' times have been judged already, so none is held.
	InOrder bool
	// Moves follows a price inside its bar, if the transform makes log returns.
	Moves bool
	// Adjuster, unless it is nil, takes splits and dividends out of the readings.
	Adjuster Adjuster
}

// Intake turns the readings of one series into points: it sets aside stray
// times, forms bars and applies the transform. What it gives out depends on the
// readings alone. Readings without times can all have time 0.
type Intake struct {
	cfg   IntakeConfig
	state intakeState
	chain *transform.Chain
	steps transform.Steps
}

type intakeState struct {
	Version      int          `cbor:"Version"`
	Cadence      cadence      `cbor:"Cadence"`
	Order        order        `cbor:"Order"`
	Waiting      queue        `cbor:"Waiting"`
	Bar          bar          `cbor:"Bar"`
	Timeline     timeline     `cbor:"Chain"`
	Confirmation confirmation `cbor:"Confirmation,omitzero"`
	Adjustment   adjustment   `cbor:"Adjustment,omitzero"`
	Even         evenness     `cbor:"Even,omitzero"`
	// Steps is set only when stored. Version 1 has none: its transforms
	// remembered only Timeline.Previous.
	Steps []cbor.RawMessage `cbor:"Steps"`
}

// NewIntake returns the intake of a new series. A Transform that is not valid
// counts as None: an engine's config refuses it before it comes here.
func NewIntake(cfg IntakeConfig) *Intake {
	chain, err := transform.Parse(string(cfg.Transform))
	if err != nil {
		chain = new(transform.Chain)
	}
	return &Intake{cfg: cfg, state: intakeState{Version: stateVersion}, chain: chain, steps: chain.New()}
}

// Push takes a finite reading, and appends what follows from it to out.
func (in *Intake) Push(r Reading, out *Batch) {
	if in.evens() {
		in.even(r, out)
		return
	}
	if len(in.state.Even.Waiting) > 0 { // from before a change of the config, or a first block
		in.endHold(out)
	}
	in.order(r, out)
}

// order passes on a reading, unless its time is in doubt.
func (in *Intake) order(r Reading, out *Batch) {
	o := &in.state.Order
	if c := &in.state.Cadence; c.Rewound {
		c.Rewound = false
		in.settleHeld(true, out)
		in.rewind(r.Time, out)
	}
	if len(o.Held) == 0 && (in.cfg.InOrder || o.fits(r.Time, in.cfg.Grace) && !o.mayHaveWrapped(r.Time, in.cfg.Grace)) {
		in.admit(r, out)
		return
	}
	o.Held = append(o.Held, r)
	in.settleHeld(false, out)
}

// Flush appends all that is still held to out, at the end of the input.
func (in *Intake) Flush(out *Batch) {
	in.endSurvey(out)
	in.settleHeld(true, out)
	in.runTo(math.MaxInt64, out)
}

// FlushBefore is [Intake.Flush] for an input that goes on at a time. If that falls
// in the open bar, the bar stays open.
func (in *Intake) FlushBefore(next int64, out *Batch) {
	in.endSurvey(out)
	in.settleHeld(true, out)
	in.release(math.MaxInt64, out)
	if b := &in.state.Bar; b.Open && in.cfg.barEnd(next) != b.End {
		in.runTo(math.MaxInt64, out)
	}
}

// Preview appends to out what would follow if the series' own clock ran on for
// a silence, and reports whether a longer one would bring more. It leaves the
// intake as it is, because the publisher may only have paused.
func (in *Intake) Preview(silence time.Duration, out *Batch) (more bool) {
	if !in.pending() {
		return false
	}
	ahead, err := in.Clone()
	if err != nil {
		return false // what is pending waits for the next reading
	}
	ahead.endSurvey(out)
	ahead.settleHeld(true, out)
	now := later(ahead.state.Order.Latest, max(silence, 0))
	ahead.release(now, out)
	final := len(out.Points)
	ahead.runTo(now, out)
	out.Provisional = len(out.Points) > final
	return ahead.pending()
}

// Clone returns an intake that goes on as this one would, and shares no state with it.
func (in *Intake) Clone() (*Intake, error) {
	clone := *in
	s := &clone.state
	s.Order.Held, s.Waiting.Readings = slices.Clone(s.Order.Held), slices.Clone(s.Waiting.Readings)
	s.Even.Waiting, s.Even.Survey = slices.Clone(s.Even.Waiting), s.Even.Survey.Clone()
	saved, err := in.steps.Save()
	if err == nil {
		clone.steps, err = in.chain.Load(saved)
	}
	return &clone, err
}

func (in *Intake) pending() bool {
	s := &in.state
	return len(s.Even.Waiting) > 0 || len(s.Order.Held) > 0 || s.Waiting.len() > 0 || s.Bar.Open
}

// settleHeld passes on or sets aside the held readings, as far as they are decided.
func (in *Intake) settleHeld(final bool, out *Batch) {
	s := &in.state
	for {
		switch r, v := s.Order.next(in.cfg.Grace, final); v {
		case undecided:
			return
		case tooLate:
			out.Late = append(out.Late, r)
		case tooEarly:
			out.Future = append(out.Future, r)
		case rewound:
			in.rewind(r.Time, out)
			in.admit(r, out)
		case believed:
			in.admit(r, out)
		}
	}
}

// rewind gives out all that is waiting, and steps the series' clock back.
func (in *Intake) rewind(to int64, out *Batch) {
	in.runTo(math.MaxInt64, out)
	in.state.Order.restart(to)
	in.state.Timeline.Rewound, in.state.Bar = true, bar{}
}

func (in *Intake) admit(r Reading, out *Batch) {
	s := &in.state
	s.Order.believe(r.Time)
	if in.cfg.Grace == 0 && s.Waiting.len() == 0 {
		in.pass(r, out)
		return
	}
	s.Waiting.add(r)
	in.release(s.Order.Latest, out)
}

// runTo gives out what no reading can change once the series' time is now.
func (in *Intake) runTo(now int64, out *Batch) {
	in.release(now, out)
	if b := &in.state.Bar; later(b.End, in.cfg.Grace) <= now {
		if closed, ok := b.close(); ok {
			in.transform(closed, int64(in.cfg.Bar), in.state.Adjustment.factor(), out)
		}
	}
}

func (in *Intake) release(now int64, out *Batch) {
	for {
		r, ok := in.state.Waiting.next(now, in.cfg.Grace)
		if !ok {
			return
		}
		in.pass(r, out)
	}
}

// pass sends a reading through the bar and the transform.
func (in *Intake) pass(r Reading, out *Batch) {
	s := &in.state
	before := s.Adjustment.factor()
	r = s.Adjustment.apply(in.cfg.Adjuster, r)
	switch {
	case in.cfg.Bar == 0:
		in.transform(r, int64(min(s.Order.Step, math.MaxInt64/2)), s.Adjustment.factor(), out)
	case s.Bar.standsAlone(r, &in.cfg):
		if s.Bar.Open {
			in.passAlone(s.Bar.Last, before, out)
		}
		in.passAlone(r, s.Adjustment.factor(), out)
	default:
		if closed, ok := s.Bar.add(r, &in.cfg, out); ok {
			in.transform(closed, int64(in.cfg.Bar), before, out)
		}
		if in.followsTicks() && s.Bar.Last == r {
			in.tick(r, out)
		}
	}
}

// passAlone sends on a reading that is a bar by itself.
func (in *Intake) passAlone(r Reading, adjusted float64, out *Batch) {
	s := &in.state
	s.Bar.Open, s.Bar.Alone, s.Bar.Last = false, true, r
	if in.followsTicks() {
		s.Confirmation.reset(r)
	}
	in.transform(r, int64(in.cfg.Bar), adjusted, out)
}

// Save returns the intake's state in a form that [Intake.Load] reads.
func (in *Intake) Save() ([]byte, error) {
	s := in.state
	s.Waiting = queue{Readings: s.Waiting.Readings[s.Waiting.Head:]}
	var err error
	if s.Steps, err = in.steps.Save(); err != nil {
		return nil, err
	}
	return cbor.Marshal(s)
}

// Load restores a state that was saved under the same Bar and Transform.
func (in *Intake) Load(data []byte) error {
	var s intakeState
	if err := decodeState(data, &s, &s.Version); err != nil {
		return err
	}
	if s.Waiting.Head != 0 || len(s.Even.Survey.Times) != len(s.Even.Survey.Counts) {
		return errors.New("the saved intake is damaged")
	}
	steps, err := in.loadSteps(&s)
	if err != nil {
		return err
	}
	s.Version, s.Steps = stateVersion, nil
	in.state, in.steps = s, steps
	return nil
}

func (in *Intake) loadSteps(s *intakeState) (transform.Steps, error) {
	if s.Steps != nil {
		return in.chain.Load(s.Steps)
	}
	steps := in.chain.New()
	if s.Timeline.Started {
		steps.Next(s.Timeline.Clock, s.Timeline.Previous.Value)
	}
	return steps, nil
}
