package engine

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/engine/internal/screen"
	"github.com/ouwatch/ouwatch/internal/dev/testenv"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/rolling"
)

var (
	cleanRuns = flag.Int("clean-runs", 1, "runs of each kind of clean series, to count false warnings")
	seed      = flag.Uint64("seed", 0, "of the faulty series")
)

func noise(rng *rand.Rand, alpha, beta float64) func() float64 {
	return func() float64 { return stable.Law{Alpha: alpha, Beta: beta, Scale: 1}.Rand(rng) }
}

func reverting(phi float64, next func() float64) func() float64 {
	x := 0.0
	return func() float64 { x = phi*x + next(); return x }
}

func rounded(values []float64, step float64) []float64 {
	for i := range values {
		if step > 0 {
			values[i] = step * math.Round(values[i]/step)
		}
	}
	return values
}

func TestCleanDataIsLeftAlone(t *testing.T) {
	wave := func(period, amplitude float64, next func() float64) func() float64 {
		i := 0.0
		return func() float64 { i++; return amplitude*math.Sin(2*math.Pi*i/period) + next() }
	}
	price := func(next func() float64) func() float64 {
		walk := reverting(1, func() float64 { return min(max(next(), -500), 500) })
		return func() float64 { return 1e4 * math.Exp(1e-4*walk()) }
	}
	kinds := []struct {
		name      string
		transform rolling.Transform
		source    func(next func() float64) func() float64
	}{
		{"independent", rolling.None, func(next func() float64) func() float64 { return next }},
		{"ou 0.5", rolling.None, func(next func() float64) func() float64 { return reverting(0.5, next) }},
		{"ou 0.9", rolling.None, func(next func() float64) func() float64 { return reverting(0.9, next) }},
		{"ou 0.99", rolling.None, func(next func() float64) func() float64 { return reverting(0.99, next) }},
		{"walk", rolling.None, func(next func() float64) func() float64 { return reverting(1, next) }},
		{"slow wave", rolling.None, func(next func() float64) func() float64 { return wave(50, 30, next) }},
		{"fast wave", rolling.None, func(next func() float64) func() float64 { return wave(8, 30, next) }},
		{"faster wave", rolling.None, func(next func() float64) func() float64 { return wave(5, 100, next) }},
		{"price", rolling.LogReturn, price},
	}
	var windows, warnings, rows, dropped int
	for k, kind := range kinds {
		counts, before := map[string]int{}, windows
		for i := range *cleanRuns * 16 {
			rng := rand.New(rand.NewPCG(uint64(k), uint64(i)))
			alpha, step := []float64{1.1, 1.5, 1.8, 2}[i%4], []float64{0, 0.1, 1, 4}[i/4%4]
			values := rounded(draw(6000, kind.source(noise(rng, alpha, float64(rng.IntN(2))/2))), step)
			window := []int{300, 2000}[rng.IntN(2)]
			r := run(t, Config{Models: []string{"stable"}, Transform: kind.transform, Window: samples(window), Hop: samples(300)}, timed(values))
			windows, rows, dropped = windows+len(r.estimates), rows+len(values), dropped+len(r.drops)
			for _, e := range r.estimates {
				if len(e.Warnings) > 0 {
					warnings++
					counts[fmt.Sprintf("%s at step %v", e.Warnings[0].Code, step)]++
				}
			}
		}
		t.Logf("%s, %d windows: %v", kind.name, windows-before, counts)
	}
	t.Logf("%d of %d windows warned, %d of %d rows dropped", warnings, windows, dropped, rows)
	if warnings*100 >= windows || dropped > 0 {
		t.Error("clean data was not left alone")
	}
}

func fitAll(t *testing.T, cfg Config, input []Sample) (e *Estimate, alpha float64, drops map[Reason]int) {
	t.Helper()
	drops = map[Reason]int{}
	e, err := Fit(cfg, slices.Values(input), Sink{Drop: func(_ Sample, reason Reason) { drops[reason]++ }})
	if err != nil {
		t.Fatal(err)
	}
	p, _ := e.Models[0].Param("alpha")
	return e, p.Value, drops
}

func codes(e *Estimate) (list []string) {
	for _, w := range e.Warnings {
		list = append(list, w.Code)
	}
	return list
}

