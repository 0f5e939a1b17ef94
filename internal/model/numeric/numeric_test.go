package numeric

import (
	"math"
	"testing"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

// A curved ridge whose errors are 1e-5 and 0.1, under noise of 1e-6.
func TestMaximizeOnABadlyScaledRidge(t *testing.T) {
	inf := math.Inf(1)
	p := Problem{Lo: []float64{-inf, -inf}, Hi: []float64{inf, inf}, N: 1000, Tolerance: Precise, Steps: 40}
	p.F = func(x []float64) float64 {
		a, b := (x[0]-1e-4*x[1]*x[1])/1e-5, x[1]/0.1
		return -(a*a+b*b)/2 + 1e-6*math.Sin(1e9*(x[0]+x[1]))
	}
	peak := p.Maximize([]float64{0.3, 2})
	se := peak.Errors(func(x []float64) []float64 { return x })
	if !peak.Converged || peak.Value < -1e-3 || math.Abs(se[0]/1e-5-1) > 0.05 || math.Abs(se[1]/0.1-1) > 0.05 {
		t.Errorf("%+v, with errors %v", peak, se)
	}
}

func TestMaximizeStopsAtALimit(t *testing.T) {
	p := Problem{F: func(x []float64) float64 { return 30 * x[0] }, Lo: []float64{-2}, Hi: []float64{2}, N: 1000, Tolerance: Precise, Steps: 40}
	if peak := p.Maximize([]float64{0}); !p.Loose(&peak, 0) || math.Abs(peak.X[0]-2) > 0.1 {
		t.Errorf("%+v", peak)
	}
}

func TestRefitsOfALongWindowAreRationed(t *testing.T) {
	var warm, afresh int
	spec := &model.Spec{Methods: []string{"ml"}, New: func(model.Options) model.Estimator {
		return NewRefitter(func(in *model.Input, last []float64, out *model.Result) []float64 {
			if in.Window.Range().To > 200_000 && last == nil {
				afresh++
			} else if in.Window.Range().To > 200_000 {
				warm++
			}
			out.AddNormal("x", 1, 1)
			return []float64{1}
		})
	}}
	s := trial.Setup{Spec: spec, Window: 100_000, Hop: 100}
	s.Roll(trial.Series{Values: make([]float64, 300_000)}, func(_ *model.Input, r *model.Result) {
		if len(r.Params) != 1 {
			t.Fatalf("%+v", r)
		}
	})
	if warm != 19 || afresh != 1 {
		t.Errorf("in one turnover, %d refits and %d searches from scratch", warm, afresh)
	}
}
