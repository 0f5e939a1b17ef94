package oup

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/numeric"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

// weights are Arratia et al.'s Kj, by which distinct κ's OU processes sum to OU(p).
func weights(kappa []complex128) []complex128 {
	k := slices.Repeat([]complex128{1}, len(kappa))
	for j := range kappa {
		for l := range kappa {
			if l != j {
				k[j] /= 1 - kappa[l]/kappa[j]
			}
		}
	}
	return k
}

// covariance is the formula of Arratia et al., at σ = 1.
func covariance(kappa []complex128, t float64) float64 {
	var sum complex128
	k := weights(kappa)
	for j := range kappa {
		for l := range kappa {
			sum += k[j] * cmplx.Conj(k[l]) * cmplx.Exp(-kappa[j]*complex(t, 0)) / (kappa[j] + cmplx.Conj(kappa[l]))
		}
	}
	return real(sum)
}

// denseLogLik is the likelihood by its definition.
func denseLogLik(values, times []float64, mean float64, covariance func(t float64) float64) float64 {
	v := mat.NewSymDense(len(values), nil)
	for i := range values {
		for j := range i + 1 {
			v.SetSym(i, j, covariance(times[i]-times[j]))
		}
	}
	var root mat.Cholesky
	var solved mat.VecDense
	centred := slices.Clone(values)
	floats.AddConst(-mean, centred)
	x := mat.NewVecDense(len(centred), centred)
	if !root.Factorize(v) || root.SolveVecTo(&solved, x) != nil {
		return math.NaN()
	}
	return -(mat.Dot(x, &solved) + root.LogDet() + float64(len(values))*math.Log(2*math.Pi)) / 2
}

func TestFiltersMatchTheDenseLikelihood(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	check := func(kappa []complex128, covariance func(float64) float64) {
		values := trial.Simulate(Spec(2), nil, 60, 1)
		for _, uneven := range []bool{false, true} {
			run, times := numeric.Run{Values: values}, make([]float64, len(values))
			steps := slices.Repeat([]float64{1}, len(values))
			for i := 1; i < len(times); i++ {
				if uneven {
					steps[i], run.Steps = 0.01+rng.ExpFloat64(), steps
				}
				times[i] = times[i-1] + steps[i]
			}
			f := newProcess(coordinates(kappa)).filter([]numeric.Run{run}, nil)
			want := denseLogLik(values, times, f.mean(), func(t float64) float64 { return f.variance() * covariance(t) })
			if !(math.Abs(f.logLik()-want) < 1e-5) {
				t.Errorf("κ = %v, uneven %v: %.8f, want %.8f", kappa, uneven, f.logLik(), want)
			}
		}
	}
	cases := [][]complex128{{12, 0.003}, {1.87, 0.21, 0.04}, {2, 0.02, 0.001 + 0.01i, 0.001 - 0.01i, 1e-4 + 0.003i, 1e-4 - 0.003i}}
	for p := 2; p <= maxOrder; p++ {
		cases = append(cases, standardKappa(p))
	}
	for _, kappa := range cases {
		check(kappa, func(t float64) float64 { return covariance(kappa, t) })
	}
	const k = 0.3 // repeated, where the published weights do not exist
	check([]complex128{k, k}, func(t float64) float64 { return math.Exp(-k*t) * (1 - k*t) / (4 * k) })
	check([]complex128{k, k, k}, func(t float64) float64 { return math.Exp(-k*t) * (3 - 5*k*t + k*k*t*t) / (16 * k) })
}

// Over a long series, rounding errors in the slow components have time to grow.
func TestFiltersAgreeOnALongSeries(t *testing.T) {
	even := numeric.Run{Values: trial.Simulate(Spec(3), nil, 50_000, 1)}
	timed := numeric.Run{Values: even.Values, Steps: slices.Repeat([]float64{1}, len(even.Values))}
	for _, slow := range []complex128{0.3, 0.1, 0.07, 0.01, 1e-3, 1e-5} {
		for _, kappa := range [][]complex128{
			{1, slow * (0.01 + 1i), slow * (0.01 - 1i)},
			{1, slow, slow * (0.01 + 1i), slow * (0.01 - 1i), slow * (1e-4 + 0.5i), slow * (1e-4 - 0.5i)},
		} {
			m := newProcess(coordinates(kappa))
			if got, want := m.filter([]numeric.Run{even}, nil).logLik(), m.filter([]numeric.Run{timed}, nil).logLik(); !(math.Abs(got-want) < 1e-3) {
				t.Errorf("κ = %v: %.5f at equal steps, and %.5f by the plain filter", kappa, got, want)
			}
		}
	}
}

