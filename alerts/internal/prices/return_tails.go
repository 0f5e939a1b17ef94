package prices

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/alerts/internal/shift"
	"github.com/ouwatch/ouwatch/internal/market"
	"github.com/ouwatch/ouwatch/internal/maths"
	"github.com/ouwatch/ouwatch/internal/maths/volatility"
)

// This is tail_shift with param = "risk.alpha": a change in the tail index of
// returns, once their volatility is divided out.
//
// A return's pull is its first-order effect on Press's (1972) estimate of the index.
// Two of Page's (1954) cumulative sums gather the log-likelihood ratio of a change by
// ±tailChange, taking the pulls as Gaussian. The bound is ln(budget), after Lorden (1971).

// TailVariant is the test for tail_shift to offer.
func TailVariant() shift.Variant {
	return shift.Variant{Param: "risk.alpha", Compile: compileReturnTails}
}

func compileReturnTails(t *rule.Table, to *rule.Set) error {
	b, err := t.Budget(shift.DefaultFalseAlarmEvery)
	addWithReturns(to, &returnTails{t.Label(), b})
	return err
}

type returnTails struct {
	rule.Label
	budget rule.Budget
}

func (c *returnTails) Key() string              { return shift.TailShift + " risk.alpha" }
func (c *returnTails) NewTracker() rule.Tracker { return &returnTailsTracker{check: c} }

// tailsChange is a change of tail index in the making.
type tailsChange struct {
	cusum
	Before volatility.Cosines `cbor:"Before"`
	After  volatility.Cosines `cbor:"After"`
}

// norm is what the index comes to. It is worked out every few samples.
type norm struct {
	Cosines  volatility.Cosines `cbor:"Cosines"`
	Slopes   volatility.Cosines `cbor:"Slopes"`
	Variance float64            `cbor:"Variance"` // of a pull
	Bound    float64            `cbor:"Bound"`
}

func (n *norm) pull(c volatility.Cosines) float64 {
	return n.Slopes.Low*(c.Low-n.Cosines.Low) + n.Slopes.High*(c.High-n.Cosines.High)
}

type returnTailsTracker struct {
	reader
	check     *returnTails
	Count     int64          `cbor:"Count"` // samples since the last alert
	Norm      norm           `cbor:"Yardstick"`
	Heavier   tailsChange    `cbor:"Heavier"`
	Lighter   tailsChange    `cbor:"Lighter"`
	Threshold rule.Threshold `cbor:"Hurdle"`
	// Pulls has, for the market, each member's part of the evidence for heavier tails.
	Pulls map[string]float64 `cbor:"Pulls,omitempty"`
}

// Observe tests the very index that the model risk publishes: the series' own, or for the
// market that of its members' own moves.
func (t *returnTailsTracker) Observe(series *rule.Series, _ rule.Sample) {
	t.find(series)
	if whole, isMarket := series.Origin.(market.Whole); isMarket {
		if tails := whole.Tails(); len(tails.Latest) > 0 {
			t.test(series, &tails.Index, tails.Mean, tails)
		}
		return
	}
	v := t.shared.Volatility
	if published, ok := series.Shared.(*volatility.Tracker); ok && t.shared.own {
		v = published // a member's index is that of its whole moves
	}
	if z, ok := v.Latest.TellsOfTails(); ok {
		t.test(series, &v.Index, volatility.CosinesOf(z), nil)
	}
}

// test takes the cosines of one sample. pooled is nil unless they are a market's.
func (t *returnTailsTracker) test(series *rule.Series, index *volatility.Index, cosines volatility.Cosines, pooled *market.Tails) {
	warmUp, leastRun, limit := int64(tailWarmUp), float64(minTailRun), float64(maxPull)
	if pooled != nil {
		warmUp, leastRun, limit = pooledWarmUp, minPooledRun, maxPooledPull
	}
	if t.Count++; t.Count < warmUp || index.Count < float64(warmUp) {
		return
	}
	if t.Count%referenceEvery == 0 || t.Norm.Variance == 0 {
		t.updateNorm(index, pooled, series.SamplesIn(t.check.budget))
	}
	pull := t.Norm.pull(cosines)
	if !maths.Finite(pull) {
		return
	}
	pull = min(max(pull, -limit), limit)
	t.gather(&t.Heavier, -pull, cosines, series.Last)
	t.gather(&t.Lighter, pull, cosines, series.Last)
	t.attribute(pooled)
	if t.shared.Volatility.Turmoil() > maxCalm {
		t.Lighter.Evidence = 0
	}
	switch {
	case t.Heavier.Evidence >= t.Norm.Bound && t.Heavier.Count >= leastRun:
		t.report(series, index, t.Heavier, rule.Down, "heavier")
	case t.Lighter.Evidence >= t.Norm.Bound && t.Lighter.Count >= leastRun:
		t.report(series, index, t.Lighter, rule.Up, "lighter")
	}
}