func TestSentinelsAreNamed(t *testing.T) {
	for i, c := range []struct {
		codes                     []float64
		n                         int
		share, level, alpha, step float64
		transform                 rolling.Transform
	}{
		{[]float64{-127}, 3000, 0.02, 70, 1.9, 0.2, ""},
		{[]float64{0}, 500, 0.02, 70, 1.9, 0, ""},
		{[]float64{85}, 30000, 0.01, 20, 1.5, 0.1, ""},
		{[]float64{-9999}, 10000, 0.002, 0, 1.5, 0, ""},
		{[]float64{255}, 2000, 0.3, 20, 2, 2, ""},
		{[]float64{-999, 65535}, 2000, 0.05, 20, 1.7, 1, ""},
		{[]float64{-128, -127}, 2000, 0.05, 20, 1.9, 0.5, ""},
		{[]float64{9999.9}, 3000, 0.01, 500, 1.7, 0.01, rolling.LogReturn},
	} {
		rng := rand.New(rand.NewPCG(uint64(i)+*seed, 1))
		values := rounded(draw(c.n, noise(rng, c.alpha, 0)), c.step)
		var clean []float64
		for j := range values {
			if values[j] += c.level; rng.Float64() < c.share {
				values[j] = c.codes[rng.IntN(len(c.codes))]
			} else if !slices.Contains(c.codes, values[j]) {
				clean = append(clean, values[j])
			}
		}
		e, _, _ := fitAll(t, Config{Transform: c.transform}, timed(values))
		advice := "--ignore=" + strings.ReplaceAll(strings.Trim(fmt.Sprint(c.codes), "[]"), " ", ",")
		if fit := e.Models[0]; len(e.Warnings) != 1 || !strings.HasSuffix(e.Warnings[0].Message, advice) || fit.Status == "ok" || fit.Tick > 2*c.step {
			t.Errorf("%+v: %v, %s, tick %v", c, e.Warnings, fit.Status, fit.Tick)
		}
		e, alpha, drops := fitAll(t, Config{Transform: c.transform, Ignore: c.codes}, timed(values))
		if _, want, _ := fitAll(t, Config{Transform: c.transform}, timed(clean)); alpha != want || drops[Ignored] != c.n-len(clean) || len(e.Warnings) > 0 {
			t.Errorf("%+v ignored: alpha %v, want %v; %v, %v", c, alpha, want, drops, e.Warnings)
		}
	}
}

func TestWarningStandsWhileItsFaultIsInTheWindow(t *testing.T) {
	values := draw(9000, noise(rand.New(rand.NewPCG(1, 1)), 1.8, 0))
	for i := 3050; i < 3150; i++ {
		values[i] = -999 // the sensor is unplugged once
	}
	for _, e := range run(t, Config{Models: []string{"stable"}}, timed(values)).estimates {
		if inWindow := e.Seq > 3050 && e.Seq < 5150; inWindow != (len(e.Warnings) == 1) || inWindow == (e.Models[0].Status == "ok") {
			t.Errorf("seq %d: %v, %s", e.Seq, e.Warnings, e.Models[0].Status)
		}
	}
}

func TestClippingIsFound(t *testing.T) {
	for i, c := range []struct {
		low, high, alpha, phi, step float64
		n                           int
		want                        string
	}{
		{-4, 4, 1.5, 0, 0, 4000, "at -4 and 4,"},
		{-2, 2, 1.5, 0, 0, 400, "at -2 and 2,"},
		{-20, 20, 1.3, 0, 0.01, 6000, "at -20 and 20,"},
		{-1e9, 3, 1.7, 0, 0.0625, 3000, "at 3,"},
		{0, 1e9, 1.7, 0, 0, 3000, "at 0,"},
		{-0.5, 0.5, 2, 0, 0, 3000, "at -0.5 and 0.5,"},
		{-8, 8, 1.8, 0.95, 0.125, 5000, "at -8 and 8,"},
	} {
		values := rounded(draw(c.n, reverting(c.phi, noise(rand.New(rand.NewPCG(uint64(i)+*seed, 2)), c.alpha, 0))), c.step)
		for j, v := range values {
			values[j] = min(max(v, c.low), c.high)
		}
		e, _, _ := fitAll(t, Config{}, timed(values))
		if !slices.Equal(codes(e), []string{screen.Clipped}) || !strings.Contains(e.Warnings[0].Message, c.want) || e.Models[0].Tick > 2*c.step {
			t.Errorf("%+v: %v, tick %v", c, e.Warnings, e.Models[0].Tick)
		}
		if e, _, _ = fitAll(t, Config{Transform: rolling.Diff}, timed(values)); !warned(e, screen.Clipped) || e.Models[0].Status == "ok" {
			t.Errorf("%+v differenced: %v, %s", c, e.Warnings, e.Models[0].Status)
		}
	}
}

