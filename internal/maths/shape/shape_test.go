package shape

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestBoundedMeansSkewedWithoutAHeavyTail(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	bounded := func(draw func() float64) bool {
		values := make([]float64, 2000)
		for i := range values {
			values[i] = draw()
		}
		return Of(values).Bounded()
	}
	skewed := bounded(func() float64 { return math.Pow(rng.Float64(), 3) })
	heavy := bounded(func() float64 { return math.Exp(rng.NormFloat64()) })
	if symmetric := bounded(rng.Float64); !skewed || heavy || symmetric {
		t.Errorf("skewed %v, heavy %v, symmetric %v", skewed, heavy, symmetric)
	}
}
