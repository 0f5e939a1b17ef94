package cli

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

// details returns the tables of one model in a fit's message.
func details(t *testing.T, out outcome, model string) map[string]map[string]map[string]float64 {
	t.Helper()
	var message struct {
		Models map[string]struct {
			Details map[string]map[string]map[string]float64
		}
	}
	if err := json.Unmarshal([]byte(out.stdout), &message); err != nil {
		t.Fatal(err)
	}
	return message.Models[model].Details
}

func TestFitSavesTheDrawsThatItSummarises(t *testing.T) {
	series, path := succeed(t, "", "simulate ou --n 500").stdout, filepath.Join(t.TempDir(), "draws.csv")
	line := "fit - --json --series =x --model ou,gamma_modulated --method bayes --draws 3000 --chains 3 --prior phi=uniform(0.5,1)"
	out := succeed(t, series, line, "--save-draws", path)
	if row := details(t, out, "ou")["posterior"]["phi"]; !(row["rhat"] < 1.01 && row["ess"] > 400) {
		t.Errorf("%v", row)
	}
	mentions(t, out.stderr, "gamma_modulated has no method bayes")
	text, _ := os.ReadFile(path)
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil || len(rows) != 1+3000+500 || !slices.Equal(rows[3000][:4], []string{"'=x", "ou", "3", "1000"}) {
		t.Fatalf("%d rows, %v", len(rows), err)
	}
	mean := 0.0
	for _, row := range rows[1:3001] {
		phi, _ := strconv.ParseFloat(row[slices.Index(rows[0], "phi")], 64)
		mean += phi / 3000
	}
	estimates, _ := out.messages(t)
	wantParam(t, estimates[0], "ou", "phi", mean, 1e-9)
	if succeed(t, series, line).stdout != out.stdout || succeed(t, series, line+" --seed 7").stdout == out.stdout {
		t.Error("the output does not follow the seed")
	}
}

// Stein et al. find Gaussian noise in the mortality series and not in Apple's
// returns, with a·h near π/2 and α from 1.43 to 1.51.
func TestFitTestsThePapersData(t *testing.T) {
	out := succeed(t, "", "fit --json --model cosine --replicates 99", testenv.Data(t, "papers/cmort.csv"))
	tests := details(t, out, "cosine")["gof_gaussian"]
	if len(tests) != 5 {
		t.Errorf("mortality: %v", tests)
	}
	for name, row := range tests {
		if row["p_value"] <= 0.05 {
			t.Errorf("mortality, %s: %v", name, row)
		}
	}
	out = succeed(t, "", "fit --json --model cosine --replicates 19 --transform log_return --max-gap 1h --dt 1", testenv.Data(t, "market/aapl_1m_2014-06_split.csv"))
	if p := details(t, out, "cosine")["gof_gaussian"]["anderson_darling"]["p_value"]; p != 0.05 {
		t.Errorf("Apple: the p-value is %g", p)
	}
	estimates, _ := out.messages(t)
	wantParam(t, estimates[0], "cosine", "frequency", math.Pi/2, 0.1)
	wantParam(t, estimates[0], "cosine", "alpha", 1.47, 0.1)
	mentions(t, estimates[0].Models[0].Reason, "does not oscillate")
}

