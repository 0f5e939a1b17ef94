package alerts

import (
	"fmt"
	"math"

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
	// tailStep is the hurdle's step.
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

func compileReturnTails(t *table, to *Rules) error {
	b, err := t.budget(DefaultFalseAlarmEvery)
	to.add(&returnTails{t.voice(), b})
	to.readsReturns = true
	return err
}

type returnTails struct {
	voice
	budget budget
}

func (c *returnTails) key() string         { return TailShift + " risk.alpha" }
func (c *returnTails) newTracker() tracker { return &returnTailsTracker{check: c} }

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
	deaf
	check     *returnTails
	Reference volatility.Cosines `cbor:"Reference"`
	Count     int64              `cbor:"Count"` // the samples behind it
	Yardstick yardstick          `cbor:"Yardstick"`
	Heavier   tailsChange        `cbor:"Heavier"`
	Lighter   tailsChange        `cbor:"Lighter"`
	Hurdle    hurdle             `cbor:"Hurdle"`
}

func (t *returnTailsTracker) observe(m *Monitor, _ Sample) {
	z, ok := m.move.TellsOfTails()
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
		t.updateYardstick(m.samplesIn(t.check.budget))
	}
	y := &t.Yardstick
	pull := y.Slopes.Low*(cosines.Low-y.Cosines.Low) + y.Slopes.High*(cosines.High-y.Cosines.High)
	if !finite(pull) {
		return
	}
	pull = min(max(pull, -maxPull), maxPull)
	t.gather(&t.Heavier, -pull, cosines, m.last)
	t.gather(&t.Lighter, pull, cosines, m.last)
	if m.returns.Turmoil() > maxCalm {
		t.Lighter.Evidence = 0
	}
	switch {
	case t.Heavier.Evidence >= y.Bound:
		t.report(m, t.Heavier, Down, "heavier")
	case t.Lighter.Evidence >= y.Bound:
		t.report(m, t.Lighter, Up, "lighter")
	}
}

func (t *returnTailsTracker) updateYardstick(budget float64) {
	t.Hurdle.relax(yardstickEvery*tailStep, budget)
	spread := t.Reference.Spread()
	if !(spread > minPullSpread) {
		spread = minPullSpread
	}
	t.Yardstick = yardstick{t.Reference, t.Reference.Slopes(), spread * spread, t.Hurdle.over(math.Log(budget))}
}

func (t *returnTailsTracker) gather(c *tailsChange, pull float64, cosines volatility.Cosines, at position) {
	if c.add(tailChange*(pull-tailChange/2)/t.Yardstick.Variance, at) {
		c.Before = t.Yardstick.Cosines
	}
	c.After.Approach(cosines, 1/c.Count)
}

func (t *returnTailsTracker) report(m *Monitor, c tailsChange, direction, word string) {
	before, after := min(c.Before.Alpha(), 2), min(c.After.Alpha(), 2)
	if c.Count < minTailRun || !(math.Abs(after-before) >= minTailChange) {
		return
	}
	a := m.newAlert(t.check.voice)
	a.State, a.ID = Event, m.id(t.check.key(), 0)
	a.Param, a.Direction = "risk.alpha", direction
	a.ChangeSeq, a.ChangeTime = c.Since.Seq, m.timeOf(c.Since)
	a.Before, a.After = number(before), number(after)
	a.Message = fmt.Sprintf("%s: tails grew %s at %s, tail index %.2f → %.2f with volatility divided out", m.series, word, onset(a), before, after)
	m.raise(a)

	t.Hurdle.Raised += tailStep
	*t = returnTailsTracker{check: t.check, Hurdle: t.Hurdle}
}
