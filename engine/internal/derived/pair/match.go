// Package pair makes one series from two: it matches their values in time, finds
// the hedge ratio, and measures how their changes depend on each other.
//
// Exported fields, here and in the types within, are the stored state.
package pair

import (
	"math"
	"time"

	"github.com/ouwatch/ouwatch/internal/maths/clock"
)

// Quote is one value of a leg. Without times, Time counts the leg's values.
type Quote struct {
	Time  int64   `cbor:"T"`
	Value float64 `cbor:"V"`
}

// Match is the two legs' values at one time.
type Match struct {
	Time int64
	A, B float64
}

// maxWaiting bounds the quotes that wait for the other leg, such as a silent one.
// A file that has all of one leg first is matched this far back.
const maxWaiting = 250_000

// leg holds the quotes of one series that have yet to be matched.
type leg struct {
	Waiting []Quote      `cbor:"Waiting"` // in order of time
	Current Quote        `cbor:"Current"` // the last to have left Waiting
	Started bool         `cbor:"Started"` // there is a Current
	Step    float64      `cbor:"Step"`    // the usual nanoseconds from one quote to the next
	Pace    clock.Change `cbor:"Pace,omitzero"`
}

// take moves on to the latest quote up to a time.
func (l *leg) take(upTo int64) {
	for len(l.Waiting) > 0 && l.Waiting[0].Time <= upTo {
		next := l.Waiting[0]
		if elapsed := float64(next.Time) - float64(l.Current.Time); l.Started && elapsed > 0 {
			l.Pace.Add(elapsed)
			l.Step = clock.OfLegs.Learn(l.Step, elapsed)
		}
		l.Current, l.Started = next, true
		if len(l.Waiting) == 1 {
			l.Waiting = l.Waiting[:0] // keeps its memory
		} else {
			l.Waiting = l.Waiting[1:]
		}
	}
}

// Matcher joins two legs. What it gives out depends on each leg's quotes, and not
// on how the two interleave: a time is matched only once both have reached it.
type Matcher struct {
	Legs [2]leg `cbor:"Legs"`
}

// Rule says which quotes go together.
type Rule struct {
	// InBars says that each leg has at most one quote at a time. Times must then be equal,
	// unless both legs are so coarse that they are within half a step, as daily closes at
	// different hours are. Bar is their length, or 0 without times.
	InBars bool
	Bar    time.Duration
	// MaxAge is otherwise how old the other leg's latest quote may be. At 0 it must
	// be younger than half that leg's usual step.
	MaxAge time.Duration
}

// Add takes the next quote of leg 0 or 1.
func (m *Matcher) Add(which int, q Quote) {
	l := &m.Legs[which]
	if len(l.Waiting) >= maxWaiting {
		l.Waiting = l.Waiting[1:]
	}
	l.Waiting = append(l.Waiting, q)
}

// Next returns the next match that no later quote can change. final says that none
// will come.
func (m *Matcher) Next(rule Rule, final bool) (match Match, ok bool) {
	a, b := &m.Legs[0], &m.Legs[1]
	for len(a.Waiting)+len(b.Waiting) > 0 {
		at := min(a.first(), b.first())
		if !final && (!a.reached(at, rule) || !b.reached(at, rule)) {
			break
		}
		a.take(at)
		b.take(at)
		if a.freshAt(at, rule, b) && b.freshAt(at, rule, a) {
			return Match{at, a.Current.Value, b.Current.Value}, true
		}
	}
	return match, false
}

func (l *leg) first() int64 {
	if len(l.Waiting) == 0 {
		return math.MaxInt64
	}
	return l.Waiting[0].Time
}

// reached reports whether the leg has had all its quotes up to a time.
func (l *leg) reached(at int64, rule Rule) bool {
	if len(l.Waiting) == 0 { // a coarse leg's next quote is not yet due
		return l.coarse(rule) && float64(at)-float64(l.Current.Time) < l.Step/2
	}
	last := l.Waiting[len(l.Waiting)-1].Time
	return last > at || last == at && rule.InBars
}

// coarse reports whether the leg's quotes are a bar or more apart, and come by the clock.
func (l *leg) coarse(rule Rule) bool { return rule.Bar > 0 && l.Pace.Beat() > 0 }

func (l *leg) freshAt(at int64, rule Rule, other *leg) bool {
	age := float64(at) - float64(l.Current.Time)
	switch {
	case !l.Started:
		return false
	case l.Current.Time == at:
		return true
	case rule.InBars:
		return rule.Bar > 0 && age < min(l.Step, other.Step)/2
	case rule.MaxAge > 0:
		return age <= float64(rule.MaxAge)
	}
	return age < l.Step/2
}
