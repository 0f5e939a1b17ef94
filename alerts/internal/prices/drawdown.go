package prices

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/internal/base/span"
	"github.com/ouwatch/ouwatch/internal/market"
	"github.com/ouwatch/ouwatch/internal/maths"
)

// Drawdown is the rule for a price that has fallen far from its recent high, however
// slowly. Its measure of far is learnt over months, so a crisis does not move it.
const Drawdown = "drawdown"

// DrawdownKind describes the rule.
func DrawdownKind() rule.Kind {
	return rule.Kind{
		Name: Drawdown, Help: "a price has fallen far from its recent high", Keys: []string{"by", "within"}, Repeats: true,
		Examples: []string{`within = "1h"`},
		Compile:  compileDrawdown,
	}
}

type drawdown struct {
	rule.Label
	within time.Duration
	limit  float64 // in the samples' unit; 0 if it is learnt
}

func compileDrawdown(t *rule.Table, to *rule.Set) error {
	d := &drawdown{Label: t.Label()}
	by, badBy := t.Number("by", 0)
	var badWithin error
	d.within, badWithin = t.Duration("within", defaultWithin)
	ofPrices := makesLogReturns(to)
	switch err := cmp.Or(badBy, badWithin); {
	case err != nil:
		return err
	case d.within < time.Second:
		return fmt.Errorf(`within = %q is too short: give a duration such as "6h"`, d.within)
	case t.Has("by") && (!(by > 0) || !maths.Finite(by) || ofPrices && by >= 1):
		return fmt.Errorf("by = %v is no fall: give a share of the price, such as 0.05 for 5%%", by)
	}
	if d.limit = by; ofPrices {
		d.limit = -math.Log1p(-by)
	}
	if !addWithReturns(to, d) {
		return errors.New(`rule = "drawdown" appears twice with the same by and within: keep one`)
	}
	return nil
}

func (d *drawdown) Key() string {
	return fmt.Sprintf("%s within %v by %.6g", Drawdown, d.within, d.limit)
}

func (d *drawdown) NewTracker() rule.Tracker { return &drawdownTracker{check: d} }

// high is a level that no later one has reached, and the time until which it stood.
type high struct {
	place
	Until int64 `cbor:"Until"`
}

type drawdownTracker struct {
	reader
	rule.Incident
	check *drawdown
	Highs []high      `cbor:"Highs"` // within the period, the highest and oldest first
	Sizes periodSizes `cbor:"Sizes"`

	// These are the open episode's.
	Peak  place   `cbor:"Peak"`
	Limit float64 `cbor:"Limit"`
	Paged int64   `cbor:"Paged"` // the time of its latest page
}

// timeOf counts a sample of a series without times as a minute.
func timeOf(series *rule.Series, at rule.Position) int64 {
	if series.Timed {
		return at.Time
	}
	return at.Seq * int64(time.Minute)
}

func (t *drawdownTracker) Observe(series *rule.Series, _ rule.Sample) {
	t.find(series)
	s := &t.shared.latest
	here, now := place{s.to.At, t.shared.Level}, timeOf(series, s.to.At)
	if t.Open != nil && (t.expired(t.Paged, now) || t.Peak.Level-here.Level < (undone-1)**t.Open.Value) {
		t.ForgetMoves(series) // the fall from any earlier high has been paged
	}
	t.judge(series, here)
	t.noteHigh(here, now)
	if t.check.limit == 0 {
		t.Sizes.add(now, here.Level, t.check.within)
	}
}

// ObserveMove implements [rule.MoveObserver].
func (t *drawdownTracker) ObserveMove(series *rule.Series, at int64, move float64) {
	if t.find(series); maths.Finite(move) {
		if s := t.shared.stepInside(series, at, move); s.split == (market.Split{}) {
			t.judge(series, s.to)
		}
	}
}

// ForgetMoves implements [rule.Forgetter].
func (t *drawdownTracker) ForgetMoves(*rule.Series) {
	t.Close()
	t.Highs = slices.Delete(t.Highs, 0, max(len(t.Highs)-1, 0))
}

// expired reports whether a time is over a period ago, or is ahead as the clock stepped back.
func (t *drawdownTracker) expired(then, now int64) bool {
	return math.Abs(float64(now)-float64(then)) > float64(t.check.within)
}

