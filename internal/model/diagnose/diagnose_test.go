package diagnose

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
)

// At a level of 1 in 500, three false findings in 100 come once in 1,000 seeds.
func TestMemoryIsFoundUnderAnyTails(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	for _, alpha := range []float64{0.8, 1.5, 2} {
		law, noise, echoed := stable.Law{Alpha: alpha, Scale: 1}, make([]float64, 2000), make([]float64, 2000)
		var mistaken, found int
		for range 100 {
			for i := range noise {
				noise[i] = law.Rand(rng)
				echoed[i] = noise[i] + 0.3*noise[max(i-4, 0)]
			}
			if MeasureMemory(noise).Exceeds(0) {
				mistaken++
			}
			if MeasureMemory(echoed).Exceeds(Matters) {
				found++
			}
		}
		if mistaken > 2 || found < 95 {
			t.Errorf("α = %g: memory in %d of 100 noises, and in %d of 100 with an echo", alpha, mistaken, found)
		}
	}
}

func TestLawAllowsForRounding(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 0))
	var rounded, unaware, skewed Law
	for range 2000 {
		z := math.Round(rng.NormFloat64())
		rounded.AddGaussian(z, 0.5)
		unaware.AddGaussian(z, 0)
		skewed.AddGaussian(rng.ExpFloat64()-1, 0)
	}
	for law, want := range map[*Law]model.Status{&rounded: model.OK, &unaware: model.PoorFit, &skewed: model.PoorFit} {
		r := model.Result{Status: model.OK}
		if law.Check(&r); r.Status != want {
			t.Errorf("want %s: %+v", want, r)
		}
	}
}
