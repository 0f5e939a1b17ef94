package history

import (
	"slices"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/model"
)

// maxEpochs is more repairs than a plot of eight weeks is likely to show.
const maxEpochs = 8

// Baseline is a parameter's healthy value, and those at which a rule warns.
type Baseline struct{ Centre, Low, High float64 }

// Baselines returns those that a series has now, by names such as "level.rms".
func Baselines(s *engine.Series, specs []*model.Spec) map[string]Baseline {
	found := map[string]Baseline{}
	for _, spec := range specs {
		for _, p := range spec.Params {
			name := spec.Name + "." + p.Name
			if centre, low, high, ok := s.Baseline(name); ok {
				found[name] = Baseline{centre, low, high}
			}
		}
	}
	return found
}

// Epoch is the life of one set of baselines.
type Epoch struct {
	Until     int64 // the seq at which they were forgotten, or 0
	Baselines map[string]Baseline
}

// noteBaselines is called when the health changes, as they are gone by the time that
// the series says it is learning again.
func (r *Record) noteBaselines(e *engine.Estimate) {
	last := len(r.epochs) - 1
	current := last >= 0 && r.epochs[last].Until == 0
	if e.Health == alerts.Learning {
		if current {
			r.epochs[last].Until = e.Seq
		}
		return
	}
	switch found := Baselines(r.series, r.Watch.Specs); {
	case len(found) == 0:
	case current:
		r.epochs[last].Baselines = found
	default:
		r.epochs = append(latest(r.epochs, maxEpochs-1), Epoch{Baselines: found})
	}
}

// Forgotten returns the epochs that have ended, the oldest first.
func (r *Record) Forgotten() []Epoch {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(r.epochs), func(e Epoch) bool { return e.Until == 0 })
}
