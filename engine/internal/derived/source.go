package derived

import (
	"errors"
	"math"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/ouwatch/ouwatch/internal/market"
	"github.com/ouwatch/ouwatch/rolling"
)

// Source is the front of one derived series. What its intakes set aside is not
// reported, as the legs' own series count it.
type Source struct {
	Combiner
	spec     *Spec
	cfg      rolling.IntakeConfig
	timed    bool
	intakes  []*rolling.Intake // one for each leg of a [Matcher]
	panel    Panel             // or else this
	batch    rolling.Batch
	calendar *market.Calendar
	// Provisional says that a preview has closed a bar of a leg.
	Provisional bool
}

// NewSource returns the source of a new series, whose legs have the order and the bars
// of cfg.
func NewSource(spec *Spec, cfg rolling.IntakeConfig, calendar *market.Calendar, timed bool) *Source {
	cfg.Transform, cfg.MaxGap, cfg.AutoGap, cfg.Moves = rolling.None, 0, false, false
	s := &Source{Combiner: spec.New(timed), spec: spec, cfg: cfg, calendar: calendar, timed: timed}
	if s.panel, _ = s.Combiner.(Panel); s.panel != nil {
		return s
	}
	for _, leg := range spec.Legs {
		cfg.Adjuster = calendar.For(leg).Adjuster()
		s.intakes = append(s.intakes, rolling.NewIntake(cfg))
	}
	return s
}

// Push takes a reading of a leg, which has a name and a place in [Spec.Legs].
func (s *Source) Push(name string, leg int, r rolling.Reading, block rolling.Block) {
	if s.panel != nil {
		s.panel.Take(name, r)
		return
	}
	if block.Rate > 0 && s.timed {
		r.Time = s.intakes[leg].Retime(r, block)
	}
	s.intakes[leg].Push(r, &s.batch)
	s.passOn(leg)
}

// Flush is [rolling.Intake.Flush] for every leg.
func (s *Source) Flush() {
	for leg, intake := range s.intakes {
		intake.Flush(&s.batch)
		s.passOn(leg)
	}
}

// FlushBefore is [rolling.Intake.FlushBefore] for every leg.
func (s *Source) FlushBefore(next int64) {
	if s.panel != nil {
		s.panel.CloseBefore(next)
	}
	for leg, intake := range s.intakes {
		intake.FlushBefore(next, &s.batch)
		s.passOn(leg)
	}
}

// Preview returns a copy of the source as it would be after a silence, and whether a
// longer one would bring more. The copy is nil if it is too early for anything.
func (s *Source) Preview(silence time.Duration) (ahead *Source, more bool, err error) {
	if s.panel != nil && silence < s.cfg.Bar+s.cfg.Grace {
		return nil, true, nil
	}
	ahead = NewSource(s.spec, s.cfg, s.calendar, s.timed)
	state, err := s.Save()
	if err = errors.Join(err, ahead.Load(state)); err != nil {
		return nil, false, err
	}
	ahead.Provisional = s.panel != nil
	for leg, intake := range ahead.intakes {
		more = intake.Preview(silence, &ahead.batch) || more
		ahead.Provisional = ahead.Provisional || ahead.batch.Provisional
		ahead.passOn(leg)
	}
	return ahead, more, nil
}

func (s *Source) passOn(leg int) {
	for i := range s.batch.Points {
		s.Combiner.(Matcher).Add(leg, &s.batch.Points[i])
	}
	s.batch.Reset()
}

type savedSource struct {
	Intakes [][]byte `cbor:"Intakes"`
	// Combiner is absent up to version 3, which has its fields beside Intakes.
	Combiner cbor.RawMessage `cbor:"Combiner"`
}

// Save returns the source's state in a form that [Source.Load] reads.
func (s *Source) Save() (data []byte, err error) {
	saved := savedSource{Intakes: make([][]byte, len(s.intakes))}
	for leg, intake := range s.intakes {
		if saved.Intakes[leg], err = intake.Save(); err != nil {
			return nil, err
		}
	}
	if saved.Combiner, err = cbor.Marshal(s.Combiner); err != nil {
		return nil, err
	}
	return cbor.Marshal(saved)
}

// longLists lets a state hold all that a leg can have waiting.
var longLists, _ = cbor.DecOptions{MaxArrayElements: math.MaxInt32}.DecMode() // the options are valid

// Load gives a new source a state that was saved under the same formula.
func (s *Source) Load(data []byte) error {
	saved := savedSource{}
	if err := longLists.Unmarshal(data, &saved); err != nil {
		return err
	}
	if len(saved.Intakes) != len(s.intakes) {
		return errors.New("the saved legs are not the configured ones")
	}
	for leg, intake := range s.intakes {
		if err := intake.Load(saved.Intakes[leg]); err != nil {
			return err
		}
	}
	if saved.Combiner != nil {
		data = saved.Combiner
	}
	if err := longLists.Unmarshal(data, s.Combiner); err != nil {
		return err
	}
	return s.Resume()
}
