// Package oup holds the models "ou2" to "ou6": the OU(p) processes of Arratia,
// Cabaña and Cabaña. The operator y ↦ ∫ exp(−κ(t − s)) dy(s) makes an OU process
// of a Brownian motion; OU(p) applies it p times to σW, with κ1, …, κp. These are
// rates with positive real parts, and may be complex pairs, or repeated. σ is in
// the values' unit per square root of time.
package oup

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/gof"
	"github.com/ouwatch/ouwatch/internal/model/levy"
	"github.com/ouwatch/ouwatch/internal/model/numeric"
)

// Spec describes the model of order p, from 2 to 6.
func Spec(p int) *model.Spec {
	spec := &model.Spec{
		Name:    fmt.Sprintf("ou%d", p),
		Summary: fmt.Sprintf("Ornstein-Uhlenbeck process of order %d", p),
		Methods: []string{"ml", "correlations"},
		Every:   10,
		New: func(o model.Options) model.Estimator {
			return numeric.NewRefitter(fitter{p, o.Method == "correlations", o.Replicates > 0, &model.Ahead{Horizon: o.Horizon}}.fit)
		},
		Theory: func(params model.Settings, step float64, lag int) (floc, codifference float64) {
			r := correlation(p, params, step*float64(lag))
			return r, r
		},
		Simulate: func(set model.Settings, dt float64, rng *rand.Rand) (func() float64, error) {
			return simulate(p, set, dt, rng)
		},
	}
	add := func(param model.Param, standard float64) {
		spec.Params = append(spec.Params, param)
		spec.Settings = append(spec.Settings, model.Setting{Name: param.Name, Default: standard, Doc: param.Doc})
	}
	for j, k := range standardKappa(p) {
		re, im := kappaNames(j)
		add(model.Param{Name: re, Unit: model.Rate, Doc: fmt.Sprintf("rate of decay of component %d", j+1)}, real(k))
		add(model.Param{Name: im, Unit: model.Rate, Doc: fmt.Sprintf("angular frequency of component %d", j+1)}, imag(k))
	}
	add(model.Param{Name: "sigma", Unit: model.Other, Doc: "volatility of the noise, per square root of time"}, 1)
	add(model.Param{Name: "mean", Unit: model.Level, Doc: "level about which the series moves"}, 0)
	spec.Params = append(spec.Params, model.ForecastParam())
	spec.Settings = append(spec.Settings, levy.Settings("sigma")...)
	return gof.BySimulation(spec)
}

func kappaNames(j int) (re, im string) {
	return fmt.Sprintf("kappa%d_re", j+1), fmt.Sprintf("kappa%d_im", j+1)
}

// standardKappa is the simulator's default. That of order 3 is the example of Arratia et al.
func standardKappa(p int) []complex128 {
	return [][]complex128{
		2: {0.2 + 0.4i, 0.2 - 0.4i},
		3: {0.9, 0.2 + 0.4i, 0.2 - 0.4i},
		4: {0.2 + 1.6i, 0.2 - 1.6i, 0.03 + 1i, 0.03 - 1i},
		5: {1, 0.12 + 0.7i, 0.12 - 0.7i, 0.02 + 0.4i, 0.02 - 0.4i},
		6: {0.3 + 2.3i, 0.3 - 2.3i, 0.1 + 1.7i, 0.1 - 1.7i, 0.015 + 1.25i, 0.015 - 1.25i},
	}[p]
}

// readProcess returns the process that the settings give, in units of dt.
func readProcess(p int, set model.Settings, dt float64) (*process, error) {
	kappa := make([]complex128, p)
	for j := range kappa {
		re, im := kappaNames(j)
		if !(set[re] > 0) {
			return nil, fmt.Errorf("%s = %g: it must be positive", re, set[re])
		}
		kappa[j] = complex(set[re]*dt, set[im]*dt)
	}
	count := func(k complex128) int {
		return len(slices.DeleteFunc(slices.Clone(kappa), func(o complex128) bool { return o != k }))
	}
	for j, k := range kappa {
		if count(k) != count(cmplx.Conj(k)) {
			re, im := kappaNames(j)
			return nil, fmt.Errorf("kappa%d = %g%+gi has no conjugate: give another kappa the parts %g and %g, or set %s=0", j+1, set[re], set[im], set[re], -set[im], im)
		}
	}
	x := coordinates(kappa)
	if slices.ContainsFunc(x, func(v float64) bool { return !(math.Abs(v) < 30) }) {
		return nil, fmt.Errorf("the kappas are too extreme for dt = %g: keep each kappa·dt between 1e-9 and 1e9", dt)
	}
	return newProcess(x), nil
}

// correlation is the autocorrelation over a time. For a Gaussian process it is
// also the FLOC and the codifference.
func correlation(p int, params model.Settings, time float64) float64 {
	if time == 0 {
		return 1
	}
	m, err := readProcess(p, params, time)
	if err != nil {
		return math.NaN()
	}
	var rho [2]float64
	m.correlations(rho[:])
	return rho[1]
}
