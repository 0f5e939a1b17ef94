package cli

import (
	"math"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

func fitted(t *testing.T, stdin, flags, path string) *engine.Estimate {
	t.Helper()
	estimates, _ := succeed(t, stdin, "fit --json "+flags, path).messages(t)
	if len(estimates) != 1 {
		t.Fatalf("%d estimates", len(estimates))
	}
	return estimates[0]
}

func wantParam(t *testing.T, e *engine.Estimate, model, name string, want, within float64) {
	t.Helper()
	if p, ok := e.Model(model).Param(name); !ok || !(math.Abs(p.Value-want) <= within) {
		t.Errorf("%s: %s.%s is %v, want %v ± %.2g", e.Series, model, name, p.Value, want, within)
	}
}

func TestFitMatchesReferenceFits(t *testing.T) {
	const table = "stable/reference_fits.csv"
	columns, transforms := testenv.Text(t, table, "column"), testenv.Text(t, table, "transform")
	n, alpha, scale := testenv.Column(t, table, "n"), testenv.Column(t, table, "alpha"), testenv.Column(t, table, "scale")
	for i, name := range testenv.Text(t, table, "file") {
		e := fitted(t, "", "--column "+columns[i]+" --transform "+transforms[i], testenv.Data(t, name))
		if e.N != int(n[i]) {
			t.Errorf("%s: n is %d, want %v", name, e.N, n[i])
		}
		wantParam(t, e, "stable", "alpha", alpha[i], 0.01)
		wantParam(t, e, "stable", "scale", scale[i], 0.01*scale[i])
	}
}

// The figures are those of Stein et al. for the same series.
func TestFitCosineToMortality(t *testing.T) {
	e := fitted(t, "", "--model cosine", testenv.Data(t, "papers/cmort.csv"))
	wantParam(t, e, "cosine", "frequency", 0.684, 0.01)
	wantParam(t, e, "cosine", "scale", 7.55, 0.15)
}

// The tolerances are four standard errors or more.
func TestFitGivesBackWhatWasSimulated(t *testing.T) {
	e := fitted(t, succeed(t, "", "simulate stable alpha=1.5 beta=0.5 scale=2 location=-3 --dt 0.1").stdout, "", "-")
	wantParam(t, e, "stable", "alpha", 1.5, 0.07)
	wantParam(t, e, "stable", "beta", 0.5, 0.12)
	wantParam(t, e, "stable", "scale", 2, 0.1)
	wantParam(t, e, "stable", "location", -3, 0.15)

	series := succeed(t, "", "simulate ou theta=20 alpha=1.7 scale=3 --dt 0.01").stdout
	for flags, theta := range map[string]float64{"": 20, "--time-column none --column value": 0.2, "--dt 2": 0.1} {
		e := fitted(t, series, "--model ou "+flags, "-")
		wantParam(t, e, "ou", "theta", theta, 0.15*theta)
		wantParam(t, e, "ou", "scale", 3, 0.15)
	}
	wantParam(t, fitted(t, succeed(t, "", "simulate cosine frequency=50 --dt 0.01").stdout, "--model cosine", "-"), "cosine", "frequency", 50, 0.5)
}

func TestFitRanksModels(t *testing.T) {
	series := succeed(t, "", "simulate ou theta=0.3 --n 2000").stdout
	if e := fitted(t, series, "--model stable,ou", "-"); e.Models[0].Name != "ou" || !(e.Models[0].AIC < e.Models[1].AIC) {
		t.Errorf("got %+v", e.Models)
	}
	out := succeed(t, series, "fit - --model stable,ou")
	mentions(t, out.stdout, "stdin: 2,000 values", " 1  ou ", " 2  stable ", "95% interval", "per second", "codifference")
}

func TestFitHintsAtPrices(t *testing.T) {
	prices := testenv.Data(t, "market/aapl_1h_2010_2014.csv")
	unnamed := strings.Join(testenv.Text(t, "market/aapl_1h_2010_2014.csv", "price"), "\n")
	for want, outcomes := range map[bool][]outcome{
		true: {succeed(t, "", "fit", prices), succeed(t, unnamed, "fit -")},
		false: {
			succeed(t, "", "fit --transform log_return", prices),
			succeed(t, "", "fit", testenv.Data(t, "papers/cmort.csv")),
		},
	} {
		for _, out := range outcomes {
			if strings.Contains(out.stderr, "--transform log_return") != want {
				t.Errorf("want a hint: %v, got %s", want, out.stderr)
			}
		}
	}
}

func TestFitOfConstantDataSaysWhy(t *testing.T) {
	mentions(t, succeed(t, strings.Repeat("5\n", 300), "fit -").stdout, "stable: degenerate\n  (")
}

// Stein, Lopes and Medino (2021), Table 6.3: α = 1.9998, σ = 7.4668, a = 0.1209 at h = 18.
func TestTwiceDifferencedMortalityGivesThePapersTable(t *testing.T) {
	e := fitted(t, "", "--model cosine --transform diff,diff(52) --dt 18", testenv.Data(t, "papers/cmort.csv"))
	if e.N != 508-1-52 {
		t.Errorf("n is %d", e.N)
	}
	// The table has four digits, from another optimiser: these are a fifth of a standard error or less.
	wantParam(t, e, "cosine", "alpha", 1.9998, 0.01)
	wantParam(t, e, "cosine", "scale", 7.4668, 0.05)
	wantParam(t, e, "cosine", "frequency", 0.1209, 0.0003)
}
