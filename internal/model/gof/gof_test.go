package gof

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
)

func sample(n int, draw func() float64) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = draw()
	}
	return values
}

// The paper's formulas, written out for the Cauchy law, which has closed forms.
func TestStatisticsOfACauchySample(t *testing.T) {
	const n = 200
	rng := rand.New(rand.NewPCG(1, 1))
	z := sample(n, func() float64 { return 0.2 + 1.3*math.Tan(math.Pi*(rng.Float64()-0.5)) })
	got := (&worker{hypothesis: new(hypothesis)}).measure(&stable.Estimate{Law: stable.Law{Alpha: 1, Scale: 1}}, stable.Rows{Y: z}, nil)

	slices.Sort(z)
	cdf := func(j int) float64 { return 0.5 + math.Atan(z[j-1])/math.Pi }
	want := statistics{1: -n}
	for j := 1; j <= n; j++ {
		f, empirical := cdf(j), float64(j)/n
		want[0] = max(want[0], f-(empirical-1.0/n), empirical-f)
		want[1] -= float64(2*j-1) / n * (math.Log(f) + math.Log(1-cdf(n-j+1)))
		want[2] = max(want[2], math.Sqrt(n)*math.Abs(empirical-f)/(f*(1-f)+1.0/n))
	}
	want[3] = math.Abs((z[190]-z[10])/(z[150]-z[50]) - math.Tan(0.45*math.Pi))
	want[4] = math.Abs((z[190] + z[10] - 2*z[100]) / (z[190] - z[10]))
	for k, name := range statisticNames() {
		if math.Abs(got[k]/want[k]-1) > 2e-3 { // the table's error
			t.Errorf("%s is %g, want %g", name, got[k], want[k])
		}
	}
}

func test(t *testing.T, rows stable.Rows, form stable.Form, seed int) *model.Result {
	t.Helper()
	var e stable.Estimate
	if err := new(stable.Summary).Fit(&e, rows, form); err != nil {
		t.Fatal(err)
	}
	return &model.Result{Details: Test(rows, e, form, &model.Inference{Seed: uint64(seed), Replicates: 19})}
}

// Under a true model p-values are uniform on 1/20, 2/20… 1. This catches a
// bootstrap that forgets to refit or to round. The level is judged on all 1,500
// p-values together; the study measures it test by test.
func TestTrueModelsGiveUniformPValues(t *testing.T) {
	const n, runs = 200, 100
	var rejected, all float64
	for name, c := range map[string]struct {
		table      string
		alpha, phi float64
		form       stable.Form
	}{
		"stable":         {"gof", 1.4, 0, stable.Form{Skewed: true}},
		"autoregression": {"gof_gaussian", 2, 0.8, stable.Form{}},
		"rounded":        {"gof", 1.6, 0, stable.Form{Rounding: stable.Rounding{Step: 2, Twice: true}}},
	} {
		rng, noise := rand.New(rand.NewPCG(2, 2)), stable.Law{Alpha: c.alpha, Scale: 1}
		p := map[string][]float64{}
		for run := range runs {
			var x, price float64
			values := sample(n+1, func() float64 {
				if x = c.phi*x + noise.Rand(rng); c.form.Rounding.Step == 0 {
					return x
				}
				price += x
				return 2 * (math.Round(price/2) - math.Round((price-x)/2))
			})
			rows := stable.Rows{Y: values[1:]}
			if c.phi != 0 {
				rows.R = values[:n]
			}
			r := test(t, rows, c.form, run)
			for _, statistic := range statisticNames() {
				p[statistic] = append(p[statistic], r.Detail(c.table, statistic, "p_value"))
			}
		}
		for statistic, values := range p {
			if mean := stat.Mean(values, nil); !(math.Abs(mean-0.525) < 0.11) { // four errors
				t.Errorf("%s, %s: the mean p-value is %.3f", name, statistic, mean)
			}
			rejected += float64(floats.Count(func(p float64) bool { return p <= 0.05 }, values))
			all += runs
		}
	}
	if t.Logf("level %.3f", rejected/all); rejected < 0.03*all || rejected > 0.07*all {
		t.Fail()
	}
}

func TestStudentIsRejected(t *testing.T) {
	law := distuv.StudentsT{Sigma: 1, Nu: 4, Src: rand.NewPCG(3, 3)}
	for run := range 4 {
		r := test(t, stable.Rows{Y: sample(10_000, law.Rand)}, stable.Form{Skewed: true}, run)
		for _, table := range []string{"gof", "gof_gaussian"} {
			if p := r.Detail(table, "anderson_darling", "p_value"); !(p <= 0.05) {
				t.Errorf("run %d, %s: the p-value is %g", run, table, p)
			}
		}
	}
}
