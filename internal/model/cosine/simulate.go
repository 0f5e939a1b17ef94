package cosine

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
		{Name: "frequency", Default: math.NaN(), Doc: "radians per unit of time (default: one per step)"},
		{Name: "period", Default: math.NaN(), Doc: "time of one cycle, in place of frequency"},
		{Name: "mean", Doc: "level about which the series swings"},
		{Name: "alpha", Default: 1.7, Doc: "tail index of the noise, from 0.5 to 2"},
		{Name: "scale", Default: 1, Doc: "scale of one step's noise"},
	}
}

// simulate runs the recursion from rest. It is not stationary: its amplitude
// grows like n^(1/α).
func simulate(set model.Settings, dt float64, rng *rand.Rand) (func() float64, error) {
	frequency, hasFrequency := set["frequency"]
	period, hasPeriod := set["period"]
	angle := 1.0
	switch {
	case hasFrequency && hasPeriod:
		return nil, errors.New("frequency and period say the same thing: give only one")
	case hasFrequency:
		if angle = frequency * dt; !(angle > 0 && angle < math.Pi) {
			return nil, fmt.Errorf("frequency = %g: it must be between 0 and π/dt = %g", frequency, math.Pi/dt)
		}
	case hasPeriod:
		if angle = 2 * math.Pi * dt / period; !(period > 2*dt) {
			return nil, fmt.Errorf("period = %g: it must be more than two steps of %g", period, dt)
		}
	}
	noise, mean := stable.Law{Alpha: set["alpha"], Scale: set["scale"]}, set["mean"]
	slope := 2 * math.Cos(angle)
	var last, older float64
	return func() float64 {
		last, older = slope*last-older+noise.Rand(rng), last
		return mean + last
	}, noise.Validate()
}
