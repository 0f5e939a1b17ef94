// Package spreads has the rules for a series that reverts to its mean, such as a pair's.
package spreads

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/internal/market"
	"github.com/ouwatch/ouwatch/internal/maths"
)

// Range is the rule for a spread that has left the range that its own history allows.
const Range = "range"

// RangeKind describes the rule.
func RangeKind() rule.Kind {
	return rule.Kind{
		Name: Range, Help: "a spread has left the range that its history allows", Keys: []string{"for"},
		HasRange: true,
		Examples: []string{"", "for = 1"},
		Compile: func(t *rule.Table, to *rule.Set) error {
			count, err := t.Count("for", rangeConfirm)
			to.Add(&spreadRange{t.Label(), count})
			return err
		},
	}
}

// The range reaches from the centre by
//
//	max(leastReach × the mean distance, beyondRecord × the record distance).
//
// A spread's tails are too heavy for any multiple of its scale to be rare, so the
// record decides where it has been wild. Records grow rarer by themselves.
const (
	// leastReach is about 5 standard deviations of a Gaussian spread.
	leastReach   = 6.5
	beyondRecord = 1.3
	// A record halves in recordHalfLife samples: two weeks of minutes.
	recordHalfLife = 20_000
	// rangeMemory is the samples behind the centre and the mean distance, of which
	// the rule needs rangeWarmUp.
	rangeMemory, rangeWarmUp = 2000, 1000
	// rangeConfirm samples in a row must be out, so that one bad print is not.
	rangeConfirm = 3
	// An incident ends after rangeReturn samples in a row within half the reach.
	rangeReturn = 30
	// A spread that jumps to so many times the reach has the higher severity at once.
	criticalReaches = 4
)

type spreadRange struct {
	rule.Label
	count int
}

func (c *spreadRange) Key() string              { return Range }
func (c *spreadRange) NewTracker() rule.Tracker { return &rangeTracker{check: c} }

type rangeTracker struct {
	rule.Base
	scope
	check *spreadRange
	rule.Incident
	Centre   float64 `cbor:"Centre"`
	Distance float64 `cbor:"Distance"` // the mean distance from the centre
	Record   float64 `cbor:"Record"`
	Seen     float64 `cbor:"Seen"`
	// Excursion is the farthest since the spread was last near its centre.
	Excursion float64 `cbor:"Excursion"`
	// Latest are the last two distances. A record must have lasted for three.
	Latest [2]float64 `cbor:"Latest"`
	// Gaps are the latest offsets from the centre, while an incident is open.
	Gaps []float64 `cbor:"Gaps,omitempty"`
}

func (t *rangeTracker) reach() float64 { return max(leastReach*t.Distance, beyondRecord*t.Record) }

func (t *rangeTracker) Observe(series *rule.Series, s rule.Sample) {
	if !t.applies(series) {
		return
	}
	if split, ok := series.Origin.(market.LegSplit); ok {
		series.Raise(t.splitAlert(series, split))
	}
	offset, reach := s.Value-t.Centre, t.reach()
	armed := t.Seen >= rangeWarmUp && reach > 0
	if t.Open != nil {
		// Nothing is learnt meanwhile, or the range would follow the spread.
		if t.Count(math.Abs(offset) > reach/2, series.Last) && t.Streak >= rangeReturn {
			series.Resolve(&t.Incident, t.alert(series, s.Value, t.Open.Direction, "is back in its range"))
			t.Record = reach
		} else {
			t.follow(series, offset)
		}
		return
	}
	if !t.Count(armed && math.Abs(offset) > reach, series.Last) {
		t.learn(offset)
	} else if t.Streak >= t.check.count {
		t.Gaps = nil
		t.follow(series, offset)
	}
}

