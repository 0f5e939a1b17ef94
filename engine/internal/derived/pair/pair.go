package pair

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/engine/internal/derived"
	"github.com/ouwatch/ouwatch/engine/internal/screen"
	"github.com/ouwatch/ouwatch/internal/market"
	"github.com/ouwatch/ouwatch/internal/maths"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/rolling"
)

// The scales on which legs are compared.
const LogScale, LinearScale = "log", "linear"

// Kind describes the spread of two series: ln A − hedge · ln B, or A − hedge · B.
func Kind() derived.Kind { return derived.Kind{Plan: plan} }

// Name returns that of the spread of two series.
func Name(legs [2]string) string { return legs[0] + "~" + legs[1] }

func plan(w *derived.Watch) (specs []*derived.Spec, err error) {
	switch {
	case w.PairScale != LogScale && w.PairScale != LinearScale:
		return nil, fmt.Errorf("pair_scale = %q is unknown: choose from %s, %s", w.PairScale, LogScale, LinearScale)
	case !maths.Finite(w.Hedge):
		return nil, fmt.Errorf(`hedge = %g is no ratio: give a number, or "auto"`, w.Hedge)
	}
	formula, logarithmic := fmt.Sprint(w.PairScale, ", ", w.Hedge), w.PairScale == LogScale
	if w.AutoHedge {
		formula = w.PairScale + ", auto"
	}
	for i, legs := range w.Pairs {
		switch name := Name(legs); {
		case legs[0] == "" || legs[1] == "" || legs[0] == legs[1]:
			return nil, fmt.Errorf("pairs holds %q: a pair names two different series", legs)
		case slices.ContainsFunc(w.Pairs[:i], func(other [2]string) bool { return Name(other) == name }):
			return nil, fmt.Errorf("pairs holds %q twice: remove one", legs)
		case slices.ContainsFunc(w.Pairs, func(other [2]string) bool { return slices.Contains(other[:], name) }):
			return nil, fmt.Errorf("pairs has the pair %q as a leg: name two series of the feed", name)
		}
		specs = append(specs, &derived.Spec{
			Name: Name(legs), Legs: legs[:], Formula: formula, Positive: logarithmic, Spread: true, Logarithmic: logarithmic,
			New: func(timed bool) derived.Combiner {
				return &spread{watch: w, legs: legs, timed: timed, logarithmic: logarithmic}
			},
		})
	}
	return specs, nil
}

// spread is the [derived.Combiner] of a pair.
type spread struct {
	watch              *derived.Watch
	legs               [2]string
	timed, logarithmic bool
	split              any // a [market.LegSplit] at the latest match, or nil

	Counts     [2]int64 `cbor:"Counts"` // stand in for times, where there are none
	Matcher    Matcher  `cbor:"Matcher"`
	Matched    int64    `cbor:"Matched"` // the time of the last match
	Hedge      Hedge    `cbor:"Hedge"`
	Dependence Cross    `cbor:"Cross"`

	// These are for prices.
	Fillers [2]screen.Filler `cbor:"Fillers"`
	// Splits is what has been added to each leg's logarithm for moves that looked like splits,
	// and Adjusted what the calendar has added.
	Splits   [2]float64 `cbor:"Splits"`
	Adjusted [2]float64 `cbor:"Adjusted"`
}

func (s *spread) Add(leg int, p *rolling.Point) {
	q := Quote{Time: p.Clock, Value: p.Value}
	if s.Counts[leg]++; !s.timed {
		q.Time = s.Counts[leg]
	}
	if s.logarithmic {
		// A market that is closed, and filled forward, has no price to compare.
		if f := &s.Fillers[leg]; f.Add(q.Time, q.Value, true, rolling.Range{}) || f.Unlikely() {
			return
		}
		q.Value, s.Adjusted[leg] = math.Log(q.Value), math.Log(cmp.Or(p.Adjusted, 1))
	}
	s.Matcher.Add(leg, q)
}

func (s *spread) Next(final bool) (r rolling.Reading, ok bool) {
	w := s.watch
	for !ok {
		m, found := s.Matcher.Next(Rule{InBars: w.Bar > 0 || !s.timed, Bar: w.Bar, MaxAge: w.MaxGap}, final)
		if !found {
			return r, false
		}
		m = s.withoutSplits(m)
		afterGap := w.MaxGap > 0 && m.Time-s.Matched > int64(w.MaxGap)
		s.Dependence.Add(m.A, m.B, afterGap, w.Dependence, w.Memory)
		s.Matched = m.Time
		if r.Value, ok = m.A-w.Hedge*m.B, true; w.AutoHedge {
			r.Value, ok = s.Hedge.Spread(m.A, m.B, w.Memory)
		}
		if s.logarithmic && w.Chain.Positive {
			r.Value = math.Exp(r.Value) // the transform's logarithm has been taken already
		}
		if ok = ok && maths.Finite(r.Value); s.timed {
			r.Time = m.Time
		}
	}
	return r, true
}

// withoutSplits takes out of a match the splits so far. One leg that moves by a split's
// ratio overnight, while the other does not, is taken to have had another.
func (s *spread) withoutSplits(m Match) Match {
	now := [2]float64{m.A + s.Splits[0], m.B + s.Splits[1]}
	sides := &s.Dependence.Sides
	if s.split = nil; s.logarithmic && s.timed && s.Dependence.Matches > 0 {
		moves := [2]float64{now[0] - sides[0].Last, now[1] - sides[1].Last}
		leg := 0
		if math.Abs(moves[1]) > math.Abs(moves[0]) {
			leg = 1
		}
		if split, possible := market.PossibleSplit(moves[leg]-moves[1-leg], time.Duration(m.Time-s.Matched), sides[leg].Size); possible {
			s.Splits[leg], now[leg] = s.Splits[leg]-split.Return(), now[leg]-split.Return()
			s.split = market.LegSplit{Leg: s.legs[leg], Return: moves[leg], Split: split}
		}
	}
	return Match{m.Time, now[0], now[1]}
}

// Origin implements [derived.Explainer].
func (s *spread) Origin() any { return s.split }

func (s *spread) Resume() error {
	if len(s.Hedge.A) != len(s.Hedge.B) {
		return errors.New("the history of the hedge is damaged")
	}
	s.Dependence.Reset(s.watch.Dependence)
	return nil
}

// Describe implements [derived.Describer].
func (s *spread) Describe(in *model.Input) {
	in.Hedge = &model.Value{Value: s.watch.Hedge, SE: math.NaN()}
	if in.Hedged = s.watch.AutoHedge; in.Hedged {
		in.Hedge.Value, in.Offset = s.Hedge.Ratio, -s.Hedge.Offset
		in.Hedge.SE, in.Doubt = s.Hedge.uncertainty()
	}
	in.Offset += in.Hedge.Value*s.added(1) - s.added(0)
}

// added returns how far a leg's logarithm has been moved from its price's.
func (s *spread) added(leg int) float64 {
	return s.Splits[leg] + s.Adjusted[leg]
}

// Cross implements [derived.TwoLegged].
func (s *spread) Cross(out *rolling.DependenceValues) { s.Dependence.Report(out) }

// Legs implements [derived.TwoLegged].
func (s *spread) Legs() (a, b float64, ok bool) {
	if s.Dependence.Matches == 0 {
		return 0, 0, false
	}
	a, b = s.Dependence.Sides[0].Last, s.Dependence.Sides[1].Last
	if s.logarithmic {
		return math.Exp(a - s.added(0)), math.Exp(b - s.added(1)), true
	}
	return a, b, true
}
