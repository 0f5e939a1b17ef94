package rule

import (
	"fmt"
	"math"
	"time"

	"github.com/ouwatch/ouwatch/internal/base/span"
	"github.com/ouwatch/ouwatch/internal/maths"
)

// minFalseAlarmEvery is about twice what a detector needs to learn a regime.
const minFalseAlarmEvery = 1000

// Budget is a rule's false_alarm_every.
type Budget struct {
	Samples  float64       // also for a series without times, if Duration is set
	Duration time.Duration // in the data's time
}

// Budget reads false_alarm_every, which is fallback samples if left out.
func (t *Table) Budget(fallback float64) (b Budget, err error) {
	const key = "false_alarm_every"
	if text, isText := t.Keys[key].(string); isText {
		if b.Duration, err = span.Parse(text); err != nil || b.Duration == 0 {
			return b, fmt.Errorf(`%s = %q is neither a number of samples, without quotes, nor a duration such as "30d"`, key, text)
		}
		return Budget{fallback, b.Duration}, nil
	}
	if b.Samples, err = t.Number(key, fallback); err == nil && (!maths.Finite(b.Samples) || b.Samples < minFalseAlarmEvery) {
		err = fmt.Errorf("%s = %v is out of range: use a number of samples, at least %d", key, b.Samples, minFalseAlarmEvery)
	}
	return b, err
}

// SamplesIn returns a budget in the series' samples.
func (s *Series) SamplesIn(b Budget) float64 {
	if b.Duration == 0 || !s.Timed || s.Pace.Step <= 0 {
		return b.Samples
	}
	const most = 1e15 // more than any series will have
	return min(max(float64(b.Duration)/s.Pace.Step, minFalseAlarmEvery), most)
}

// Threshold adapts so as to keep a rule to its budget on any series. Each alert
// raises its logarithm by a step, and that step is given back evenly over the
// budget, so it settles where alerts come at the budget's rate (Robbins and Monro,
// 1951). It never falls below the rule's floor: a tame series raises fewer.
type Threshold struct {
	Raised float64 `cbor:"Raised"` // the logarithm of its height over the floor
}

// Over returns its height, given the floor.
func (t *Threshold) Over(floor float64) float64 { return floor * math.Exp(t.Raised) }

// PassedBy tries the floor first, which spares most samples the exponential.
func (t *Threshold) PassedBy(score, floor float64) bool {
	return score >= floor && score >= t.Over(floor)
}

// Relax gives back one sample's share of a step.
func (t *Threshold) Relax(step, samples float64) { t.Raised = max(t.Raised-step/samples, 0) }
