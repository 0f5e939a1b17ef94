package rank

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSelectAgreesWithSorting(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		x, distinct := make([]float64, 1+rng.IntN(300)), 1+rng.IntN(1<<rng.IntN(10))
		for i := range x {
			x[i] = float64(rng.IntN(distinct))
		}
		sorted, k := slices.Sorted(slices.Values(x)), rng.IntN(len(x))
		if got := Select(x, k); got != sorted[k] || slices.Max(x[:k+1]) != got || slices.Min(x[k:]) != got {
			t.Fatalf("rank %d is %g, want %g, in %v", k, got, sorted[k], x)
		}
	}
}
