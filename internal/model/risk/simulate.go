package risk

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
)

var settings = []model.Setting{
	{Name: "alpha", Default: 1.8, Doc: "tail index once volatility is divided out"},
	{Name: "scale", Default: 0.001, Doc: "the typical scale of a return"},
	{Name: "swing", Default: 0.4, Doc: "standard deviation of the logarithm of volatility"},
	{Name: "memory", Default: 500, Doc: "samples over which volatility forgets itself"},
}

// simulate gives stable returns whose log scale is a Gaussian autoregression: the
// stochastic volatility of Taylor (1986).
func simulate(set model.Settings, _ float64, rng *rand.Rand) (func() float64, error) {
	if set["swing"] < 0 || set["swing"] > 3 || set["memory"] < 1 {
		return nil, fmt.Errorf("swing = %g and memory = %g: give a swing from 0 to 3, and a memory of 1 or more", set["swing"], set["memory"])
	}
	law := stable.Law{Alpha: set["alpha"], Scale: set["scale"]}
	keep := math.Exp(-1 / set["memory"])
	kick := set["swing"] * math.Sqrt(1-keep*keep)
	logScale := 0.0
	return func() float64 {
		logScale = keep*logScale + kick*rng.NormFloat64()
		return math.Exp(logScale) * law.Rand(rng)
	}, law.Validate()
}