func TestSeriesA(t *testing.T) {
	values := testenv.Column(t, "papers/box_jenkins_series_a.csv", "value")
	published := newProcess(coordinates([]complex128{0.8293, 0.0018 + 0.0330i, 0.0018 - 0.0330i}))
	mean, logLik := stat.Mean(values, nil), 0.0
	published.filter([]numeric.Run{{Values: values}}, func(_ int, y, q, variance float64) {
		variance *= 0.4401 * 0.4401
		logLik -= ((y-mean*q)*(y-mean*q)/variance + math.Log(2*math.Pi*variance)) / 2
	})
	if math.Abs(logLik+50.95) > 0.005 {
		t.Errorf("log-likelihood %g at the published parameters, want -50.95", logLik)
	}
	ar, _ := published.arma()
	if want := []float64{1, -2.4316, 1.8670, -0.4348}; !floats.EqualApprox(ar, want, 1e-4) {
		t.Errorf("autoregression %v, and Arratia et al. have %v", ar, want)
	}

	r := trial.Standard(Spec(3)).Whole(trial.Series{Values: values})
	if r.Status != model.OK || r.LogLik < -50.69 {
		t.Fatalf("%+v", r)
	}
	p, times := r.Params, make([]float64, len(values))
	for i := range times {
		times[i] = float64(i)
	}
	kappa := []complex128{complex(p[0].Value, p[1].Value), complex(p[2].Value, p[3].Value), complex(p[4].Value, p[5].Value)}
	want := denseLogLik(values, times, p[7].Value, func(t float64) float64 { return p[6].Value * p[6].Value * covariance(kappa, t) })
	if !(math.Abs(r.LogLik-want) < 1e-6) {
		t.Errorf("log-likelihood %g, but the reported parameters have %g", r.LogLik, want)
	}
}

func TestARMAHasTheSameCovariances(t *testing.T) {
	for _, kappa := range [][]complex128{standardKappa(2), standardKappa(5), standardKappa(6), {0.8293, 0.0018 + 0.0330i, 0.0018 - 0.0330i}} {
		ar, ma := newProcess(coordinates(kappa)).arma()
		response := make([]float64, 20_000)
		copy(response, ma)
		for i := range response {
			for lag := 1; lag < len(ar) && lag <= i; lag++ {
				response[i] -= ar[lag] * response[i-lag]
			}
		}
		for lag := range 10 {
			got, want := floats.Dot(response[lag:], response[:len(response)-lag]), covariance(kappa, float64(lag))
			if !(math.Abs(got-want) < 1e-6) {
				t.Errorf("κ = %v, lag %d: covariance %g, want %g", kappa, lag, got, want)
			}
		}
	}
}

func TestSimulatorHasThePublishedCovariances(t *testing.T) {
	for p := 2; p <= maxOrder; p++ {
		spec, kappa := Spec(p), standardKappa(p)
		x, set := trial.Simulate(spec, nil, 200_000, 2), model.Settings{}
		for _, s := range spec.Settings {
			set[s.Name] = s.Default
		}
		for lag := range 6 {
			want := covariance(kappa, float64(lag))
			// The slowest decay leaves some 3,000 independent values: an error near 1%.
			if got := stat.Covariance(x[lag:], x[:len(x)-lag], nil); math.Abs(got-want) > 0.04*covariance(kappa, 0) {
				t.Errorf("%s, lag %d: covariance %g, want %g", spec.Name, lag, got, want)
			}
			if got, _ := spec.Theory(set, 1, lag); math.Abs(got-want/covariance(kappa, 0)) > 1e-9 {
				t.Errorf("%s, lag %d: Theory gives %g", spec.Name, lag, got)
			}
		}
	}
}

func TestRecoveryAtIrregularTimes(t *testing.T) {
	spec, rng := Spec(3), rand.New(rand.NewPCG(3, 0))
	next, _ := spec.Simulator(nil, 0.1, rng)
	var series trial.Series
	for i := int64(0); len(series.Values) < 1500; i++ {
		if v := next(); rng.IntN(10) == 0 {
			series.Values, series.Times = append(series.Values, v), append(series.Times, i*1e8)
		}
	}
	r := trial.Standard(spec).Whole(series)
	for _, s := range spec.Settings {
		if v, _ := r.Get(s.Name); r.Status != model.OK || math.Abs(v.Value-s.Default) > 4*v.SE {
			t.Errorf("%s %s: %+v, want %g", r.Status, r.Reason, v, s.Default)
		}
	}
}

