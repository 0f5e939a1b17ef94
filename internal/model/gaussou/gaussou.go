// Package gaussou is the model "gaussian_ou": dX = θ(μ − X)dt + σ dW. Over any
// step dt, with φ = exp(−θ·dt),
//
//	x[t] − μ = φ·(x[t−1] − μ) + ε[t],  ε ~ N(0, σ²(1 − φ²)/(2θ)).
//
// The fit maximises the product of these exact transitions. θ is per unit of
// time, and σ in the values' unit per square root of it.
package gaussou

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/fxamacker/cbor/v2"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/diagnose"
	"github.com/ouwatch/ouwatch/internal/model/gof"
	"github.com/ouwatch/ouwatch/internal/model/numeric"
)

// Spec describes the model.
func Spec() *model.Spec {
	params := []model.Param{
		{Name: "theta", Unit: model.Rate, Doc: "rate of reversion to the mean"},
		{Name: "mean", Unit: model.Level, Doc: "level to which the series reverts"},
		{Name: "sigma", Unit: model.Other, Doc: "volatility, per square root of time"},
		model.ForecastParam(),
	}
	return gof.BySimulation(&model.Spec{
		Name:    "gaussian_ou",
		Summary: "Ornstein-Uhlenbeck process with Gaussian noise",
		Params:  params,
		Methods: []string{"ml"},
		Memory:  1,
		New:     func(o model.Options) model.Estimator { return &estimator{ahead: model.Ahead{Horizon: o.Horizon}} },
		Theory:  theory,
		Settings: []model.Setting{
			{Name: "theta", Default: 0.1, Doc: params[0].Doc},
			{Name: "mean", Doc: params[1].Doc},
			{Name: "sigma", Default: 1, Doc: params[2].Doc},
		},
		Simulate: simulate,
	})
}

// theory: for a Gaussian process, both measures are the autocorrelation.
func theory(params model.Settings, step float64, lag int) (floc, codifference float64) {
	theta, ok := params["theta"]
	if !ok {
		return math.NaN(), math.NaN()
	}
	r := math.Exp(-theta * step * float64(lag))
	return r, r
}

// simulate is exact, and starts from the stationary law.
func simulate(set model.Settings, dt float64, rng *rand.Rand) (func() float64, error) {
	for _, name := range []string{"theta", "sigma"} {
		if !(set[name] > 0) {
			return nil, fmt.Errorf("%s = %g: it must be positive", name, set[name])
		}
	}
	rate, mean, sd := set["theta"]*dt, set["mean"], set["sigma"]/math.Sqrt(2*set["theta"])
	phi, noise := math.Exp(-rate), sd*math.Sqrt(-math.Expm1(-2*rate))
	x := sd * rng.NormFloat64()
	return func() float64 {
		x = phi*x + noise*rng.NormFloat64()
		return mean + x
	}, nil
}

type estimator struct {
	pace    model.Pace
	ahead   model.Ahead
	steady  blocks[moments]
	timed   timed
	verdict verdict
}

// estimate is a fit, in the unit of one step.
type estimate struct {
	step             float64 // in the unit of time
	rate, rateSE     float64 // θ·step
	mean, meanSE     float64
	variance, logSE  float64 // σ²·step, and the error of its logarithm
	logLik           float64
	slowest, fastest float64 // the rate's interval
	timed            bool
}

func (m *estimator) Fit(in *model.Input, out *model.Result) {
	w := in.Window
	step, _ := m.pace.Step(in)
	all := m.steady.total(w, measure)
	if !numeric.Enough(w.Len(), int(all.n), numeric.MinSteps, out) {
		return
	}
	if all.xx == 0 && all.yy == 0 {
		out.Fail(model.Degenerate, "all values are the same")
		return
	}
	if !numeric.Computable(math.Sqrt(all.xx/all.n), out) || !numeric.Computable(math.Sqrt(all.yy/all.n), out) {
		return
	}
	if all.unexplained() < 1e-14*all.yy {
		out.Fail(model.Degenerate, "each value follows from the one before, with no noise")
		return
	}
	in.RefuseClipped(out)
	e, ok := all.estimate(step)
	if in.DT == 0 && all.uneven() {
		if t, found := m.timed.fit(in, &all, step); found && t.logLik > e.logLik-numeric.TimesMargin {
			e, ok = t, true
		}
	}
	switch phi := all.xy / all.xx; {
	case ok:
		e.report(in, out, int(all.n))
		m.addForecast(in, &e, step, out)
	case phi <= 0:
		out.Fail(model.PoorFit, "successive values have a correlation of %.3g, so the series has no gradual reversion and no theta", phi)
		out.AddNormal("mean", all.y, math.Sqrt(all.yy)/all.n)
	default:
		out.Fail(model.PoorFit, "a step multiplies a deviation by %.6g, so the series does not revert and has no theta or mean", phi)
		out.AddPositive("sigma", math.Sqrt(all.unexplained()/all.n/step), 1/math.Sqrt(2*all.n))
	}
	m.checkResiduals(in, &e, ok, out)
}