func (t *returnTailsTracker) updateNorm(index *volatility.Index, pooled *market.Tails, budget float64) {
	t.Threshold.Relax(referenceEvery*tailStep, budget)
	spread := index.Cosines.Spread()
	if !(spread > minPullSpread) {
		spread = minPullSpread
	}
	t.Norm = norm{index.Cosines, index.Cosines.Slopes(), spread * spread, t.Threshold.Over(math.Log(budget))}
	if pooled != nil {
		t.Norm.Variance = max(pooled.Variance, t.Norm.Variance/float64(len(pooled.Latest)))
	}
}

func (t *returnTailsTracker) gather(c *tailsChange, pull float64, cosines volatility.Cosines, at rule.Position) {
	if c.add(tailChange*(pull-tailChange/2)/t.Norm.Variance, at) {
		c.Before = t.Norm.Cosines
	}
	c.After.Approach(cosines, 1/c.Count)
}

// attribute adds up each member's pulls, for as long as there is evidence of heavier tails.
func (t *returnTailsTracker) attribute(pooled *market.Tails) {
	if t.Heavier.Count == 1 {
		clear(t.Pulls)
	}
	if pooled == nil || t.Heavier.Evidence == 0 {
		return
	}
	if t.Pulls == nil {
		t.Pulls = map[string]float64{}
	}
	for _, z := range pooled.Latest {
		t.Pulls[z.Name] -= t.Norm.pull(volatility.CosinesOf(z.Value))
	}
}

// report raises an alert, and starts the index again from the change, so that the estimates
// go on from what the alert says.
func (t *returnTailsTracker) report(series *rule.Series, index *volatility.Index, c tailsChange, direction, word string) {
	before, after := min(c.Before.Alpha(), 2), min(c.After.Alpha(), 2)
	if !(math.Abs(after-before) >= minTailChange) {
		return
	}
	a := series.NewAlert(t.check.Label)
	a.State, a.ID = rule.Event, series.ID(t.check.Key(), 0)
	if a.Param, a.Direction = "risk.alpha", direction; direction == rule.Up || t.shared.own {
		a.Severity = rule.Info
	}
	a.ChangeSeq, a.ChangeTime = c.Since.Seq, series.TimeOf(c.Since)
	a.Before, a.After = rule.Number(before), rule.Number(after)
	a.Message = fmt.Sprintf("%s: tails grew %s at %s, tail index %.2f → %.2f %s", series.Name, word, rule.Onset(a), before, after, t.basis(series, direction))
	if direction == rule.Up || !shift.Bounded(series, c.Since) {
		series.Raise(a)
		index.Restart(c.After, c.Count)
	}
	t.Threshold.Raised += tailStep
	*t = returnTailsTracker{check: t.check, Threshold: t.Threshold}
}

// basis says whose tails they are.
func (t *returnTailsTracker) basis(series *rule.Series, direction string) string {
	if _, isMarket := series.Origin.(market.Whole); !isMarket {
		return "with volatility divided out"
	}
	words := "in the members' own moves"
	var shares []market.Move
	var total float64
	for _, name := range slices.Sorted(maps.Keys(t.Pulls)) {
		if pull := t.Pulls[name]; pull > 0 && direction == rule.Down {
			shares, total = append(shares, market.Move{Name: name, Value: pull}), total+pull
		}
	}
	if shares != nil {
		words += ", most of all from " + largest(shares, 1, func(pull float64) string { return fmt.Sprintf("%.0f%%", 100*pull/total) })
	}
	return words
}
