package gou

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/stable"
)

func noiseNames() []string { return []string{"gaussian", "stable", "poisson"} }

// noise is a Lévy process.
type noise struct {
	// increments returns a source of its changes over times of one width.
	increments func(width float64, rng *rand.Rand) func() float64

	scale    float64
	alpha    float64 // of stable noise; otherwise 0
	variance float64 // per unit of time, of the other kinds
}

func newNoise(set model.Settings) (noise, error) {
	name := "gaussian"
	chosen, named := set["noise"]
	if named {
		name = noiseNames()[int(chosen)]
	}
	for _, own := range [][2]string{{"alpha", "stable"}, {"rate", "poisson"}} {
		if value, given := set[own[0]]; given {
			if named && name != own[1] {
				return noise{}, fmt.Errorf("%s = %g is a setting of %s noise, not of %s: remove it", own[0], value, own[1], name)
			}
			name, named = own[1], true
		}
	}
	scale := set["scale"]
	if scale <= 0 {
		return noise{}, fmt.Errorf("scale = %g: it must be a positive number", scale)
	}
	switch name {
	case "stable":
		return stableNoise(valueOr(set, "alpha", 1.5), scale)
	case "poisson":
		return poissonNoise(valueOr(set, "rate", 1), scale)
	}
	return noise{scale: scale, variance: scale * scale, increments: func(width float64, rng *rand.Rand) func() float64 {
		return distuv.Normal{Sigma: scale * math.Sqrt(width), Src: rng}.Rand
	}}, nil
}

func stableNoise(alpha, scale float64) (noise, error) {
	return noise{scale: scale, alpha: alpha, increments: func(width float64, rng *rand.Rand) func() float64 {
		law := stable.Law{Alpha: alpha, Scale: scale * math.Pow(width, 1/alpha)}
		return func() float64 { return law.Rand(rng) }
	}}, stable.Law{Alpha: alpha, Scale: scale}.Validate()
}

// poissonNoise only jumps up, with no drift to offset it, as in the paper's Figure 4.1.
func poissonNoise(rate, jump float64) (noise, error) {
	if rate <= 0 || rate > 1e12 {
		return noise{}, fmt.Errorf("rate = %g: it must be above 0, and at most 1e12", rate)
	}
	return noise{scale: jump, variance: rate * jump * jump, increments: func(width float64, rng *rand.Rand) func() float64 {
		count := distuv.Poisson{Lambda: rate * width, Src: rng}
		return func() float64 { return jump * count.Rand() }
	}}, nil
}

func valueOr(set model.Settings, name string, fallback float64) float64 {
	if value, given := set[name]; given {
		return value
	}
	return fallback
}
