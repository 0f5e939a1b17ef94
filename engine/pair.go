package engine

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/ouwatch/ouwatch/engine/internal/derived/pair"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/rolling"
)

// Pair names two series of a watch, whose spread is a series of its own.
type Pair [2]string

// Name returns that of the spread, "A~B".
func (p Pair) Name() string { return p[0] + "~" + p[1] }

// The scales on which legs are compared.
const logScale, linearScale = "log", "linear"

// legOf says that a series is one leg of a pair.
type legOf struct {
	pair  string
	which int
}

func (p *plan) checkPairs() error {
	switch {
	case p.PairScale != logScale && p.PairScale != linearScale:
		return fmt.Errorf("pair_scale = %q is unknown: choose from %s, %s", p.PairScale, logScale, linearScale)
	case !finite(p.Hedge):
		return fmt.Errorf(`hedge = %g is no ratio: give a number, or "auto"`, p.Hedge)
	}
	for _, pr := range p.Pairs {
		switch name := pr.Name(); {
		case pr[0] == "" || pr[1] == "" || pr[0] == pr[1]:
			return fmt.Errorf("pairs holds %q: a pair names two different series", pr)
		case slices.Contains(p.pairNames, name):
			return fmt.Errorf("pairs holds %q twice: remove one", pr)
		default:
			p.pairNames = append(p.pairNames, name)
		}
		if p.legs == nil {
			p.legs, p.isPair = map[string][]legOf{}, map[string]bool{}
		}
		p.isPair[pr.Name()] = true
		for which, leg := range pr {
			p.legs[leg] = append(p.legs[leg], legOf{pr.Name(), which})
		}
	}
	for _, name := range p.pairNames {
		if p.legs[name] != nil {
			return fmt.Errorf("pairs has the pair %q as a leg: name two series of the feed", name)
		}
	}
	return nil
}

// spreadOf describes what a series' values are made of, which a checkpoint must
// agree with. It is empty unless the series is a pair.
func (p *plan) spreadOf(name string) string {
	switch {
	case !p.isPair[name]:
		return ""
	case p.AutoHedge:
		return p.PairScale + ", auto"
	}
	return fmt.Sprint(p.PairScale, ", ", p.Hedge)
}

// legs is the front of a pair's pipeline. It puts each leg in order and in bars by
// itself, so that a pair needs nothing from its legs' own series, and can be kept
// and saved apart from them.
type legs struct {
	intakes [2]*rolling.Intake
	batch   rolling.Batch

	Intakes [2][]byte    `cbor:"Intakes"` // only when stored
	Counts  [2]int64     `cbor:"Counts"`  // stand in for times, where there are none
	Matcher pair.Matcher `cbor:"Matcher"`
	Matched int64        `cbor:"Matched"` // the time of the last match
	Hedge   pair.Hedge   `cbor:"Hedge"`
	Cross   pair.Cross   `cbor:"Cross"`
}

func newLegs(cfg rolling.IntakeConfig) *legs {
	cfg.Transform, cfg.MaxGap, cfg.AutoGap = rolling.None, 0, false
	return &legs{intakes: [2]*rolling.Intake{rolling.NewIntake(cfg), rolling.NewIntake(cfg)}}
}

// pushLegs gives a sample to each pair that its series is a leg of.
func (e *Engine) pushLegs(in Sample, of []legOf) {
	for _, leg := range of {
		if !e.plan.takes(leg.pair) {
			continue
		}
		in.Series = leg.pair
		s, reason := e.route(&in)
		if s != nil && in.Value <= 0 && e.plan.PairScale == logScale {
			reason = NotPositive
		}
		if reason != "" {
			e.drop(in, reason)
			continue
		}
		r := rolling.Reading{Value: in.Value}
		if s.timed {
			r.Time = in.Time
		}
		if s.timed && in.Block.Rate > 0 {
			r.Time = s.legs.intakes[leg.which].Retime(r, in.Block)
		}
		if s.TakesHistory() {
			e.enterEra(s, &in)
		}
		s.heard = true
		s.legs.batch.Reset()
		s.legs.intakes[leg.which].Push(r, &s.legs.batch)
		s.queueLeg(leg.which)
		e.enterMatches(s, false)
	}
}

// flushLegs matches all that a pair's legs still hold.
func (e *Engine) flushLegs(s *Series) {
	for which, intake := range s.legs.intakes {
		s.legs.batch.Reset()
		intake.Flush(&s.legs.batch)
		s.queueLeg(which)
	}
	e.enterMatches(s, true)
}

