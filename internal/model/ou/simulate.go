package ou

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
)

func settings() []model.Setting {
	return []model.Setting{
		{Name: "phi", Default: math.NaN(), Doc: "share of a deviation left after one step (default 0.9)"},
		{Name: "theta", Default: math.NaN(), Doc: "rate of reversion, in place of phi"},
		{Name: "half_life", Default: math.NaN(), Doc: "time for a deviation to halve, in place of phi"},
		{Name: "mean", Doc: "level to which the series reverts"},
		{Name: "alpha", Default: 1.7, Doc: "tail index of the noise, from 0.5 to 2"},
		{Name: "scale", Default: 1, Doc: "scale of one step's noise"},
	}
}

// simulate is exact, and starts from the stationary law.
func simulate(set model.Settings, dt float64, rng *rand.Rand) (func() float64, error) {
	phi, err := phiOf(set, dt)
	noise, mean := stable.Law{Alpha: set["alpha"], Scale: set["scale"]}, set["mean"]
	if err = errors.Join(err, noise.Validate()); err != nil {
		return nil, err
	}
	x := noise.Rand(rng) / math.Pow(1-math.Pow(math.Abs(phi), noise.Alpha), 1/noise.Alpha)
	return func() float64 {
		x = phi*x + noise.Rand(rng)
		return mean + x
	}, nil
}

func phiOf(set model.Settings, dt float64) (float64, error) {
	phi, given := 0.9, ""
	for _, name := range []string{"phi", "theta", "half_life"} {
		value, ok := set[name]
		if !ok {
			continue
		}
		if given != "" {
			return 0, fmt.Errorf("%s and %s say the same thing: give only one", given, name)
		}
		need := "positive"
		switch given = name; name {
		case "phi":
			phi, need = value, "between -1 and 1"
		case "theta":
			phi = math.Exp(-value * dt)
		case "half_life":
			phi = math.Exp2(-dt / value)
		}
		if !(math.Abs(phi) < 1) {
			return 0, fmt.Errorf("%s = %g: it must be %s, for the series to revert", name, value, need)
		}
	}
	return phi, nil
}