func TestRepeatedKappa(t *testing.T) {
	set := model.Settings{"kappa1_re": 0.3, "kappa1_im": 0, "kappa2_re": 0.3, "kappa2_im": 0}
	r := trial.Standard(Spec(2)).Whole(trial.Series{Values: trial.Simulate(Spec(2), set, 5000, 4)})
	// Each κ is uncertain by the square root of φ's error, but φ is not.
	phi := r.Details[1].Rows
	if r.Status != model.OK || math.Abs(phi[0].Values[0]+0.6) > 0.08 || math.Abs(phi[1].Values[0]+0.09) > 0.03 {
		t.Errorf("%+v", r)
	}
}

// The example of Arratia et al.: the noise 0.1·W + N − 0.3t, with κ = (0.2, 0.01 ± 0.1i).
func TestShapeOfTheNoise(t *testing.T) {
	const parts = 50
	kappa, rng := []complex128{0.2, 0.01 + 0.1i, 0.01 - 0.1i}, rand.New(rand.NewPCG(5, 0))
	k, states, values := weights(kappa), make([]complex128, 3), make([]float64, 20_000)
	decay := []complex128{cmplx.Exp(-kappa[0] / parts), cmplx.Exp(-kappa[1] / parts), cmplx.Exp(-kappa[2] / parts)}
	for i := range values {
		for range parts {
			noise := 0.1*rng.NormFloat64()/math.Sqrt(parts) - 0.3/parts
			if rng.Float64() < 0.3/parts {
				noise++
			}
			for j := range states {
				states[j] = states[j]*decay[j] + complex(noise, 0)
			}
		}
		for j := range states {
			values[i] += real(k[j] * states[j])
		}
	}
	check := func(values []float64, table string, within [3]float64) {
		t.Helper()
		r, want := trial.Standard(Spec(3)).Whole(trial.Series{Values: values}), [3]float64{0.1, 0.3, 1}
		for i, name := range []string{"brownian", "jump_rate", "jump_size"} {
			if got := r.Detail(table, name, "value"); !(math.Abs(got-want[i]) < within[i]) {
				t.Errorf("%s: %s = %g, want %g", table, name, got, want[i])
			}
		}
	}
	check(values, "noise", [3]float64{0.11, 0.06, 0.1})
	// That path came from their own formula, and this one from the simulator.
	simulated := trial.Simulate(Spec(3), model.Settings{
		"kappa1_re": 0.2, "kappa2_re": 0.01, "kappa2_im": 0.1, "kappa3_re": 0.01, "kappa3_im": -0.1, "sigma": 0.1, "rate": 0.3, "jump": 1,
	}, len(values), 5)
	for _, values := range [][]float64{values, simulated} {
		check(values, "noise_ecf", [3]float64{0.03, 0.02, 0.03})
	}
	// At the default κ's, which are fast, a jump marks several residuals. The κ's own
	// errors then raise those of the noise to between 0.01 and 0.015.
	fast := trial.Simulate(Spec(3), model.Settings{"sigma": 0.1, "rate": 0.3, "jump": 1}, len(values), 5)
	check(fast, "noise_ecf", [3]float64{0.05, 0.05, 0.05})
}

func TestStableNoise(t *testing.T) {
	s := trial.Standard(Spec(2))
	s.Input.DT = 0.5
	next, err := s.Spec.Simulator(model.Settings{"alpha": 1.5, "sigma": 3}, s.Input.DT, rand.New(rand.NewPCG(6, 0)))
	if err != nil {
		t.Fatal(err)
	}
	values := make([]float64, 10_000)
	for i := range values {
		values[i] = next()
	}
	r := s.Whole(trial.Series{Values: values})
	get := func(name string) float64 { return r.Detail("noise_ecf", name, "value") }
	// The errors are about 0.02 and 2%, and the filter's add a few percent to the scale.
	if !(math.Abs(get("stable_alpha")-1.5) < 0.08 && math.Abs(get("stable_scale")/3-1) < 0.12 && get("stable_distance") < get("jumps_distance")) {
		t.Errorf("%+v", r.Details[len(r.Details)-1])
	}
}

func TestKappaNeedsItsConjugate(t *testing.T) {
	_, err := Spec(3).Simulator(model.Settings{"kappa2_im": 0.7}, 1, rand.New(rand.NewPCG(1, 0)))
	if err == nil || !strings.Contains(err.Error(), "conjugate") {
		t.Error(err)
	}
}
