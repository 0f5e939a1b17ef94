package engine

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/rolling"
)

func bookConfig(positions map[string]any) Config {
	return Config{
		Bar: time.Minute, Transform: rolling.LogReturn, Models: []string{"risk"}, Hop: samples(1), MinSamples: 50,
		Alerts: []alerts.Rule{{Rule: alerts.Shock}, {Rule: alerts.ScaleShift, Enabled: new(false)}},
		Keys:   map[string]any{"market": true, "books": map[string]any{"desk": positions}},
	}
}

// members returns the bars of symbols s0, s1, …, whose betas are 0.5, 1, 1.5 and again.
// extra gives what is added to a return, or NaN to leave the bar out.
func members(symbols, bars int, extra func(bar, symbol int) float64) (input []Sample) {
	rng, levels := rand.New(rand.NewPCG(5, 5)), make([]float64, symbols)
	for bar := range bars {
		common := 1e-3 * rng.NormFloat64()
		for i := range levels {
			levels[i] += float64(1+i%3)/2*common + 2e-4*rng.NormFloat64()
			if more := extra(bar, i); !math.IsNaN(more) {
				levels[i] += more
				input = append(input, Sample{Series: fmt.Sprint("s", i), Time: start + int64(bar)*int64(time.Minute), Timed: true, Value: 100 * math.Exp(levels[i])})
			}
		}
	}
	return input
}

func undisturbed(int, int) float64 { return 0 }

func (r *recorder) lastOf(tb testing.TB, series string) *Estimate {
	tb.Helper()
	for _, e := range slices.Backward(r.estimates) {
		if e.Series == series {
			return e
		}
	}
	tb.Fatalf("%s has no estimate", series)
	return nil
}

func riskOf(e *Estimate, name string) float64 {
	p, _ := e.Model("risk").Param(name)
	return p.Value
}

func TestTheMarketPagesForAllAndAMemberForItself(t *testing.T) {
	r := run(t, bookConfig(map[string]any{"s0": 1e3, "s3": -1e3}), members(9, 900, func(bar, i int) float64 {
		switch {
		case bar == 600:
			return -0.03 * float64(1+i%3) / 2
		case bar == 800 && i == 4:
			return -0.005 // which is only six of its whole moves
		}
		return 0
	}))
	var paged []string
	for _, a := range r.alerts {
		paged = append(paged, a.Series)
	}
	if same(t, "pages", paged, "~market", "s4"); t.Failed() {
		return
	}
	if !strings.Contains(r.alerts[0].Message, "9 of 9 members fell") || !strings.Contains(r.alerts[1].Message, "on its own") {
		t.Errorf("%s\n%s", r.alerts[0].Message, r.alerts[1].Message)
	}
	for i, want := range []float64{0.5, 1, 1.5} { // the standard error is about 0.01
		if beta := riskOf(r.lastOf(t, fmt.Sprint("s", i)), "beta"); math.Abs(beta-want) > 0.06 {
			t.Errorf("beta is %g, want %g", beta, want)
		}
	}
}

func comeAndGo(bar, i int) float64 {
	if i == 0 && bar > 300 || i == 1 && bar < 200 || i == 2 && bar > 100 && bar < 150 {
		return math.NaN()
	}
	return 0
}

func TestMembersComeAndGoAndTheBookNamesThem(t *testing.T) {
	r := run(t, bookConfig(map[string]any{"s0": 1e3, "s3": 1e3, "typo": 1e3}), members(9, 500, comeAndGo))
	if seq := r.lastOf(t, "~market").Seq; seq != 499 || len(r.alerts) > 0 {
		t.Errorf("the market has %d bars, and the alerts are %v", seq, r.alerts)
	}
	desk, alone := r.lastOf(t, "~desk"), run(t, bookConfig(map[string]any{"s3": 1e3}), members(9, 500, comeAndGo)).lastOf(t, "~desk")
	if text := fmt.Sprint(desk.Warnings); !strings.Contains(text, "s0 has gone silent, typo has had no price") {
		t.Errorf("the warnings are %s", text)
	}
	if all, one := riskOf(desk, "var99"), riskOf(alone, "var99"); all < 2*one {
		t.Errorf("three like positions risk %g, and one of them %g", all, one)
	}
}

func TestARestoredBookGoesOnExactly(t *testing.T) {
	cfg, input := bookConfig(map[string]any{"s0": 1e3, "s2": -1e3}), members(6, 400, comeAndGo)
	var got recorder
	e := got.engine(t, cfg)
	for part := range slices.Chunk(input, 97) {
		push(e, part)
		saved := snapshot(t, e)
		e = got.engine(t, cfg)
		restore(t, e, saved, nil)
	}
	e.Flush()
	sameLines(t, got.lines, run(t, cfg, input).lines)
}

func TestNewPositionsHaveTheirForecastAtOnce(t *testing.T) {
	input, changed := members(6, 401, undisturbed), bookConfig(map[string]any{"s2": 5e4, "s1": 1e4})
	var before, after recorder
	old := before.engine(t, bookConfig(map[string]any{"s0": 1e3}))
	push(old, input[:6*400])
	e := after.engine(t, changed)
	restore(t, e, snapshot(t, old), nil)
	push(e, input[6*400:])
	got, want := after.lastOf(t, "~desk"), run(t, changed, input).lastOf(t, "~desk")
	if ratio := riskOf(got, "var99") / riskOf(want, "var99"); math.Abs(ratio-1) > 0.01 { // windows round their values
		t.Errorf("var99 is %g times that of a book that was held all along", ratio)
	}
	var sum float64
	for _, row := range got.Model("risk").Details[0].Rows {
		sum += row.Values[2]
	}
	if es := riskOf(got, "es99"); !(math.Abs(sum/es-1) < 1e-9) {
		t.Errorf("the shares come to %g of %g", sum, es)
	}
}

// BenchmarkBookBar closes one bar of a market, with a book that holds all of it.
func BenchmarkBookBar(b *testing.B) {
	const warm, bars = 120, 100
	for _, symbols := range []int{300, 3000} {
		b.Run(fmt.Sprint(symbols), func(b *testing.B) {
			positions := map[string]any{}
			for i := range symbols {
				positions[fmt.Sprint("s", i)] = 1e3
			}
			cfg, input := bookConfig(positions), members(symbols, warm+bars, undisturbed)
			cfg.Name, cfg.Models, cfg.Refit, cfg.Stagger = "w", []string{"stable", "risk"}, 100, true
			cfg.Alerts = []alerts.Rule{
				{Rule: alerts.Shock}, {Rule: alerts.Drawdown},
				{Rule: alerts.ScaleShift, Param: "risk.volatility"}, {Rule: alerts.TailShift, Param: "risk.alpha"},
				{Rule: alerts.DependenceShift, Enabled: new(false)},
			}
			for range b.N {
				b.StopTimer()
				e, err := New(cfg, Sink{Estimate: func(*Estimate) {}})
				if err != nil {
					b.Fatal(err)
				}
				push(e, input[:warm*symbols])
				b.StartTimer()
				push(e, input[warm*symbols:])
			}
			b.ReportMetric(float64(b.Elapsed().Milliseconds())/float64(b.N*bars), "ms/bar")
		})
	}
}
