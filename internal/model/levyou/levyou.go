// Package levyou holds the OU processes with a given marginal law D, after
// Valdivieso, Schoutens and Tuerlinckx: dX = −λX dt + dZ(λt), where the Lévy
// process Z is the one that makes D stationary. Sampled dt apart,
//
//	x[t] = φ·x[t−1] + ε[t],  φ = exp(−λ·dt),
//
// with independent ε whose characteristic exponent is ψ(u) − ψ(φu), for D's ψ.
package levyou

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/gof"
	"github.com/ouwatch/ouwatch/internal/model/numeric"
)

// marginal is a stationary law.
type marginal interface {
	// exponent is ψ(u) = ln E exp(iuX).
	exponent(u float64) complex128
	// moments returns the mean, the variance, and the distance over which the
	// slower tail falls by a factor e.
	moments() (mean, variance, tail float64)
	// values returns the parameters, in the family's order.
	values() []float64
	// sampler returns a source of the innovations over a step with λ·dt = rate.
	// At an infinite rate they follow the law itself.
	sampler(rate float64, rng *rand.Rand) (func() float64, error)
}

// shifted is a law moved along the axis. Its exponent, moments and sampler stay
// those of the unmoved law, which the values less the location follow.
type shifted struct {
	marginal
	location float64
}

func (s shifted) values() []float64 { return append(s.marginal.values(), s.location) }

func locationOf(law marginal) float64 {
	s, _ := law.(shifted)
	return s.location
}

// family is a set of marginal laws, with the coordinates in which it is searched.
type family struct {
	name, law string
	params    []parameter
	positive  bool // the process only jumps up
	atom      bool // a step may have no jump at all

	fromValues func(values []float64) (marginal, error)
	at         func(z []float64) marginal
	lo, hi     []float64 // of z
	// starts returns coordinates of laws with these moments.
	starts func(mean, variance float64) [][]float64
	// shift, which may be nil, returns the family with a location as well, for
	// values of about this mean and standard deviation.
	shift func(centre, unit float64) *family

	match, matchShifted matcher // the second may be nil
}

type parameter struct {
	model.Param
	standard float64 // the simulator's default
	kind     kind
}

// kind is a parameter's range, which decides the shape of its interval.
type kind int

const (
	positive kind = iota
	fraction
	signed
)

func lambda() parameter {
	return parameter{model.Param{Name: "lambda", Unit: model.Rate, Doc: "rate of decay"}, 0.1, positive}
}

func (f *family) spec() *model.Spec {
	spec := &model.Spec{
		Name:     f.name,
		Summary:  "Ornstein-Uhlenbeck process whose values follow the " + f.law + " law",
		Methods:  []string{"ml", byMoments},
		Memory:   1,
		Every:    10,
		New:      f.newEstimator,
		Theory:   f.theory,
		Simulate: f.simulate,
	}
	for _, p := range f.params {
		spec.Params = append(spec.Params, p.Param)
		spec.Settings = append(spec.Settings, model.Setting{Name: p.Name, Default: p.standard, Doc: p.Doc})
	}
	spec.Params = append(spec.Params, model.ForecastParam())
	return gof.BySimulation(spec)
}

func (f *family) newEstimator(o model.Options) model.Estimator {
	search := f.fit
	if o.Method == byMoments {
		search = f.fitMoments
	}
	return numeric.NewRefitter(f.forecasting(search, &model.Ahead{Horizon: o.Horizon}))
}

// read returns λ and the law that the settings give.
func (f *family) read(set model.Settings) (float64, marginal, error) {
	values := make([]float64, len(f.params))
	for i, p := range f.params {
		switch values[i] = set[p.Name]; {
		case p.kind == positive && !(values[i] > 0):
			return 0, nil, fmt.Errorf("%s = %g: it must be positive", p.Name, values[i])
		case p.kind == fraction && !(values[i] > 0 && values[i] < 1):
			return 0, nil, fmt.Errorf("%s = %g: it must be between 0 and 1", p.Name, values[i])
		}
	}
	law, err := f.fromValues(values[1:])
	if err != nil {
		return 0, nil, err
	}
	if _, variance, _ := law.moments(); !(variance > 1e-200 && variance < 1e200) {
		return 0, nil, fmt.Errorf("these settings give the values a variance of %g: keep it between 1e-200 and 1e200", variance)
	}
	return values[0], law, nil
}

// simulate starts from the stationary law.
func (f *family) simulate(set model.Settings, dt float64, rng *rand.Rand) (func() float64, error) {
	lambda, law, err := f.read(set)
	if err != nil {
		return nil, err
	}
	first, err := law.sampler(math.Inf(1), rng)
	if err != nil {
		return nil, err
	}
	innovation, err := law.sampler(lambda*dt, rng)
	if err != nil {
		return nil, err
	}
	x, phi, location := first(), math.Exp(-lambda*dt), locationOf(law)
	return func() float64 {
		x = phi*x + innovation()
		return location + x
	}, nil
}

// theory takes the codifference at the s where |E exp(isX)| = exp(−1/4), which
// for a Gaussian law is the 1/(2·scale) of the measured one.
func (f *family) theory(params model.Settings, step float64, lag int) (floc, codifference float64) {
	lambda, law, err := f.read(params)
	if err != nil {
		return math.NaN(), math.NaN()
	}
	_, variance, _ := law.moments()
	psi := func(u float64) float64 { return real(law.exponent(u)) }
	s := math.Sqrt(0.5 / variance)
	for i := 0; i < 500 && psi(s) > -0.25; i++ {
		s *= 1.05
	}
	r := math.Exp(-lambda * step * float64(lag))
	return r, (psi(s) + psi(s*r) - psi(s*(1-r))) / (2 * psi(s))
}

// innovation returns the law of ε over a step with λ·dt = rate, plus a Gaussian
// error whose standard deviation is blur.
func innovation(law marginal, rate, blur float64) numeric.Law {
	phi := math.Exp(-rate)
	mean, variance, tail := law.moments()
	return numeric.Law{
		Exponent: func(u float64) complex128 {
			return law.exponent(u) - law.exponent(phi*u) - complex(blur*u*blur*u/2, 0)
		},
		Mean:     -math.Expm1(-rate) * mean,
		Variance: -math.Expm1(-2*rate)*variance + blur*blur,
		Tail:     tail,
	}
}
