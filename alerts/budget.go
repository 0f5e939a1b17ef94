package alerts

import (
	"fmt"
	"math"
	"time"

	"github.com/ouwatch/ouwatch/internal/base/span"
)

// minFalseAlarmEvery is about twice what a detector needs to learn a regime.
const minFalseAlarmEvery = 1000

// budget is a rule's false_alarm_every.
type budget struct {
	samples  float64       // also for a series without times, if duration is set
	duration time.Duration // in the data's time
}

// budget reads false_alarm_every, which is fallback samples if left out.
func (t *table) budget(fallback float64) (b budget, err error) {
	b.samples = fallback
	if value, set := t.more["false_alarm_every"]; set {
		text, _ := value.(string)
		if b.duration, err = span.Parse(text); err != nil || b.duration == 0 {
			return b, fmt.Errorf(`false_alarm_every = %q is neither a number of samples, without quotes, nor a duration such as "30d"`, text)
		}
	}
	if t.FalseAlarmEvery != nil {
		b.samples = *t.FalseAlarmEvery
	}
	if !finite(b.samples) || b.samples < minFalseAlarmEvery {
		return b, fmt.Errorf("false_alarm_every = %v is out of range: use a number of samples, at least %d", b.samples, minFalseAlarmEvery)
	}
	return b, nil
}

// pace is the mean time from one sample to the next, nights and weekends included.
type pace struct {
	Step  float64 `cbor:"Step"` // nanoseconds
	Steps float64 `cbor:"Steps"`
}

// paceMemory is in samples: some weeks of minute bars.
const paceMemory = 20_000

func (p *pace) add(from, to position) {
	if from.Seq > 0 && to.Time >= from.Time {
		p.Steps = min(p.Steps+1, paceMemory)
		p.Step += (float64(to.Time) - float64(from.Time) - p.Step) / p.Steps
	}
}

// samplesIn returns a budget in the series' samples.
func (m *Monitor) samplesIn(b budget) float64 {
	if b.duration == 0 || !m.timed || m.pace.Step <= 0 {
		return b.samples
	}
	const most = 1e15 // more than any series will have
	return min(max(float64(b.duration)/m.pace.Step, minFalseAlarmEvery), most)
}

// hurdle is a threshold that keeps a rule to its budget on any series. Each alert
// raises its logarithm by a step, and that step is given back evenly over the
// budget, so it settles where alerts come at the budget's rate (Robbins and Monro,
// 1951). It never falls below the rule's floor: a tame series raises fewer.
type hurdle struct {
	Raised float64 `cbor:"Raised"` // the logarithm of its height over the floor
}

func (h *hurdle) over(floor float64) float64 { return floor * math.Exp(h.Raised) }

// clearedBy tries the floor first, which spares most samples the exponential.
func (h *hurdle) clearedBy(score, floor float64) bool {
	return score >= floor && score >= h.over(floor)
}

func (h *hurdle) relax(step, samples float64) { h.Raised = max(h.Raised-step/samples, 0) }
