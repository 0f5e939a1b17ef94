package prices

import (
	"fmt"
	"math"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/alerts/internal/shift"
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

// norm is what the reference comes to. It is worked out every few samples.
type norm struct {
	Cosines  volatility.Cosines `cbor:"Cosines"`
	Slopes   volatility.Cosines `cbor:"Slopes"`
	Variance float64            `cbor:"Variance"`
	Bound    float64            `cbor:"Bound"`
}

type returnTailsTracker struct {
	reader
	check     *returnTails
	Reference volatility.Cosines `cbor:"Reference"`
	Count     int64              `cbor:"Count"` // the samples behind it
	Norm      norm               `cbor:"Yardstick"`
	Heavier   tailsChange        `cbor:"Heavier"`
	Lighter   tailsChange        `cbor:"Lighter"`
	Threshold rule.Threshold     `cbor:"Hurdle"`
}

func (t *returnTailsTracker) Observe(series *rule.Series, _ rule.Sample) {
	t.find(series)
	z, ok := t.shared.latest.TellsOfTails()
	if !ok {
		return
	}
	cosines := volatility.CosinesOf(z)
	t.Count++
	t.Reference.Approach(cosines, 1/min(float64(t.Count), tailMemory))
	if t.Count < tailWarmUp {
		return
	}
	if t.Count%referenceEvery == 0 || t.Norm.Variance == 0 {
		t.updateNorm(series.SamplesIn(t.check.budget))
	}
	y := &t.Norm
	pull := y.Slopes.Low*(cosines.Low-y.Cosines.Low) + y.Slopes.High*(cosines.High-y.Cosines.High)
	if !maths.Finite(pull) {
		return
	}
	pull = min(max(pull, -maxPull), maxPull)
	t.gather(&t.Heavier, -pull, cosines, series.Last)
	t.gather(&t.Lighter, pull, cosines, series.Last)
	if t.shared.Volatility.Turmoil() > maxCalm {
		t.Lighter.Evidence = 0
	}
	switch {
	case t.Heavier.Evidence >= y.Bound:
		t.report(series, t.Heavier, rule.Down, "heavier")
	case t.Lighter.Evidence >= y.Bound:
		t.report(series, t.Lighter, rule.Up, "lighter")
	}
}

func (t *returnTailsTracker) updateNorm(budget float64) {
	t.Threshold.Relax(referenceEvery*tailStep, budget)
	spread := t.Reference.Spread()
	if !(spread > minPullSpread) {
		spread = minPullSpread
	}
	t.Norm = norm{t.Reference, t.Reference.Slopes(), spread * spread, t.Threshold.Over(math.Log(budget))}
}

func (t *returnTailsTracker) gather(c *tailsChange, pull float64, cosines volatility.Cosines, at rule.Position) {
	if c.add(tailChange*(pull-tailChange/2)/t.Norm.Variance, at) {
		c.Before = t.Norm.Cosines
	}
	c.After.Approach(cosines, 1/c.Count)
}

func (t *returnTailsTracker) report(series *rule.Series, c tailsChange, direction, word string) {
	before, after := min(c.Before.Alpha(), 2), min(c.After.Alpha(), 2)
	if c.Count < minTailRun || !(math.Abs(after-before) >= minTailChange) {
		return
	}
	a := series.NewAlert(t.check.Label)
	a.State, a.ID = rule.Event, series.ID(t.check.Key(), 0)
	a.Param, a.Direction = "risk.alpha", direction
	if direction == rule.Up {
		a.Severity = rule.Info
	}
	a.ChangeSeq, a.ChangeTime = c.Since.Seq, series.TimeOf(c.Since)
	a.Before, a.After = rule.Number(before), rule.Number(after)
	a.Message = fmt.Sprintf("%s: tails grew %s at %s, tail index %.2f → %.2f with volatility divided out", series.Name, word, rule.Onset(a), before, after)
	if direction == rule.Up || !shift.Bounded(series, c.Since) {
		series.Raise(a)
	}

	t.Threshold.Raised += tailStep
	*t = returnTailsTracker{check: t.check, Threshold: t.Threshold}
}
