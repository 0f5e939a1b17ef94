package cli

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/engine"
)

func TestQuotesGiveTheirMidpointAndBadOnesAreCounted(t *testing.T) {
	path := filepath.Join(t.TempDir(), "quotes.csv")
	rows := "time,bid,ask\n"
	for i := range 300 {
		bid := 100 + math.Sin(float64(i*i))
		sides := map[int]string{50: "101,100", 60: ",100", 70: "100,0"}[i]
		rows += fmt.Sprintf("%d,%s\n", 1700000100+300*i, cmp.Or(sides, fmt.Sprintf("%.3f,%.3f", bid, bid+2)))
	}
	if err := os.WriteFile(path, []byte(rows), 0o600); err != nil {
		t.Fatal(err)
	}
	var out, notes bytes.Buffer
	status := Run(t.Context(), []string{"fit", path, "--quote", "bid,ask", "--json"}, nil, &out, &notes)
	var e engine.Estimate
	if err := json.Unmarshal(out.Bytes(), &e); err != nil || status != 0 {
		t.Fatal(status, err, notes.String())
	}
	if centre, _ := e.Model("stable").Param("location"); e.N != 297 || math.Abs(centre.Value-101) > 0.2 || e.Series != "quotes" {
		t.Errorf("got %s", out.String())
	}
	if text := notes.String(); !strings.Contains(text, "crossed_quote") || !strings.Contains(text, "empty_quote") {
		t.Errorf("the notes are %s", text)
	}

	config := filepath.Join(t.TempDir(), "config.toml")
	Run(t.Context(), []string{"init", path, "--config", config}, nil, &out, &notes)
	text, _ := os.ReadFile(config)
	if !bytes.Contains(text, []byte(`quote = ["bid", "ask"]`)) || !bytes.Contains(text, []byte(`bar = "5m"`)) {
		t.Errorf("init wrote\n%s", text)
	}
	out.Reset()
	if status := Run(t.Context(), []string{"replay", path, "--config", config, "--json"}, nil, &out, &notes); status != 0 || !strings.Contains(out.String(), `"seq":296,`) {
		t.Errorf("its replay ends with %d: %s", status, notes.String())
	}
}

func TestBacktestScoresWhatReplayPublishes(t *testing.T) {
	rng, price, rows := rand.New(rand.NewPCG(1, 1)), 100.0, "time,price\n"
	var returns []float64
	for i := range 1500 {
		rows += fmt.Sprintf("%d,%v\n", 1700000100+300*i, price)
		returns = append(returns, 1e-3*rng.NormFloat64()-0.05*float64(i/1400*(1-min(i%1400, 1))))
		price *= math.Exp(returns[i])
	}
	run := func(args ...string) string {
		var out, notes bytes.Buffer
		if status := Run(t.Context(), args, strings.NewReader(rows), &out, &notes); status != 0 {
			t.Fatalf("%s: status %d: %s", args, status, notes.String())
		}
		return out.String()
	}
	var want, got struct{ N, Breaches int }
	for line := range strings.Lines(run("replay", "-", "--preset", "returns", "--json")) {
		var e engine.Estimate
		if json.Unmarshal([]byte(line), &e) == nil && e.Seq < 1499 {
			if want.N++; -returns[e.Seq] > e.Model("risk").Params[3].Value {
				want.Breaches++
			}
		}
	}
	first, _, _ := strings.Cut(run("backtest", "-", "--json"), "\n")
	if err := json.Unmarshal([]byte(first), &got); err != nil || got != want || !strings.Contains(first, `"forecast":"var99"`) {
		t.Errorf("got %s, want %+v", first, want)
	}
	report := filepath.Join(t.TempDir(), "report.html")
	text := run("backtest", "-", "--horizon", "1h", "--report", report)
	page, _ := os.ReadFile(report)
	for _, want := range []string{"horizon_var99", "√h rule", "fell 4.", "Verdict: "} {
		if !strings.Contains(text, want) || !bytes.Contains(page, []byte(want)) {
			t.Errorf("the text or the report lacks %q:\n%s", want, text)
		}
	}
}
