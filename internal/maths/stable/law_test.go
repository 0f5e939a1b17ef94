package stable

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

func TestAgainstNolansTables(t *testing.T) {
	for file, f := range map[string]func(Law, float64) float64{"stable/nolan_pdf_s1.csv": Law.PDF, "stable/nolan_cdf_s1.csv": Law.CDF} {
		column := func(name string) []float64 { return testenv.Column(t, file, name) }
		xs, want, alphas, betas := column("x"), column("value"), column("alpha"), column("beta")
		rows, misses := 0, 0
		for i, x := range xs {
			if alphas[i] < MinAlpha {
				continue
			}
			rows++
			if got := f(FromS1(alphas[i], betas[i], 1, 0), x); !(math.Abs(got/want[i]-1) <= 1e-6) {
				misses++
				// The rows that differ are errors of the table, all in the CDF at
				// α = 1: a second method must side with us.
				if second := invertedCDF(x, betas[i]); alphas[i] != 1 || !(math.Abs(got-second) < 1e-8) {
					t.Errorf("%s: α = %g, β = %g, x = %g: %.10g, table %.10g, by inversion %.10g", file, alphas[i], betas[i], x, got, want[i], second)
				}
			}
		}
		t.Logf("%s: %d of %d rows differ by more than 1e-6", file, misses, rows)
		if misses*100 > rows || rows < 3000 {
			t.Fail()
		}
	}
}

// invertedCDF is the Gil-Pelaez inversion of the characteristic function at
// α = 1, integrated over ln t.
func invertedCDF(x, beta float64) float64 {
	const step = 1e-4
	sum := 0.0
	for logT := -30.0; logT < 3.3; logT += step {
		t := math.Exp(logT)
		sum += math.Exp(-t) * math.Sin(t*(x+2/math.Pi*beta*logT))
	}
	return 0.5 + sum*step/math.Pi
}

func TestBothFormsAgainstNolan(t *testing.T) {
	column := func(name string) []float64 { return testenv.Column(t, "stable/nolan_loc_scale.csv", name) }
	form, alpha, beta, scale, location := column("param"), column("alpha"), column("beta"), column("gamma"), column("delta")
	pdf, cdf := column("pdf"), column("cdf")
	for i, x := range column("x") {
		l := Law{alpha[i], beta[i], scale[i], location[i]}
		if form[i] == 1 {
			if l = FromS1(alpha[i], beta[i], scale[i], location[i]); math.Abs(l.LocationS1()-location[i]) > 1e-12 {
				t.Errorf("%v: S1 location %g, want %g", l, l.LocationS1(), location[i])
			}
		}
		if l.Validate() == nil && !(math.Abs(l.PDF(x)/pdf[i]-1) < 1e-6 && math.Abs(l.CDF(x)/cdf[i]-1) < 1e-6) {
			t.Errorf("%v at %g: %g and %g, want %g and %g", l, x, l.PDF(x), l.CDF(x), pdf[i], cdf[i])
		}
	}
}

func TestClosedForms(t *testing.T) {
	cauchy, levy := Law{1, 0, 1, 0}, FromS1(0.5, 1, 1, 0)
	for _, x := range []float64{0.002, 0.03, 0.4, 1, 7, 1e3, 1e9, 1e30} {
		for name, pair := range map[string][2]float64{
			"Cauchy density":  {cauchy.PDF(x), 1 / (math.Pi * (1 + x*x))},
			"Cauchy survival": {cauchy.Survival(x), math.Atan(1/x) / math.Pi},
			"Lévy density":    {levy.PDF(x), math.Exp(-1/(2*x)) / math.Sqrt(2*math.Pi*x*x*x)},
			"Lévy CDF":        {levy.CDF(x), math.Erfc(math.Sqrt(1 / (2 * x)))},
			"Lévy survival":   {levy.Survival(x), math.Erf(math.Sqrt(1 / (2 * x)))},
		} {
			if !(math.Abs(pair[0]/pair[1]-1) < 1e-6) {
				t.Errorf("%s at %g: %g, want %g", name, x, pair[0], pair[1])
			}
		}
	}
	if levy.PDF(-0.1) != 0 || levy.CDF(-0.1) != 0 || levy.Survival(-0.1) != 1 || math.Abs(levy.Quantile(0)) > 1e-12 {
		t.Error("the Lévy law has mass below 0")
	}
}

var awkwardLaws = []Law{
	{0.5, -1, 1, 0}, {0.6, 0.3, 2, 1}, {0.99, 0.7, 1, 0}, {1, 0, 1, 0}, {1, 0.7, 3, -2}, {1, -1, 1, 0},
	{1.000001, 0.7, 1, 0}, {1.02, 0.7, 1, 0}, {1.5, 1, 0.1, 5}, {1.9999, -0.5, 1, 0}, {2, 0, 3, 1},
}

func TestQuantileInvertsTheCDF(t *testing.T) {
	for _, l := range awkwardLaws {
		for _, p := range []float64{1e-9, 0.001, 0.3, 0.5, 0.8, 0.99999} {
			x := l.Quantile(p)
			if got, rest := l.CDF(x), l.Survival(x); !(math.Abs(got/p-1) < 1e-6 && math.Abs(rest/(1-p)-1) < 1e-6) {
				t.Errorf("%v: quantile %g is %g, where the CDF is %g and the survival %g", l, p, x, got, rest)
			}
		}
	}
}

func draw(l Law, n int, seed uint64) []float64 {
	rng := rand.New(rand.NewPCG(seed, 0))
	values := make([]float64, n)
	for i := range values {
		values[i] = l.Rand(rng)
	}
	return values
}

func TestSamplerFollowsTheCDF(t *testing.T) {
	const n = 40_000
	for _, l := range awkwardLaws {
		values := draw(l, n, 1)
		slices.Sort(values)
		for _, p := range []float64{0.005, 0.1, 0.3, 0.5, 0.7, 0.9, 0.995} {
			if got := l.CDF(values[int(p*n)]); !(math.Abs(got-p) < 4*math.Sqrt(p*(1-p)/n)) { // four standard errors
				t.Errorf("%v: the sample's quantile %g has probability %g", l, p, got)
			}
		}
	}
}

func BenchmarkDirectDensity(b *testing.B) {
	for b.Loop() {
		Law{1.5, 0.3, 1, 0}.PDF(1.7)
	}
}

// FromS1 returns the law that has the given parameters in the S1 form of
// Samorodnitsky and Taqqu. Only the location differs between the forms.
func FromS1(alpha, beta, scale, location float64) Law {
	l := Law{Alpha: alpha, Beta: beta, Scale: scale}
	l.Location = location + l.formShift()
	return l
}

// LocationS1 returns the law's location in S1 form: its mean, when α > 1.
func (l Law) LocationS1() float64 { return l.Location - l.formShift() }

func (l Law) formShift() float64 {
	if l.Alpha == 1 {
		return l.Beta * 2 / math.Pi * l.Scale * math.Log(l.Scale)
	}
	return l.Beta * l.Scale * tanHalfPi(l.Alpha)
}