func TestInferenceMistakesAreUsageErrors(t *testing.T) {
	input := filepath.Join(t.TempDir(), "in.csv")
	if err := os.WriteFile(input, []byte("1\n2\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for line, want := range map[string]string{
		"replay - --method bayes":                          `"ouwatch fit"`,
		"fit - --draws 100":                                "need the method bayes",
		"fit - --save-draws x.csv":                         "no draws to save",
		"fit - --method bayes --chains 1":                  "chains = 1",
		"fit - --method bayes --draws 10":                  "draws = 10",
		"fit - --method bayes --prior alpha=uniform(2,1)":  "is not a prior",
		"fit - --method bayes --prior theta=normal(0,1)":   "choose from alpha, beta, location, scale",
		"fit - --method bayes --save-draws no/such/x.csv":  "no folder",
		"replay - --floc-b 0":                              "--floc-b: it must be a positive number",
		"fit - --model gamma_modulated --draws 100":        "need the method bayes",
		"fit - --model ou --method moments":                "applies to none",
		"fit - --replicates 5":                             "replicates = 5",
		"fit - --gof --model level":                        "none of the models",
		"simulate gou kernel=bessel":                       "choose from exponential",
		"simulate gou a=x":                                 "must be a number",
		"simulate ou --theory 3":                           "choose from gou",
		"simulate gou --theory 0":                          "positive",
		"simulate gamma_modulated exponent=0.5":            "from -1 to 0",
		"fit - --method bayes --model gamma_modulated,gou": "unknown model",
	} {
		if out := invoke(t, "", line); out.status != 2 || !strings.Contains(out.stderr, want) {
			t.Errorf("%s: status %d: %s", line, out.status, out.stderr)
		}
	}
	mentions(t, invoke(t, "", "fit --method bayes", input, "--save-draws", input).stderr, "overwrite the input")
}

func TestReportsPlotThePosterior(t *testing.T) {
	for simulated, want := range map[string]struct {
		flags        string
		chains, band int
	}{"ou": {"--method bayes --draws 2400 --chains 3", 3, 0}, "gamma_modulated": {"--prior exponent=normal(-0.5,0.1)", 1, 2}} {
		path := filepath.Join(t.TempDir(), "report.html")
		succeed(t, succeed(t, "", "simulate --n 400 "+simulated).stdout, "fit - --model "+simulated+" "+want.flags, "--report", path)
		page, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		_, data, _ := strings.Cut(string(page), `id="report">`)
		var report struct {
			Series []struct {
				Models []struct {
					Posterior struct {
						Params []struct{ Chains []any }
						Bands  []struct{ Min []float64 }
					}
				}
			}
		}
		if err := json.NewDecoder(strings.NewReader(data)).Decode(&report); err != nil {
			t.Fatal(err)
		}
		if p := report.Series[0].Models[0].Posterior; len(p.Params) < 3 || len(p.Params[0].Chains) != want.chains || len(p.Bands) != want.band {
			t.Errorf("%s: %d parameters and %d bands", simulated, len(p.Params), len(p.Bands))
		} else if want.band > 0 && slices.IsSorted(p.Bands[1].Min) {
			t.Errorf("%s: the data beside the band is out of its order", simulated)
		}
	}
}

// At B = 1, FLOC's estimator is Whittle's.
func TestFLOCExponents(t *testing.T) {
	series := succeed(t, "", "simulate ou --n 500").stdout
	whittle, floc := fitted(t, series, "--model ou --method whittle", "-"), fitted(t, series, "--model ou --method floc --floc-b 1", "-")
	phi, _ := whittle.Model("ou").Param("phi")
	wantParam(t, floc, "ou", "phi", phi.Value, 1e-9)
	if other := fitted(t, series, "--floc-a 0.3", "-"); other.Dependence.FLOC[0] == whittle.Dependence.FLOC[0] {
		t.Error("--floc-a has no effect")
	}
}

func TestSimulateKernels(t *testing.T) {
	lines := strings.Fields(succeed(t, "", "simulate gou kernel=airy noise=poisson v0=2 n=2 then stable --n 1 --json").stdout)
	if len(lines) != 3 || lines[0] != `{"time":0,"value":2}` || !json.Valid([]byte(lines[2])) {
		t.Errorf("%q", lines)
	}
	// The stationary variance of the OU process is 1/(2θ), and its correlation exp(−θ·lag).
	mentions(t, succeed(t, "", "simulate gou theta=2 --theory 50 --dt 0.5").stdout, "lag,covariance,normalised\n0,0.2499", "\n0.5,0.0919", ",0.36787")

	out := invoke(t, "", "simulate gou kernel=mathieu a=-9 --n 400")
	if out.status != 1 || !strings.Contains(out.stderr, "beyond the range") || strings.Contains(out.stdout, "Inf") || !strings.Contains(out.stdout, "\n220,") {
		t.Errorf("status %d: %s", out.status, out.stderr)
	}
}