// noteHigh keeps at most one high for each part of the period.
func (t *drawdownTracker) noteHigh(here place, now int64) {
	part := int64(t.check.within) / partsPerPeriod
	if n := len(t.Highs); n > 0 {
		t.Highs[n-1].Until = now
		if n > 1 && t.Highs[n-2].Until/part == now/part {
			t.Highs = t.Highs[:n-1]
		}
	}
	for len(t.Highs) > 0 && t.Highs[len(t.Highs)-1].Level <= here.Level {
		t.Highs = t.Highs[:len(t.Highs)-1]
	}
	t.Highs = append(slices.Delete(t.Highs, 0, min(t.firstStanding(now), len(t.Highs))), high{here, now})
}

// firstStanding returns the index of the highest level within the period. The latest
// always is, as it has stood until now, through a weekend too.
func (t *drawdownTracker) firstStanding(now int64) (i int) {
	for i < len(t.Highs)-1 && (t.expired(t.Highs[i].Until, now) || now-t.Highs[i].Until == int64(t.check.within)) {
		i++
	}
	return i
}

// usual returns the standard deviation of an ordinary period, or 0 while that is not known.
func (t *drawdownTracker) usual() float64 {
	v := t.shared.Volatility
	switch {
	case len(t.Sizes.Past) >= minPeriods:
		return t.Sizes.Median
	case v.Count < shockWarmUp:
		return 0
	}
	const deviation = 1.5 // of a return, over its mean size, if its tails are fairly heavy
	return deviation * v.LongLevel() * math.Sqrt(max(float64(t.check.within)/float64(cmp.Or(v.Step(), time.Minute)), 1))
}

// farthest returns the high from which a price has fallen by the most times its limit, if
// it has reached any limit.
func (t *drawdownTracker) farthest(series *rule.Series, here place) (peak place, limit float64, far bool) {
	now, most := timeOf(series, here.At), 1.0
	whole := cmp.Or(t.check.limit, farSizes*t.usual())
	for _, h := range t.Highs[min(t.firstStanding(now), len(t.Highs)):] {
		depth, own := h.Level-here.Level, whole
		if depth < whole*minShare || whole == 0 {
			break // the later highs are lower still
		}
		if t.check.limit == 0 {
			// A market that closes does a day's trading in less time, so its bars count too.
			elapsed := max(float64(now)-float64(timeOf(series, h.At)), float64(here.At.Seq-h.At.Seq)*series.Pace.Step)
			own *= math.Sqrt(math.Sqrt(min(max(elapsed/float64(t.check.within), minShare), 1)))
		}
		if depth/own >= most {
			peak, limit, far, most = h.place, own, true, depth/own
		}
	}
	return peak, limit, far
}

func (t *drawdownTracker) judge(series *rule.Series, here place) {
	if t.Open == nil {
		var far bool
		if t.Peak, t.Limit, far = t.farthest(series, here); !far {
			return
		}
	}
	// A limit that the user has set pages whatever another rule has.
	switch covered := t.check.limit == 0 && t.shared.covers(t.Peak, here); {
	case covered && t.Open != nil:
		t.Follow(t.alert(series, here))
	case !covered && series.Report(&t.Incident, paging(t.check.Key()), t.alert(series, here)):
		t.Paged, t.shared.FallPaged = timeOf(series, here.At), here
	}
}

// collapses reports whether a critical fall is under way.
func (t *drawdownTracker) collapses() bool {
	return t != nil && t.Open != nil && t.Open.Severity == rule.Critical
}

func (t *drawdownTracker) alert(series *rule.Series, here place) rule.Alert {
	move := min(here.Level-t.Peak.Level, 0)
	a := t.shared.event(series, t.check.Label, t.Peak.At, here.At, move, t.Limit)
	if a.Size = -move / t.Limit; a.Size >= criticalDrawdown {
		a.Severity = rule.Higher(a.Severity)
	}
	a.Message = fmt.Sprintf("%s %s from its high %s", series.Name, t.shared.moved(move), during(&a))
	if t.check.limit > 0 {
		a.Message += ", and its limit is " + t.shared.size(-t.Limit)
	} else {
		a.Add("times_usual", -move/t.usual(), "")
		a.Message += fmt.Sprintf(", where it usually moves %s in %s", t.shared.size(-t.usual()), span.Words(t.check.within))
	}
	addBreadth(series, &a)
	return a
}
