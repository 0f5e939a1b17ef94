package backtest

import (
	"math"
	"sort"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/maths/rank"
	"github.com/ouwatch/ouwatch/internal/model"
)

// This file scores forecasts of a level, which come with a band: see [model.Forecast].

// Unchanged is the baseline of a band: the latest value, give or take the quantiles of
// earlier changes over the horizon.
const Unchanged = "unchanged"

// band is the record of one model's forecasts of a level.
type band struct {
	model  string
	issued []issue
}

// issue is a forecast, and the index of the last sample that it knew.
type issue struct {
	origin         int
	median, lo, hi float64
}

// note passes over an estimate that only repeats the last fit.
func (b *band) note(e *engine.Estimate, origin int) {
	p, ok := e.Model(b.model).Param(model.Forecast)
	if n := len(b.issued); ok && (n == 0 || b.issued[n-1].median != p.Value) {
		b.issued = append(b.issued, issue{origin, p.Value, p.Lo, p.Hi})
	}
}

// target returns the index of the first sample at or after the horizon from an origin.
func (s *Series) target(origin int) int {
	if s.horizon.Duration == 0 {
		return origin + s.horizon.Samples
	}
	return origin + sort.Search(len(s.Times)-origin, func(i int) bool { return s.Times[origin+i]-s.Times[origin] >= int64(s.horizon.Duration) })
}

// bandLoss is the sum of the quantile losses of a band's two ends.
func bandLoss(lo, hi, outcome float64) float64 {
	return quantileLoss(model.BandTail, hi, outcome) + quantileLoss(model.BandTail, -lo, -outcome)
}

// unchangedBand returns the baseline's band from an origin, if it has enough changes to go by.
func (s *Series) unchangedBand(origin, length int) (lo, hi float64, ok bool) {
	const memory, fewest = 1000, 100 // changes
	changes := make([]float64, 0, memory)
	for i := max(origin-memory+1, length); i <= origin; i++ {
		changes = append(changes, s.Values[i]-s.Values[i-length])
	}
	if len(changes) < fewest {
		return 0, 0, false
	}
	tail := int(model.BandTail * float64(len(changes)))
	return s.Values[origin] + rank.Select(changes, tail), s.Values[origin] + rank.Select(changes, len(changes)-1-tail), true
}

// scoreBand counts an outcome beyond either end as a breach.
func (s *Series) scoreBand(b *band, skip int) Score {
	score := Score{Type: "backtest", Series: s.Name, Forecast: b.model + "." + model.Forecast, Level: 2 * model.BandTail, of: s, band: true}
	lengths := make([]int, len(s.Values))
	var loss, own, other, came, foreseen float64
	for _, f := range b.issued {
		target := s.target(f.origin)
		if f.origin < skip || target >= len(s.Values) {
			continue
		}
		outcome, latest := s.Values[target], s.Values[f.origin]
		lengths[f.origin] = target - f.origin
		score.trials = append(score.trials, trial{f.origin, (f.hi - f.lo) / 2, math.Abs(outcome - (f.hi+f.lo)/2)})
		loss += bandLoss(f.lo, f.hi, outcome)
		if lo, hi, ok := s.unchangedBand(f.origin, target-f.origin); ok {
			own, other = own+bandLoss(f.lo, f.hi, outcome), other+bandLoss(lo, hi, outcome)
		}
		came, foreseen = came+(outcome-latest)*math.Copysign(1, f.median-latest), foreseen+math.Abs(f.median-latest)
	}
	if score.Tally = tally(score.trials, score.Level, nil); score.N > 0 {
		score.Loss, score.Realised = loss/float64(score.N), known(came/foreseen)
	}
	if ratio := known(own / other); ratio != nil {
		score.LossRatios[Unchanged] = *ratio
	}
	score.test(new(forecast), lengths)
	score.Verdict = score.verdict()
	return score
}
