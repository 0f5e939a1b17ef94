package cli

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/engine"
)

// These are faults of input on which the release gave a wrong number, or none.
// Each must come out right from fit and from replay alike.

const epoch = 1_700_000_000

func simulated(t *testing.T, settings string) (values []float64) {
	t.Helper()
	for _, row := range strings.Fields(succeed(t, "", "simulate --seed 7 "+settings).stdout)[1:] {
		_, cell, _ := strings.Cut(row, ",")
		value, _ := strconv.ParseFloat(cell, 64)
		values = append(values, value)
	}
	return values
}

func simulatedPrices(t *testing.T, n int) []float64 {
	prices, level := simulated(t, fmt.Sprint("stable alpha=1.7 scale=0.0005 n=", n)), 50.0
	for i, change := range prices {
		level *= math.Exp(change)
		prices[i] = level
	}
	return prices
}

// lines returns the header, and then what row gives for each value.
func lines(header string, values []float64, row func(i int, x float64) string) string {
	var text strings.Builder
	text.WriteString(header)
	for i, x := range values {
		text.WriteString(row(i, x) + "\n")
	}
	return text.String()
}

// eachSecond is a file of the values after change, a second apart.
func eachSecond(values []float64, change func(i int, x float64) float64) string {
	return lines("time,value\n", values, func(i int, x float64) string { return fmt.Sprint(epoch+i, ",", change(i, x)) })
}

func unchanged(_ int, x float64) float64 { return x }

// bothWays checks the estimates of fit, and the last of each series from a replay
// whose window holds the whole file.
func bothWays(t *testing.T, text, flags string, check func(t *testing.T, estimates []*engine.Estimate)) {
	t.Helper()
	fits, _ := succeed(t, text, "fit - --json "+flags).messages(t)
	t.Run("fit", func(t *testing.T) { check(t, fits) })
	whole := fmt.Sprintf("replay - --json --window %d --hop %[1]d ", fits[0].N)
	replayed, _ := succeed(t, text, whole+flags).messages(t)
	if len(replayed) != len(fits) {
		t.Fatalf("replay gave %d estimates, and fit %d", len(replayed), len(fits))
	}
	t.Run("replay", func(t *testing.T) { check(t, replayed) })
}

func TestDirtyValuesGiveTheRightValueOrAWarning(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	coded := eachSecond(simulated(t, "stable alpha=1.9 scale=0.2 location=18 n=2000"), func(i int, x float64) float64 {
		if i%43 == 5 {
			return 85
		}
		return x
	})
	clipped := eachSecond(simulated(t, "stable alpha=1.5 n=3000"), func(_ int, x float64) float64 { return min(max(x, -5), 5) })
	twoHosts := lines("time,value\n", simulated(t, "stable alpha=2 n=1000"), func(i int, x float64) string {
		return fmt.Sprint(epoch+i/2, ",", x+float64(i%2*30))
	})
	reverting := simulated(t, "ou half_life=15 alpha=2 n=4000")
	spiked := eachSecond(reverting, func(_ int, x float64) float64 {
		if rng.IntN(10) == 0 {
			return x + 60*rng.NormFloat64()
		}
		return x
	})
	noisy := eachSecond(reverting, func(_ int, x float64) float64 { return x + 3*rng.NormFloat64() })
	shifted := eachSecond(simulated(t, "nig_ou n=1500"), func(_ int, x float64) float64 { return x + 25 })
	wrapping := lines("time,value\n", simulated(t, "cosine period=20 n=1600"), func(i int, x float64) string {
		return fmt.Sprintf("%.3f,%v", float64(i%500)/1000, x)
	})
	var blocks string // five share each whole second
	for i, block := range slices.Collect(slices.Chunk(simulated(t, "cosine period=10 n=3000"), 200)) {
		message, _ := json.Marshal(map[string]any{"time": epoch + i/5, "rate": 1000, "x": block})
		blocks += string(message) + "\n"
	}
	// Each tolerance is about three standard errors, and far below the release's error.
	for name, c := range map[string]struct {
		text, flags, warning, model, param string
		want, within                       float64
	}{
		"an error code":          {coded, "", "sentinel", "", "", 0, 0},
		"an ignored error code":  {coded, "--ignore=85", "", "stable", "alpha", 1.9, 0.08},
		"a saturated sensor":     {clipped, "", "clipped", "stable", "alpha", 1.5, 0.1},
		"two sources":            {twoHosts, "", "mixed_series", "", "", 0, 0},
		"spikes on top":          {spiked, "--model ou", "", "ou", "half_life", 15, 5},
		"noise on top":           {noisy, "--model ou", "", "ou", "half_life", 15, 5},
		"a shifted law":          {shifted, "--model nig_ou", "", "nig_ou", "lambda", 0.1, 0.03},
		"a timer that wraps":     {wrapping, "--model cosine", "", "cosine", "period", 0.02, 2e-4},
		"coarse times of blocks": {blocks, "--model cosine --column x", "", "cosine", "period", 0.01, 1e-4},
	} {
		t.Run(name, func(t *testing.T) {
			bothWays(t, c.text, c.flags, func(t *testing.T, estimates []*engine.Estimate) {
				e, codes := estimates[0], ""
				for _, w := range e.Warnings {
					codes += w.Code
				}
				if codes != c.warning {
					t.Errorf("the warnings are %+v, want %q", e.Warnings, c.warning)
				}
				if c.param != "" {
					wantParam(t, e, c.model, c.param, c.want, c.within)
				}
			})
		})
	}
}

