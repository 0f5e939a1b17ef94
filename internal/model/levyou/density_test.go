package levyou

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat"

	"github.com/ouwatch/ouwatch/internal/model/numeric"
)

// besselK1 integrates exp(−x·cosh t)·cosh t, for which the trapezoid rule is exact
// to rounding.
func besselK1(x float64) float64 {
	sum := math.Exp(-x) / 2
	for t := 0.05; t < 30; t += 0.05 {
		sum += math.Exp(-x*math.Cosh(t)) * math.Cosh(t)
	}
	return sum * 0.05
}

// gammaJumps is the density of a gamma-OU innovation away from its atom: a
// negative binomial mixture of gamma laws.
func gammaJumps(a, b, rate, x float64) float64 {
	phi := math.Exp(-rate)
	term, sum := math.Pow(phi, a)*a*(1-phi)*b/phi*math.Exp(-b*x/phi), 0.0
	for n := 1.0; n < 2000; n++ {
		sum += term
		term *= (a + n) / (n + 1) * (1 - phi) * b * x / phi / n
	}
	return sum
}

// nigDensity is that of the law with α = 2 and β = 1.
func nigDensity(delta float64) func(float64) float64 {
	return func(x float64) float64 {
		q := math.Hypot(1, x/delta)
		return 2 / math.Pi * math.Exp(delta*math.Sqrt(3)+x) * besselK1(2*delta*q) / q
	}
}

// The NIG simulator is as exact as this distribution function.
func TestDistributionMatchesTheIntegral(t *testing.T) {
	for _, delta := range []float64{0.02, 5} {
		var d numeric.Density
		d.Invert(innovation(nig{2, 1, math.Sqrt(3), delta}, math.Inf(1), 0))
		distribution, density := d.Distribution(32), nigDensity(delta)
		stretched := func(s float64) float64 { return density(delta*math.Sinh(s)) * delta * math.Cosh(s) }
		for _, p := range []float64{0.001, 0.1, 0.3, 0.5, 0.8, 0.999} {
			got := quad.Fixed(stretched, math.Asinh(-15/delta), math.Asinh(distribution.Quantile(p)/delta), 200, nil, 0)
			if !(math.Abs(got-p) < 1e-5) {
				t.Errorf("δ = %g: the quantile %g has the probability %g", delta, p, got)
			}
		}
	}
}

func TestInversionMatchesClosedForms(t *testing.T) {
	ig := func(a, b float64) func(float64) float64 {
		return func(x float64) float64 {
			return a / math.Sqrt(2*math.Pi*x*x*x) * math.Exp(a*b-(a*a/x+b*b*x)/2)
		}
	}
	forever := math.Inf(1)
	for name, c := range map[string]struct {
		law     marginal
		rate    float64
		density func(float64) float64
	}{
		"narrow inverse Gaussian": {newTempered(0.5, 0.001, 2), forever, ig(0.001, 2)},
		"inverse Gaussian":        {inverseGaussian{newTempered(0.5, 10, 2)}, forever, ig(10, 2)},
		"nearly Gaussian":         {newTempered(0.5, 300, 20), forever, ig(300, 20)},
		"narrow NIG":              {nig{2, 1, math.Sqrt(3), 0.01}, forever, nigDensity(0.01)},
		"NIG":                     {nig{2, 1, math.Sqrt(3), 5}, forever, nigDensity(5)},
		"rare gamma jumps":        {gamma{10, 2}, 0.005, func(x float64) float64 { return gammaJumps(10, 2, 0.005, x) }},
		"many gamma jumps":        {gamma{10, 2}, 1.5, func(x float64) float64 { return gammaJumps(10, 2, 1.5, x) }},
	} {
		var d numeric.Density
		if !d.Invert(innovation(c.law, c.rate, 1e-11)) {
			t.Fatalf("%s: no density", name)
		}
		worst, distribution := 0.0, d.Distribution(4)
		for p := 0.002; p < 1; p += 0.004 {
			if x := distribution.Quantile(p); math.Abs(x) > 1e-9 { // not the atom
				worst = max(worst, math.Abs(d.Log(x)-math.Log(c.density(x))))
			}
		}
		// The floor alone adds up to 6e-5 at these quantiles.
		if t.Logf("%s: %.1e", name, worst); !(worst < 1e-4) {
			t.Errorf("%s: the log density is off by %g", name, worst)
		}
	}
}

// temperedCumulants are 2^j·a·κ(1−κ)…(j−1−κ)·b^((κ−j)/κ).
func temperedCumulants(kappa, a, b float64) (c [4]float64) {
	product := a * kappa
	for j := 1.0; j <= 4; j++ {
		c[int(j)-1] = math.Exp2(j) * product * math.Pow(b, (kappa-j)/kappa)
		product *= j - kappa
	}
	return c
}

// An innovation's jth cumulant is the marginal law's, times 1 − φ^j. Both the
// simulators and the densities must have them.
func TestCumulants(t *testing.T) {
	g := math.Sqrt(3)
	for name, c := range map[string]struct {
		law       marginal
		cumulants [4]float64
	}{
		"gamma":  {gamma{3, 2}, [4]float64{1.5, 0.75, 0.75, 1.125}},
		"IG":     {inverseGaussian{newTempered(0.5, 2, 2)}, temperedCumulants(0.5, 2, 2)},
		"TS 0.2": {newTempered(0.2, 3, 1.2), temperedCumulants(0.2, 3, 1.2)},
		"TS 0.9": {newTempered(0.9, 2, 2), temperedCumulants(0.9, 2, 2)},
		"NIG":    {nig{2, 1, g, 5}, [4]float64{5 / g, 20 / (3 * g), 60 / math.Pow(g, 5), 480 / math.Pow(g, 7)}},
	} {
		for _, rate := range []float64{0.05, 1, math.Inf(1)} {
			var k [4]float64
			for j := range k {
				k[j] = c.cumulants[j] * -math.Expm1(-float64(j+1)*rate)
			}
			central := [4]float64{0, k[1], k[2], k[3] + 3*k[1]*k[1]}
			draw, err := c.law.sampler(rate, rand.New(rand.NewPCG(1, 0)))
			var d numeric.Density
			if err != nil || !d.Invert(innovation(c.law, rate, 1e-11)) {
				t.Fatal(name, rate, err)
			}
			const n = 60_000
			draws, powers := make([]float64, n), make([]float64, n)
			for i := range draws {
				draws[i] = draw() - k[0]
			}
			distribution := d.Distribution(8)
			for j, want := range central {
				for i, x := range draws {
					powers[i] = math.Pow(x, float64(j+1))
				}
				if got, sd := stat.MeanStdDev(powers, nil); math.Abs(got-want) > 4.5*sd/math.Sqrt(n) {
					t.Errorf("%s at rate %g: the draws' moment %d is %g, want %g", name, rate, j+1, got, want)
				}
				got := 0.0
				for z := -18.0; z < 18; z += 0.01 { // the logit of the probability
					p := logistic(z)
					got += math.Pow(distribution.Quantile(p)-k[0], float64(j+1)) * p * (1 - p) * 0.01
				}
				if size := math.Abs(want) + math.Pow(k[1], float64(j+1)/2); math.Abs(got-want) > 0.005*size {
					t.Errorf("%s at rate %g: the density's moment %d is %g, want %g", name, rate, j+1, got, want)
				}
			}
		}
	}
}