func (e *estimate) report(in *model.Input, out *model.Result, steps int) {
	// Where most of a deviation is gone after one step, a large error is no sign of a walk.
	if e.rate > 1 || in.RulesOutWalk(out, e.rate/e.rateSE, steps) {
		out.Add("theta", e.rate/e.step, e.rateSE/e.step, e.slowest/e.step, e.fastest/e.step)
		out.AddNormal("mean", e.mean, e.meanSE)
	}
	out.AddPositive("sigma", math.Sqrt(e.variance/e.step), e.logSE/2)
	if in.Whole {
		out.Free = 3
		e.residuals(in, in.Given, func(z, sd float64) { out.LogLik -= z*z/2 + math.Log(sd*math.Sqrt(2*math.Pi)) })
	}
}

// residuals visits the standardised innovation of each sample but the first
// given of a run, with its standard deviation.
func (e *estimate) residuals(in *model.Input, given int, visit func(z, sd float64)) {
	w := in.Window
	law := func(k float64) (phi, sd float64) {
		return math.Exp(-e.rate * k), math.Sqrt(-e.variance * math.Expm1(-2*e.rate*k) / (2 * e.rate))
	}
	phi, sd := law(1)
	for run := range w.Runs(w.Range()) {
		x, times := w.Values(run), w.Times(run)
		for i := max(1, given); i < len(x); i++ {
			if e.timed {
				phi, sd = law(numeric.Stride(times[i-1], times[i], e.step))
			}
			visit((x[i]-e.mean-phi*(x[i-1]-e.mean))/sd, sd)
		}
	}
}

// checkResiduals takes a pass over the window, so it looks at them
// again only when a quarter of the window is new, or the noise's size has changed.
func (m *estimator) checkResiduals(in *model.Input, e *estimate, fitted bool, out *model.Result) {
	v, now := &m.verdict, in.Window.Range()
	if !fitted {
		*v = verdict{}
		return
	}
	change := 0.3 // of ln σ²
	if v.Reason != "" {
		change = 0.05 // a few odd samples may have failed the fit, and have now left
	}
	if now.To >= v.Due || in.Whole || math.Abs(math.Log(e.variance/v.Variance)) > change {
		residuals, widest := numeric.NewResiduals(now.Len()), 0.0
		e.residuals(in, 1, func(z, sd float64) {
			residuals.Add(z)
			widest = max(widest, sd)
		})
		var r model.Result
		if values := in.Window.Values(now); numeric.Varied(values, &r) {
			residuals.Memory().Check(&r, diagnose.Matters)
			residuals.CheckGaussian(&r, diagnose.LeastMove(values)/widest)
		}
		if in.Whole {
			out.Misfit, out.Portmanteau = r.Misfit, r.Portmanteau
		}
		*v = verdict{now.To + int64(now.Len()/4), e.variance, r.Status, r.Reason}
	}
	if v.Reason != "" {
		out.Fail(v.Status, "%s", v.Reason)
	}
}

// verdict is the outcome of the last check of the residuals.
type verdict struct {
	Due      int64        `cbor:"Due"` // the sample count at which it lapses
	Variance float64      `cbor:"Variance"`
	Status   model.Status `cbor:"Status"`
	Reason   string       `cbor:"Reason"`
}

// The sums are not saved: they follow from the window and the anchor.
type saved struct {
	Anchor  anchor  `cbor:"Anchor"`
	Verdict verdict `cbor:"Verdict"`
}

func (m *estimator) Save() ([]byte, error) { return cbor.Marshal(saved{m.timed.anchor, m.verdict}) }

func (m *estimator) Load(data []byte) error {
	var s saved
	if err := cbor.Unmarshal(data, &s); err != nil {
		return err
	}
	*m = estimator{ahead: model.Ahead{Horizon: m.ahead.Horizon}, timed: timed{anchor: s.Anchor}, verdict: s.Verdict}
	return nil
}
