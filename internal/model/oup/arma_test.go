package oup

import (
	"math"
	"slices"
	"testing"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
	"github.com/ouwatch/ouwatch/internal/model/numeric"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

func TestTheEquivalentARMAHasTheSameLikelihood(t *testing.T) {
	runs, m := []numeric.Run{{Values: trial.Simulate(Spec(2), nil, 200, 1)}}, newProcess(coordinates([]complex128{0.9, 0.5 + 1i, 0.5 - 1i}))
	ar, ma := m.arma()
	// maxPartial moves the coefficients by 1e-4.
	if got, want := armaLogLik(runs, slices.Concat(toPartials(ar), toPartials(ma)), 3), m.filter(runs, nil).logLik(); !(math.Abs(got-want) < 0.2) {
		t.Errorf("got %g, want %g", got, want)
	}
}

func TestSeriesAAgainstARMA(t *testing.T) {
	s := trial.Standard(Spec(3))
	s.Inference.Replicates = 1
	r := s.Whole(trial.Series{Values: testenv.Column(t, "papers/box_jenkins_series_a.csv", "value")})
	get := func(name string) float64 { return r.Detail("aic", name, "loglik") }
	if !(math.Abs(get("ou3")-r.LogLik) < 1e-6 && get("arma_3_2") >= get("ou3") && math.Abs(get("arma_1_1")+50.75) < 0.02) {
		t.Errorf("%+v", r.Details)
	}
}
