package rolling

import (
	"math"
	"testing"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

func TestDetectTick(t *testing.T) {
	noise := stableNoise(1.7, 10)
	series := func(next func(i int) float64) []float64 {
		values := make([]float64, 2000)
		for i := range values {
			values[i] = next(i)
		}
		return values
	}
	level := 100.0
	prices := series(func(int) float64 { level += 0.004 * noise(); return math.Round(level*100) / 100 })
	for name, c := range map[string]struct {
		values      []float64
		differences bool
		want        float64
	}{
		"continuous":  {series(func(int) float64 { return noise() }), false, 0},
		"fine step":   {series(func(int) float64 { return math.Round(noise()*50) / 50 }), false, 0},
		"stuck feed":  {series(func(i int) float64 { return noise() * float64(count(i%10 > 3)) }), false, 0},
		"constant":    {series(func(int) float64 { return 4 }), false, 0},
		"empty":       {nil, true, 0},
		"sensor":      {series(func(int) float64 { return 9.81 + math.Round(noise()/0.3)*0.3 }), false, 0.3},
		"prices":      {prices, true, 0.01},
		"log returns": {series(func(i int) float64 { return math.Log(prices[i] / prices[max(i-1, 0)]) }), false, 0.0001},
	} {
		// The price, and so the tick of a log return, wanders by about 1%.
		if got := DetectTick(c.values, c.differences); math.Abs(got-c.want) > 0.03*c.want {
			t.Errorf("%s: tick = %g, want %g", name, got, c.want)
		}
	}
}

func TestDetectTickAmongSubPennyTrades(t *testing.T) {
	prices := testenv.Column(t, "market/ibm_trades_2013-10-08.csv", "price")
	for from := 0; from+2000 <= len(prices); from += 2000 {
		if got := DetectTick(prices[from:from+2000], true); math.Abs(got-0.01) > 1e-6 {
			t.Errorf("rows from %d: tick = %g, want a cent", from, got)
		}
	}
}
