package portable

import (
	"math"
	"math/rand/v2"
	"runtime"
	"testing"
)

// On amd64, math.Log is what the first release gave, and its alert ids must hold.
func TestLogIsThatOfPackageMath(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	tolerance := 3e-16 // one unit in the last place
	if runtime.GOARCH == "amd64" {
		tolerance = 0
	}
	for range 200_000 {
		x := math.Exp(690 * (2*rng.Float64() - 1) * math.Pow(10, -float64(rng.IntN(12))))
		if got, want := Log(x), math.Log(x); !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
			t.Fatalf("Log(%v) = %v, want %v", x, got, want)
		}
	}
}

func TestLogRatiosAreThoseOfLogToTheBit(t *testing.T) {
	rng, levels := rand.New(rand.NewPCG(1, 1)), make([]float64, 100_001)
	for i := range levels {
		levels[i] = math.Exp(rng.NormFloat64() * math.Pow(10, -float64(i/100%18)))
	}
	got := make([]float64, len(levels)-1)
	LogRatios(got, levels)
	for i, x := range got {
		if want := Log(levels[i+1] / levels[i]); math.Float64bits(x) != math.Float64bits(want) {
			t.Fatalf("from %v to %v: %v, want %v", levels[i], levels[i+1], x, want)
		}
	}
}

func BenchmarkLogRatios(b *testing.B) {
	var levels [65]float64
	for i := range levels {
		levels[i] = 100 + rand.Float64()
	}
	for dst := make([]float64, 64); b.Loop(); {
		LogRatios(dst, levels[:])
	}
}
