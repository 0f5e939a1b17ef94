package prices

import (
	"fmt"
	"math"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/alerts/internal/shift"
)

// This is scale_shift with param = "risk.volatility": a lasting change in the
// size of returns, once the time of day is allowed for.
//
// Each return's size is divided by its season and by a reference level, and two of
// Page's (1954) cumulative sums gather the evidence for a rise and for a fall.

// ScaleVariant is the test for scale_shift to offer.
func ScaleVariant() shift.Variant {
	return shift.Variant{Param: "risk.volatility", Compile: compileReturnScale}
}

func compileReturnScale(t *rule.Table, to *rule.Set) error {
	b, err := t.Budget(returnScaleEvery)
	addWithReturns(to, &returnScale{t.Label(), b})
	return err
}

type returnScale struct {
	rule.Label
	budget rule.Budget
}

func (c *returnScale) Key() string { return shift.ScaleShift + " risk.volatility" }

func (c *returnScale) NewTracker() rule.Tracker {
	return &returnScaleTracker{check: c, Threshold: rule.Threshold{Raised: scaleStart}}
}

// cusum is a cumulative sum of evidence that starts again whenever it falls to 0.
type cusum struct {
	Evidence float64       `cbor:"Evidence"`
	Since    rule.Position `cbor:"Since"` // the first sample after it was last 0
	Count    float64       `cbor:"Count"` // samples since
}

// add takes the evidence of the sample at a position, and reports whether the sum
// starts with it.
func (c *cusum) add(evidence float64, at rule.Position) (starts bool) {
	if starts = c.Evidence == 0; starts {
		c.Since, c.Count = at, 0
	}
	c.Evidence = max(c.Evidence+evidence, 0)
	c.Count++
	return starts
}

// scaleChange is a change of scale in the making.
type scaleChange struct {
	cusum
	Before float64 `cbor:"Before"` // the reference when it began
	Sizes  float64 `cbor:"Sizes"`  // their sum since
}

// reference returns the level that the next size is to be held against: the reference
// as it was before the change began, or it would follow the change and hide it.
func (c *scaleChange) reference(now float64) float64 {
	if c.Evidence == 0 {
		c.Before, c.Sizes = now, 0
	}
	return c.Before
}

type returnScaleTracker struct {
	reader
	check     *returnScale
	Reference float64        `cbor:"Reference"` // the mean size of returns, without their season
	Weight    float64        `cbor:"Weight"`    // the samples behind it
	Seen      float64        `cbor:"Seen"`
	Rise      scaleChange    `cbor:"Rise"`
	Fall      scaleChange    `cbor:"Fall"`
	Threshold rule.Threshold `cbor:"Hurdle"`
}

func (t *returnScaleTracker) Observe(series *rule.Series, _ rule.Sample) {
	t.find(series)
	move := &t.shared.latest
	if move.NewPace > 0 {
		*t = returnScaleTracker{reader: t.reader, check: t.check, Threshold: t.Threshold}
	}
	if move.Scale == 0 || move.Gap || move.Filler {
		return
	}
	size := min(math.Abs(move.Return), maxReferenceSize*move.Scale) / move.Factor
	if t.Seen++; t.Seen > scaleWarmUp && t.Reference > 0 {
		t.test(series, size)
	}
	t.Weight = min(t.Weight+1, referenceMemory)
	t.Reference += (size - t.Reference) / t.Weight
}

func (t *returnScaleTracker) test(series *rule.Series, size float64) {
	t.Threshold.Relax(scaleStep, series.SamplesIn(t.check.budget))
	t.Rise.add(min(size/t.Rise.reference(t.Reference), maxEvidenceSize)-riseDrift, series.Last)
	t.Rise.Sizes += size
	t.Fall.add(fallDrift-min(size/t.Fall.reference(t.Reference), maxEvidenceSize), series.Last)
	t.Fall.Sizes += size
	floor := float64(riseFloor)
	if t.shared.Shocked > 0 && t.shared.Shocked >= t.Rise.Since.Seq-shockLead {
		floor *= afterShock
	}
	switch {
	case t.Threshold.PassedBy(t.Rise.Evidence, floor):
		t.report(series, t.Rise, rule.Up, "rose")
	case t.Threshold.PassedBy(t.Fall.Evidence, fallFloor):
		t.report(series, t.Fall, rule.Down, "fell")
	}
}

// report raises an alert, and takes the new level as the reference.
func (t *returnScaleTracker) report(series *rule.Series, c scaleChange, direction, verb string) {
	after := c.Sizes / c.Count
	a := series.NewAlert(t.check.Label)
	a.State, a.ID = rule.Event, series.ID(t.check.Key(), 0)
	a.Param, a.Direction = "risk.volatility", direction
	if a.Size = after / c.Before / riseDrift; direction == rule.Down {
		a.Severity, a.Size = rule.Info, 0
	}
	if t.shared.own { // among many members, one's volatility always changes
		a.Severity = rule.Info
	}
	a.ChangeSeq, a.ChangeTime = c.Since.Seq, series.TimeOf(c.Since)
	a.Before, a.After = rule.Number(c.Before), rule.Number(after)
	a.Message = fmt.Sprintf("%s: volatility %s at %s, to %.2g times its level before", series.Name, verb, rule.Onset(a), after/c.Before)
	series.Raise(a)

	t.Reference, t.Weight = after, min(max(c.Count, settleWeight), referenceMemory)
	t.Rise, t.Fall = scaleChange{}, scaleChange{}
	t.Threshold.Raised += scaleStep
}