func TestMixedSourcesAreFound(t *testing.T) {
	inTurn := func(i, n int, _ *rand.Rand) int { return i % n }
	atRandom := func(_, n int, rng *rand.Rand) int { return rng.IntN(n) }
	for i, c := range []struct {
		levels    []float64
		order     func(i, n int, rng *rand.Rand) int
		perTime   int
		step      float64
		transform rolling.Transform
	}{
		{[]float64{20, 70}, inTurn, 2, 0, ""},
		{[]float64{20, 70}, inTurn, 1, 0, ""},
		{[]float64{20, 70}, atRandom, 1, 1, ""},
		{[]float64{20, 26}, inTurn, 2, 0, ""},
		{[]float64{20, 20, 20, 70}, atRandom, 1, 0.1, ""},
		{append(slices.Repeat([]float64{20}, 9), 70), inTurn, 1, 0, ""},
		{[]float64{100, 200, 400}, atRandom, 1, 0, rolling.LogReturn},
		{[]float64{100, 140, 180, 220}, inTurn, 1, 0, ""},
		{[]float64{10, 20, 30, 40, 50, 60, 70, 80, 90, 100}, inTurn, 10, 0, ""},
	} {
		rng := rand.New(rand.NewPCG(uint64(i)+*seed, 3))
		input := timed(rounded(draw(3000, noise(rng, 1.8, 0)), c.step))
		for j := range input {
			input[j].Value += c.levels[c.order(j, len(c.levels), rng)]
			input[j].Time = start + int64(j/c.perTime)*1e9
		}
		if e, _, _ := fitAll(t, Config{Transform: c.transform}, input); !slices.Equal(codes(e), []string{screen.MixedSeries}) || e.Models[0].Status == "ok" {
			t.Errorf("case %d: %v, %s", i, e.Warnings, e.Models[0].Status)
		}
	}
}

func TestRealDataGetsOnlyTrueWarnings(t *testing.T) {
	for _, c := range []struct {
		file, column string
		transform    rolling.Transform
	}{
		{"market/ibm_trades_2013-10-08.csv", "price", rolling.LogReturn},
		{"market/xrpeth_trades_2019-10.csv", "price", rolling.LogReturn},
		{"market/gbpusd_1m_2012-02.csv", "price", rolling.LogReturn},
		{"vibration/ims_stopped.csv", "value", rolling.None},
		{"vibration/fan_off.csv", "z", rolling.None},
	} {
		input := timed(testenv.Column(t, c.file, c.column))
		for i := range input {
			input[i].Time += int64(i*i%7) * 1e8 // trades keep no beat
		}
		r := run(t, Config{Transform: c.transform}, input)
		if at := slices.IndexFunc(r.estimates, func(e *Estimate) bool { return len(e.Warnings) > 0 }); at >= 0 || len(r.drops) > 0 {
			t.Errorf("%s: %d drops, and %v", c.file, len(r.drops), r.estimates[max(at, 0)].Warnings)
		}
	}
}

func TestFaultsThatAreNotFarFromTheRest(t *testing.T) {
	rng := rand.New(rand.NewPCG(*seed, 10))
	durations := timed(draw(3000, func() float64 { return math.Exp(0.7 * rng.NormFloat64()) }))
	spreads := timed(draw(3000, rng.NormFloat64))
	for i := range 3000 {
		if i%50 == 0 {
			durations[i].Value = -1
		}
		spreads[i].Time, spreads[i].Value = start+int64(i/2)*1e9, spreads[i].Value*float64(1+i%2*9)
	}
	for code, input := range map[string][]Sample{screen.Sentinel: durations, screen.MixedSeries: spreads} {
		if e, _, _ := fitAll(t, Config{}, input); !slices.Equal(codes(e), []string{code}) {
			t.Errorf("want %s, got %v", code, e.Warnings)
		}
	}
}