func TestOddLayoutsGiveWhatThePlainFileDoes(t *testing.T) {
	const n = 400
	prices := simulatedPrices(t, n)
	plain := eachSecond(prices, unchanged)
	listed := func(format string, order func([]string)) string { // of each time in seconds, and price
		entries := strings.Fields(lines("", prices, func(i int, x float64) string { return fmt.Sprintf(format, epoch+i, x) }))
		order(entries)
		return strings.Join(entries, ",")
	}
	forwards, backwards := func([]string) {}, slices.Reverse[[]string]
	rows := strings.SplitAfter(plain, "\n")
	var batches string
	for batch := range slices.Chunk(strings.Split(listed(`{"t":%d;"p":%v}`, forwards), ","), 16) {
		slices.Reverse(batch)
		batches += `{"data":[` + strings.ReplaceAll(strings.Join(batch, ","), ";", ",") + "]}\n"
	}
	for name, c := range map[string]struct {
		text, flags string
		series      int
	}{
		"rows sent again":             {strings.Join(slices.Concat(rows[:150], rows[120:300], rows[270:]), ""), "", 1},
		"newest first in each record": {batches, "--column data.p --time-column data.t", 1},
		"sorted by symbol": {lines("symbol,time,price\n", slices.Repeat(prices, 3), func(i int, x float64) string {
			return fmt.Sprintf("%c,%d,%v", 'A'+i/n, epoch+i%n, x)
		}), "", 3},
		"a label in the header": {lines(";Title, run 2\n;Headers, time,Ax,Ay\n", prices, func(i int, x float64) string {
			return fmt.Sprint(epoch+i, ",", x, ",", i%7)
		}), "--column Ax", 1},
		"trade numbers first": {lines("", prices, func(i int, x float64) string {
			return fmt.Sprintf("%d,%v,0.25,%d000,True", 2_900_000_000+i, x, epoch+i)
		}), "--column 2", 1},
		"times elsewhere in a document": {`{"chart":{"result":[{"timestamp":[` + listed("%[1]d", forwards) +
			`],"indicators":{"quote":[{"close":[` + listed("%[2]v", forwards) + `]}]}}]}}`, "--column close", 1},
		"a document of bars, newest first": {`{"ticker":"A","results":[` + listed(`{"t":%d000,"c":%v,"v":1}`, backwards) + `]}`, "--column c", 1},
		"times as keys":                    {`{"close":{` + listed(`"%d000":%v`, forwards) + `},"volume":{` + listed(`"%[1]d000":1`, forwards) + `}}`, "--column close", 1},
	} {
		t.Run(name, func(t *testing.T) {
			want, _ := fitted(t, plain, "--transform log_return", "-").Model("stable").Param("alpha")
			bothWays(t, c.text, "--transform log_return "+c.flags, func(t *testing.T, estimates []*engine.Estimate) {
				if len(estimates) != c.series {
					t.Errorf("%d series, want %d", len(estimates), c.series)
				}
				for _, e := range estimates {
					if e.N != n-1 || !e.Time.Equal(time.Unix(epoch+n-1, 0)) || len(e.Warnings) > 0 {
						t.Errorf("%s has %d returns up to %v, and the warnings %v", e.Series, e.N, e.Time, e.Warnings)
					}
					wantParam(t, e, "stable", "alpha", want.Value, 0.01) // a sliding fit is not exact
				}
			})
		})
	}
}

func TestAConfigMayBePastedFromAWebPage(t *testing.T) {
	const pasted = "[[watch]] # it's\n\u00a0\u00a0name\u00a0=\u202f\"w\"\u200b\nsubject = 'in.>'\nvalue = \"a\u00a0b\"\n"
	mentions(t, succeed(t, "", "check --config", scratchFile(t, "c.toml", pasted)).stdout, "is valid")
	out := succeed(t, "a\u00a0b,a b\n1,2\n", "replay - --config", scratchFile(t, "c.toml", pasted))
	mentions(t, out.stderr, "(column 1)") // quoted text keeps its spaces
}

func TestSeveralFilesAreOneInput(t *testing.T) {
	rows := strings.SplitAfter(eachSecond(simulated(t, "stable n=500"), unchanged), "\n")
	early, late := scratchFile(t, "b.csv", strings.Join(rows[:301], "")), scratchFile(t, "a.csv", rows[0]+strings.Join(rows[251:], ""))
	for _, command := range []string{"fit --json", "replay --json --hop 500"} {
		if estimates, _ := succeed(t, "", command, late, early).messages(t); len(estimates) != 1 || estimates[0].N != 500 {
			t.Errorf("%s: %+v", command, estimates)
		}
		mentions(t, invoke(t, "", command, late, early, "--report", early).stderr, "would overwrite the input")
	}
}

func TestNoSpectrumSpansTwoSnapshots(t *testing.T) {
	e := fitted(t, recording(func(s float64) float64 { return tone(220, s) }), "--model spectrum --rate 5000 --snapshot 2000/10s", "-")
	wantParam(t, e, "spectrum", "peak_hz", 220, 0.5)
}
