package volatility

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
)

// meanSize is that of a standard Gaussian return.
var meanSize = math.Sqrt(2 / math.Pi)

// feed adds n Gaussian returns without times, and returns the mean forecast of the last half.
func feed(tracker *Tracker, n int, deviation float64, rng *rand.Rand) (forecast float64) {
	for i := range n {
		if tracker.Add(0, deviation*rng.NormFloat64(), nil); i >= n/2 {
			forecast += tracker.Forecast() / float64(n-n/2)
		}
	}
	return forecast
}

func TestForecastFollowsTheSizeOfReturns(t *testing.T) {
	tracker, rng := new(Tracker), rand.New(rand.NewPCG(1, 0))
	for _, deviation := range []float64{1, 3} {
		// The long level, with a tenth of the weight, lags behind a change.
		if ratio := feed(tracker, 2000, deviation, rng) / (deviation * meanSize); math.Abs(ratio-1) > 0.1 {
			t.Errorf("at a deviation of %g, the forecast is %.2f of the truth", deviation, ratio)
		}
	}
}

func TestBadPrintsAndFillerAreSoonForgotten(t *testing.T) {
	tracker, rng := new(Tracker), rand.New(rand.NewPCG(1, 0))
	before := feed(tracker, 2000, 1, rng)
	tracker.Add(0, 1e9, nil)
	var last Move
	for range 5000 {
		last = tracker.Add(0, 0, nil)
	}
	if ratio := feed(tracker, 200, 1, rng) / before; !last.Filler || math.Abs(ratio-1) > 0.2 {
		t.Errorf("%+v, and then a forecast of %.2f times that before", last, ratio)
	}
}

func TestSeasonAndNightsOfAMarket(t *testing.T) {
	const days, bars, openingBars = 200, 78, 6
	tracker, rng := new(Tracker), rand.New(rand.NewPCG(1, 0))
	var opening, noon float64
	for d := range int64(days) {
		for bar := range int64(bars) {
			deviation := 1.0
			if bar < openingBars {
				deviation = 3
			}
			move := tracker.Add(d*day+9*hour+bar*slotLength, deviation*rng.NormFloat64(), time.UTC)
			if move.Gap != (bar == 0 && d > 0) {
				t.Fatalf("day %d, bar %d: %+v", d, bar, move)
			}
			switch bar {
			case openingBars / 2:
				opening = move.Factor
			case bars / 2:
				noon = move.Factor
			}
		}
	}
	if ratio := opening / noon; ratio < 2.3 || ratio > 3.5 || tracker.Night == 0 {
		t.Errorf("the opening is %.2f times noon, and a night of %g steps is ahead", ratio, tracker.Night)
	}
}

func TestCosinesGiveTheTailIndex(t *testing.T) {
	const n = 20000
	rng := rand.New(rand.NewPCG(1, 0))
	for _, alpha := range []float64{1.3, 1.6, 1.9} {
		var c Cosines
		for i := range n {
			c.Approach(CosinesOf(stable.Law{Alpha: alpha, Scale: 0.7}.Rand(rng)), 1/float64(i+1))
		}
		if se := c.Spread() / math.Sqrt(n); math.Abs(c.Alpha()-alpha) > 3.5*se || se > 0.02 {
			t.Errorf("%g is estimated as %.3f ± %.3f", alpha, c.Alpha(), se)
		}
	}
}
