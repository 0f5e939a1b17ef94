package backtest

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/rolling"
)

// The values are those of the papers' own examples and tables.
func TestTheTestsGiveTheirPublishedValues(t *testing.T) {
	for breaches, want := range map[float64]string{0: "green", 4: "green", 5: "yellow", 9: "yellow", 10: "red"} {
		if got := trafficLight(breaches, 250, 0.01); got != want {
			t.Errorf("%v breaches in 250 days are %s", breaches, got)
		}
	}
	// Kupiec's region of acceptance at 5%, for 1,000 days at 1%, is 5 to 16.
	if kupiec(4, 1000, 0.01) > 0.05 || kupiec(5, 1000, 0.01) < 0.05 || kupiec(16, 1000, 0.01) < 0.05 || kupiec(17, 1000, 0.01) > 0.05 {
		t.Error("Kupiec's test has another region")
	}
	spread, bunched := make([]bool, 1000), make([]bool, 1000)
	for i := range 10 {
		spread[100*i], bunched[500+i] = true, true
	}
	if christoffersen(spread) < 0.5 || christoffersen(bunched) > 1e-6 {
		t.Errorf("spread breaches have p = %v, and bunched ones %v", christoffersen(spread), christoffersen(bunched))
	}
}

// gaussian returns standard normal returns, whose forecasts are some times the true ones.
func gaussian(seed uint64, n, horizon int, times float64) *Series {
	rng, root := rand.New(rand.NewPCG(seed, 1)), math.Sqrt(float64(horizon))
	s := &Series{Name: "<b>", horizon: rolling.Extent{Samples: horizon}}
	s.forecasts = []*forecast{{
		Quantile: model.Quantile{Param: "var", Level: 0.01, OverHorizon: horizon > 1, Shortfall: "es", ShortfallLevel: 0.025},
		latest:   [2]float32{float32(2.326 * root * times), float32(2.338 * root * times)},
	}}
	for range n {
		s.add(rolling.Point{Value: rng.NormFloat64()})
	}
	return s
}

func TestAFalseForecastFailsAndATrueOneBeatsTheBaselines(t *testing.T) {
	right, low := gaussian(1, 10_000, 1, 1).Scores(0)[0], gaussian(1, 10_000, 1, 0.85).Scores(0)[0]
	if right.Verdict != holds || right.LossRatios[RiskMetrics] > 1 || right.LossRatios[Historical] > 1 || math.Abs(right.LossRatios[GARCH]-1) > 0.01 {
		t.Errorf("the true forecast: %s, %v", right.Verdict, right.LossRatios)
	}
	if !strings.Contains(low.Verdict, "too low") || !strings.Contains(low.Verdict, "expected shortfall") || low.TrafficLight != "red" {
		t.Errorf("a low forecast: %s, %s", low.Verdict, low.TrafficLight)
	}
	var page strings.Builder
	if err := (&Result{Scores: []Score{low}}).WriteReport(&page, "<i>", ""); err != nil || strings.Contains(page.String(), "<b>") || !strings.Contains(page.String(), "&lt;b&gt;, var") {
		t.Errorf("the report has markup from a name, or fails: %v", err)
	}
}

// Were overlapping sums counted as independent, about half of these would fail.
func TestOverlappingHorizonsDoNotFailATrueForecast(t *testing.T) {
	for seed := range uint64(5) {
		if s := gaussian(seed, 8000, 20, 1).Scores(0)[0]; s.Verdict != holds || s.Independent != 400 || s.N != 7981 {
			t.Errorf("seed %d: %s, from %d of %d", seed, s.Verdict, s.Independent, s.N)
		}
	}
}

func TestAHorizonInTimeEndsWithTheFirstSampleAtOrAfterIt(t *testing.T) {
	s := &Series{horizon: rolling.Extent{Duration: 2}, Times: []int64{1, 2, 3, 4, 20, 21}, Values: []float64{1, 2, 4, 8, 16, 32}}
	if sums, _ := s.sums(); !slices.Equal(sums[1:], []float64{6, 12, 24, 16}) {
		t.Errorf("got %v", sums)
	}
}