// queueLeg passes on what a leg's intake gave out. What it set aside is counted by
// the leg's own series.
func (s *Series) queueLeg(which int) {
	l := s.legs
	for _, p := range l.batch.Points {
		q := pair.Quote{Time: p.Clock, Value: p.Value}
		if l.Counts[which]++; !s.timed {
			q.Time = l.Counts[which]
		}
		if s.plan.PairScale == logScale {
			q.Value = math.Log(q.Value)
		}
		l.Matcher.Add(which, q)
	}
}

// enterMatches takes the matches one at a time, so that each estimate sees the
// hedge of its own moment, however many a late leg has brought at once.
func (e *Engine) enterMatches(s *Series, final bool) {
	for {
		r, ok := s.nextSpread(final)
		if !ok {
			return
		}
		s.monitor.Heard() // so that a pair with one silent leg goes stale
		e.batch.Reset()
		s.intake.Push(r, &e.batch)
		e.enterBatch(s)
	}
}

// nextSpread returns the spread at the next match, as a reading for the transforms.
func (s *Series) nextSpread(final bool) (r rolling.Reading, ok bool) {
	p, l := s.plan, s.legs
	for !ok {
		m, found := l.Matcher.Next(pair.Rule{Exact: p.Bar > 0 || !s.timed, MaxAge: p.MaxGap}, final)
		if !found {
			return r, false
		}
		afterGap := p.MaxGap > 0 && m.Time-l.Matched > int64(p.MaxGap)
		l.Cross.Add(m.A, m.B, afterGap, &p.Dependence, p.pairMemory())
		l.Matched = m.Time
		if r.Value, ok = m.A-p.Hedge*m.B, true; p.AutoHedge {
			r.Value, ok = l.Hedge.Spread(m.A, m.B, p.pairMemory())
		}
		if p.PairScale == logScale && p.chain.Positive {
			r.Value = math.Exp(r.Value) // the transform's logarithm has been taken already
		}
		if ok = ok && finite(r.Value); s.timed {
			r.Time = m.Time
		}
	}
	return r, true
}

// pairMemory returns the number of matches behind a hedge and the cross measures.
func (p *plan) pairMemory() int {
	switch {
	case p.once:
		return p.MaxWindow
	case p.Window.Duration > 0 && p.Bar > 0:
		return p.capacity()
	}
	return cmp.Or(p.Window.Samples, defaultWindow)
}

// foreseeLegs is [rolling.Intake.Foresee] for a pair. It returns the legs as they
// would then be.
func (s *Series) foreseeLegs(silence time.Duration, out *rolling.Batch) (ahead *legs, more bool) {
	trial := s.plan.newSeries(s.name, s.timed)
	savedLegs, legsErr := s.legs.save()
	savedIntake, intakeErr := s.intake.Save()
	if errors.Join(legsErr, intakeErr, trial.loadLegs(savedLegs), trial.intake.Load(savedIntake)) != nil {
		return s.legs, false // what is pending waits for the next sample
	}
	for which, intake := range trial.legs.intakes {
		trial.legs.batch.Reset()
		more = intake.Foresee(silence, &trial.legs.batch) || more
		trial.queueLeg(which)
	}
	for r, ok := trial.nextSpread(!more); ok; r, ok = trial.nextSpread(!more) {
		trial.intake.Push(r, out)
	}
	trial.intake.Flush(out)
	return trial.legs, more
}

// describePair tells the models of a pair's hedge.
func (s *Series) describePair(in *model.Input) {
	in.Hedged, in.Hedge = false, nil
	if s.legs == nil {
		return
	}
	ratio, se := s.plan.Hedge, math.NaN()
	if in.Hedged = s.plan.AutoHedge; in.Hedged {
		ratio, se = s.legs.Hedge.Ratio, s.legs.Hedge.Error
	}
	in.Hedge = &model.Value{Value: ratio, SE: se}
}

func (l *legs) save() (data []byte, err error) {
	if l == nil {
		return nil, nil
	}
	saved := *l
	for which, intake := range l.intakes {
		if saved.Intakes[which], err = intake.Save(); err != nil {
			return nil, err
		}
	}
	return cbor.Marshal(saved)
}

// manyQuotes lets a state hold all that a leg can have waiting.
var manyQuotes, _ = cbor.DecOptions{MaxArrayElements: math.MaxInt32}.DecMode() // the options are valid

func (s *Series) loadLegs(data []byte) error {
	l := s.legs
	if l == nil {
		return nil
	}
	if err := manyQuotes.Unmarshal(data, l); err != nil {
		return err
	}
	if len(l.Hedge.A) != len(l.Hedge.B) {
		return errors.New("the history of the hedge is damaged")
	}
	l.Cross.Reset(&s.plan.Dependence)
	err := errors.Join(l.intakes[0].Load(l.Intakes[0]), l.intakes[1].Load(l.Intakes[1]))
	l.Intakes = [2][]byte{}
	return err
}