// follow reports the gap of a spread that is out of its range. That is the least of the
// latest few, as one bad print must no more raise a page than open an incident.
func (t *rangeTracker) follow(series *rule.Series, offset float64) {
	t.Gaps = append(t.Gaps[max(len(t.Gaps)+1-t.check.count, 0):], offset)
	gap := slices.MinFunc(t.Gaps, func(a, b float64) int { return cmp.Compare(math.Abs(a), math.Abs(b)) })
	direction, words := rule.Down, "has left its range"
	if gap > 0 {
		direction = rule.Up
	}
	if math.Abs(gap) <= t.reach() {
		direction, words = t.Open.Direction, "has yet to settle in its range"
	}
	a := t.alert(series, t.Centre+gap, direction, words)
	a.ChangeSeq, a.ChangeTime, a.Size = t.Since.Seq, series.TimeOf(t.Since), math.Abs(gap)/t.reach()
	if a.Size >= criticalReaches {
		a.Severity = rule.Higher(a.Severity)
	}
	series.Report(&t.Incident, rule.Paging{Key: Range}, a, direction)
}

func (t *rangeTracker) learn(offset float64) {
	if !maths.Finite(offset) {
		return
	}
	const settled = 100 // samples, before the centre means anything
	t.Seen++
	share := 1 / min(t.Seen, rangeMemory)
	t.Centre += offset * share
	if t.Seen == 1 {
		return
	}
	distance := math.Abs(offset)
	t.Distance += (distance - t.Distance) * share
	t.Record *= 1 - math.Ln2/recordHalfLife
	// Only an excursion that has come back sets a record. One that is still on its
	// way out would push the range ahead of itself.
	t.Excursion = max(t.Excursion, min(distance, t.Latest[0], t.Latest[1]))
	if distance <= t.Distance {
		if t.Seen > settled {
			t.Record = max(t.Record, t.Excursion)
		}
		t.Excursion = 0
	}
	t.Latest = [2]float64{distance, t.Latest[0]}
}

func (t *rangeTracker) alert(series *rule.Series, value float64, direction, words string) rule.Alert {
	a := series.NewAlert(t.check.Label)
	limit, side := t.Centre+t.reach(), "above"
	if direction == rule.Down {
		limit = t.Centre - t.reach()
	}
	if value < t.Centre {
		side = "below"
	}
	a.Direction, a.Before = direction, rule.Number(t.Centre)
	a.Value, a.Threshold = rule.Number(value), rule.Number(limit)
	if a.Unit = series.Watch.Unit; series.Watch.LogPairs {
		a.Unit = "log ratio"
	}
	a.Add("gap", value-t.Centre, a.Unit)
	a.Add("allowed_gap", t.reach(), a.Unit)
	a.Message = fmt.Sprintf("%s %s: it is %s %s its usual level, and its history allows %s",
		series.Name, words, spreadWords(series, math.Abs(value-t.Centre)), side, spreadWords(series, t.reach()))
	return a
}

// splitAlert pages for a move that the spread has taken for a split, and so does not show.
func (t *rangeTracker) splitAlert(series *rule.Series, s market.LegSplit) rule.Alert {
	a, verb := series.NewAlert(t.check.Label), "fell"
	a.State, a.ID, a.Direction = rule.Event, series.ID(Range+" split", 0), rule.Down
	if s.Return > 0 {
		a.Direction, verb = rule.Up, "rose"
	}
	a.ChangeSeq, a.ChangeTime = a.Seq, series.TimeOf(series.Previous)
	a.Value, a.Unit = rule.Number(s.Return), "log return"
	a.Message = fmt.Sprintf("%s: %s %s %s overnight. This may be a split of %v, and the spread goes on as if it was",
		series.Name, s.Leg, verb, market.Percent(s.Return), s.Split)
	return a
}

// spreadWords gives a distance between logarithms of prices as a percentage.
func spreadWords(series *rule.Series, distance float64) string {
	if series.Watch.LogPairs && len(series.Watch.Pairs) > 0 {
		return fmt.Sprintf("%.3g%%", 100*distance)
	}
	return rule.Figure(distance)
}

func (t *rangeTracker) Relearn(series *rule.Series) {
	if t.Open != nil {
		series.Abandon(&t.Incident, "the range is learnt again, on request")
	}
	*t = rangeTracker{check: t.check, Incident: t.Incident}
}

// Range implements [rule.Ranger].
func (t *rangeTracker) Range() (low, high float64, ok bool) {
	return t.Centre - t.reach(), t.Centre + t.reach(), t.Seen >= rangeWarmUp && t.reach() > 0
}
