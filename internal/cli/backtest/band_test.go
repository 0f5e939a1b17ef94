package backtest

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/rolling"
)

// reverting returns an autoregression, with the forecasts of one whose φ is 0.9.
func reverting(phi float64) *Series {
	const horizon, believed = 5, 0.9
	rng, b := rand.New(rand.NewPCG(1, 2)), &band{model: "ou"}
	s, left, x := &Series{horizon: rolling.Extent{Samples: horizon}, bands: []*band{b}}, math.Pow(believed, horizon), 0.0
	reach := model.Z95 * math.Sqrt((1-left*left)/(1-believed*believed))
	for i := range 20_000 {
		x = phi*x + rng.NormFloat64()
		if s.add(rolling.Point{Value: x}); i%10 == 0 {
			b.issued = append(b.issued, issue{i, left * x, left*x - reach, left*x + reach})
		}
	}
	return s
}

// The share that came has a standard error of about 0.05.
func TestABandIsScoredAtItsHorizon(t *testing.T) {
	if s := reverting(0.9).Scores(0)[0]; s.Verdict != holds || s.Forecast != "ou.forecast" || math.Abs(*s.Realised-1) > 0.2 || !(s.LossRatios[Unchanged] < 1) {
		t.Errorf("the true forecast: %+v, and %g came", s.Tally, *s.Realised)
	}
	if s := reverting(0.995).Scores(0)[0]; !strings.Contains(s.Verdict, "too narrow") || *s.Realised > 0.3 {
		t.Errorf("a series that hardly reverts: %s, and %g came", s.Verdict, *s.Realised)
	}
}
