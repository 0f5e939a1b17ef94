// Package ou is the model "ou": an Ornstein-Uhlenbeck process driven by
// symmetric α-stable noise, dX = θ(μ − X)dt + dL. Sampled dt apart it is
//
//	x[t] − μ = φ·(x[t−1] − μ) + ε[t],  φ = exp(−θ·dt),
//
// with independent stable ε. θ is per unit of time, and exists for 0 < φ < 1.
package ou

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/regress"
)

// Spec describes the model.
func Spec() *model.Spec {
	return &model.Spec{
		Name:    "ou",
		Summary: "Ornstein-Uhlenbeck process with stable noise",
		Params: []model.Param{
			{Name: "theta", Unit: model.Rate, Doc: "rate of reversion to the mean"},
			{Name: "phi", Unit: model.Pure, Doc: "share of a deviation left after one step"},
			{Name: "half_life", Unit: model.Duration, Doc: "time for a deviation to halve"},
			{Name: "mean", Unit: model.Level, Doc: "level to which the series reverts"},
			{Name: "alpha", Unit: model.Pure, Doc: "tail index of the noise"},
			{Name: "scale", Unit: model.Spread, Doc: "scale of one step's noise"},
			{Name: "deviation", Unit: model.Pure, Doc: "latest distance from the mean, in scales of the stationary law"},
			{Name: "noise_share", Unit: model.Pure, Doc: "share of the spread that is noise or spikes on top", Optional: true},
			{Name: "hedge", Unit: model.Pure, Doc: "ratio of a pair's legs in its spread", Optional: true},
			{Name: "offset", Unit: model.Other, Doc: "what a pair's spread lacks of ln A − hedge · ln B", Optional: true},
			model.ForecastParam(),
			{Name: "return_time", Unit: model.Duration, Doc: "median time until the series is back at its mean", Optional: true},
		},
		Methods:  []string{"ml", byFLOC, byCovariation, byWhittle},
		Memory:   1,
		OneOff:   []string{model.Bayes},
		Priors:   []string{"phi", "alpha", "scale"},
		Tested:   true,
		New:      regress.Inferring(newEstimator),
		Theory:   theory,
		Page:     page(),
		Settings: settings(),
		Simulate: simulate,
	}
}

func theory(params model.Settings, _ float64, lag int) (floc, codifference float64) {
	phi, ok := params["phi"]
	if !ok || math.Abs(phi) >= 1 {
		return math.NaN(), math.NaN()
	}
	r, own := math.Pow(phi, float64(lag)), 1-params["noise_share"]
	if lag == 0 {
		own = 1
	}
	alpha, ok := params["alpha"]
	if !ok {
		return own * r, math.NaN()
	}
	return own * r, own * (1 + math.Pow(math.Abs(r), alpha) - math.Pow(1-r, alpha)) / 2
}
