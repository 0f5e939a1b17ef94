package posterior

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/ouwatch/ouwatch/internal/model"
)

// Each kind of support has a posterior in closed form here, the guesses are poor,
// and the last two coordinates have correlation 0.9.
func TestChainsFindKnownPosteriors(t *testing.T) {
	const chains, length = 4, 5000
	inf := math.Inf(1)
	coordinates := []Coordinate{
		{model.Uniform(0, 1), 0.5, 0.01}, {model.Gamma(2, 1), 1, 3}, {model.Uniform(-inf, 0), 0, 1},
		{model.Uniform(-inf, inf), 2, 0.3}, {model.Uniform(-inf, inf), -1, 4},
	}
	logLik := func(x []float64) float64 {
		return 9*math.Log(x[0]) + 3*math.Log(x[1]) - x[1] + 2*x[2] - (x[3]*x[3]-1.8*x[3]*x[4]+x[4]*x[4])/(2*0.19)
	}
	laws := []interface {
		Mean() float64
		CDF(float64) float64
	}{distuv.Beta{Alpha: 10, Beta: 1}, distuv.Gamma{Alpha: 5, Beta: 2}, distuv.Exponential{Rate: 2}, distuv.UnitNormal, distuv.UnitNormal}
	draws := make([][]float64, len(laws))
	for c := range uint64(chains) {
		chain := NewChain(coordinates, logLik, rand.New(rand.NewPCG(c, 1)))
		chain.WarmUp(2000)
		for range length {
			for i, x := range chain.Step() {
				if i == 2 {
					x = -x
				}
				draws[i] = append(draws[i], x)
			}
		}
	}
	for i, law := range laws {
		v, m := Summarise("", draws[i]), Diagnose(draws[i], chains)
		// Four errors of a mean; and of a tail's share, at an effective size of 4,000.
		if !m.Mixed() || math.Abs(v.Value-law.Mean()) > 4*v.SE/math.Sqrt(m.ESS) ||
			math.Abs(law.CDF(v.Lo)-0.025) > 0.01 || math.Abs(law.CDF(v.Hi)-0.975) > 0.01 {
			t.Errorf("coordinate %d: %+v, %+v, want the mean %g", i, v, m, law.Mean())
		}
	}
}

func autoregression(phi float64, n int) []float64 {
	rng, x := rand.New(rand.NewPCG(1, 2)), make([]float64, n)
	for i := 1; i < n; i++ {
		x[i] = phi*x[i-1] + rng.NormFloat64()
	}
	return x
}

func TestEffectiveSizeOfAnAutoregression(t *testing.T) {
	const n = 40_000
	for _, phi := range []float64{0, 0.5, 0.9} {
		want := n * (1 - phi) / (1 + phi)
		if m := Diagnose(autoregression(phi, n), 4); !m.Mixed() || math.Abs(m.ESS/want-1) > 0.2 { // its own error is up to 7%
			t.Errorf("phi %g: %+v, want a size of %.0f", phi, m, want)
		}
	}
}

func TestChainsThatDisagreeHaveNotMixed(t *testing.T) {
	for name, spoil := range map[string]func(i int, x float64) float64{
		"one is shifted": func(i int, x float64) float64 { return x + 0.6*float64(i/3000) },
		"one is wider":   func(i int, x float64) float64 { return x * float64(1+i/3000) },
		"all drift":      func(i int, x float64) float64 { return x + float64(i%1000)/1000 },
		"all are stuck":  func(i int, _ float64) float64 { return float64(i / 1000) },
		"none moved":     func(int, float64) float64 { return 1 },
	} {
		draws := autoregression(0, 4000)
		for i, x := range draws {
			draws[i] = spoil(i, x)
		}
		if m := Diagnose(draws, 4); m.RHat <= MaxRHat || m.Mixed() {
			t.Errorf("%s: %+v", name, m)
		}
	}
}

func TestAPosteriorWithoutAMeanGetsItsMedian(t *testing.T) {
	draws := autoregression(0, 10_000)
	for i, z := range draws[1:] {
		draws[i+1] = 1 / (z * z) // Lévy's law, with median 2.198
	}
	if v := Summarise("", draws); math.Abs(v.Value-2.198) > 0.2 {
		t.Errorf("%+v", v)
	}
}

// For a normal posterior, or half of one, the e-value is the two-sided tail.
func TestEValues(t *testing.T) {
	whole, half := make([]float64, 2000), make([]float64, 2000)
	for i := range whole {
		p := (float64(i) + 0.5) / 2000
		whole[i], half[i] = distuv.UnitNormal.Quantile(p), distuv.UnitNormal.Quantile(0.5+p/2)
	}
	for _, x := range []float64{0, 1, 1.96, 8} {
		got, want := []float64{EValue(whole, x, -50, 50), EValue(half, x, 0, 50)}, 2*distuv.UnitNormal.CDF(-x)
		if slices.Max(got) > want+0.02 || slices.Min(got) < want-0.02 {
			t.Errorf("at %g: %v, want %.3f", x, got, want)
		}
	}
}
