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

const (
	// tailChange is the change of index that the sums are quickest to find, and
	// minTailChange the least that is worth an alert.
	tailChange, minTailChange = 0.3, 0.15
	// The reference remembers tailMemory samples, and is used after tailWarmUp.
	tailMemory, tailWarmUp = 3000, 1000
	// minTailRun is the fewest samples that show a change of tails, and not one burst.
	minTailRun = 100
	// tailStep is the threshold's step.
	tailStep = 0.1
	// Tails are not called lighter while volatility is over maxCalm times its long
	// level: the scale has then caught up with a crisis, which is no good news.
	maxCalm = 1.2
	// minPullSpread holds near α = 2, where the fitted law's own spread tends to 0.
	minPullSpread = 1.2
	// maxPull is several spreads, and bounds the pull where the slopes are steep.
	maxPull = 12
	// yardstickEvery is the number of samples between updates of the yardstick.
	yardstickEvery = 64
)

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

// yardstick is what the reference comes to. It is worked out every few samples.
type yardstick struct {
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
	Yardstick yardstick          `cbor:"Yardstick"`
	Heavier   tailsChange        `cbor:"Heavier"`
	Lighter   tailsChange        `cbor:"Lighter"`
	Threshold rule.Threshold     `cbor:"Hurdle"`
}

func (t *returnTailsTracker) Observe(series *rule.Series, _ rule.Sample) {
	t.find(series)
	z, ok := t.shared.move.TellsOfTails()
	if !ok {
		return
	}
	cosines := volatility.CosinesOf(z)
	t.Count++
	t.Reference.Approach(cosines, 1/min(float64(t.Count), tailMemory))
	if t.Count < tailWarmUp {
		return
	}
	if t.Count%yardstickEvery == 0 || t.Yardstick.Variance == 0 {
		t.updateYardstick(series.SamplesIn(t.check.budget))
	}
	y := &t.Yardstick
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

func (t *returnTailsTracker) updateYardstick(budget float64) {
	t.Threshold.Relax(yardstickEvery*tailStep, budget)
	spread := t.Reference.Spread()
	if !(spread > minPullSpread) {
		spread = minPullSpread
	}
	t.Yardstick = yardstick{t.Reference, t.Reference.Slopes(), spread * spread, t.Threshold.Over(math.Log(budget))}
}

func (t *returnTailsTracker) gather(c *tailsChange, pull float64, cosines volatility.Cosines, at rule.Position) {
	if c.add(tailChange*(pull-tailChange/2)/t.Yardstick.Variance, at) {
		c.Before = t.Yardstick.Cosines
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
	a.ChangeSeq, a.ChangeTime = c.Since.Seq, series.TimeOf(c.Since)
	a.Before, a.After = rule.Number(before), rule.Number(after)
	a.Message = fmt.Sprintf("%s: tails grew %s at %s, tail index %.2f → %.2f with volatility divided out", series.Name, word, rule.Onset(a), before, after)
	if direction == rule.Up || !shift.Bounded(series, c.Since) {
		series.Raise(a)
	}

	t.Threshold.Raised += tailStep
	*t = returnTailsTracker{check: t.check, Threshold: t.Threshold}
}
