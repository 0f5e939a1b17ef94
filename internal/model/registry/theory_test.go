package registry

import (
	"math"
	"testing"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/trial"
	"github.com/ouwatch/ouwatch/rolling"
)

// Reports draw the dependence that a fit implies over the measured one.
func TestTheoryMatchesTheMeasuredDependence(t *testing.T) {
	for _, spec := range All() {
		if spec.Theory == nil {
			continue
		}
		t.Run(spec.Name, func(t *testing.T) {
			t.Parallel()
			values := trial.Simulate(spec, nil, 50_000, 2)
			params := model.Settings{}
			for _, p := range trial.Standard(spec).Whole(trial.Series{Values: values[:4000]}).Params {
				params[p.Name] = p.Value
			}
			w := rolling.NewWindow(rolling.Extent{})
			for _, value := range values {
				w.Push(value, 0, false)
			}
			var measured rolling.DependenceValues
			if !rolling.NewDependence(rolling.DependenceConfig{Lags: []int{1, 3, 10}}).Update(w, &measured) {
				t.Fatal("nothing was measured")
			}
			for i, lag := range measured.Lags {
				// The fit's own error moves a correlation by up to 0.03, and the
				// measure's by half as much. A model need not give a codifference.
				floc, codifference := spec.Theory(params, 1, lag)
				if !(math.Abs(floc-measured.FLOC[i]) < 0.08) || math.Abs(codifference-measured.Codifference[i]) > 0.08 {
					t.Errorf("lag %d: theory has %.3f and %.3f, the data %.3f and %.3f", lag, floc, codifference, measured.FLOC[i], measured.Codifference[i])
				}
			}
		})
	}
}
