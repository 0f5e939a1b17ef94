package engine

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/engine/internal/screen"
	"github.com/ouwatch/ouwatch/rolling"
)

// quotes returns a walk from 100 whose log returns have α = 1.7, rounded to a step.
func quotes(rng *rand.Rand, n int, step float64) []float64 {
	walk := reverting(1, noise(rng, 1.7, 0))
	return rounded(draw(n, func() float64 { return 100 * math.Exp(3e-4*walk()) }), step)
}

// trades come irregularly, and often share a time, or a time and a price.
func trades(rng *rand.Rand, n int) []Sample {
	input := timed(quotes(rng, n, 0.05))
	for i := 1; i < n; i++ {
		input[i].Time = input[i-1].Time + int64(rng.ExpFloat64()*1e9)
		if rng.IntN(3) == 0 {
			if input[i].Time = input[i-1].Time; rng.IntN(2) == 0 {
				input[i].Value = input[i-1].Value
			}
		}
	}
	return input
}

// reconnecting sends the last rows again after every so many.
func reconnecting(input []Sample, every, again int) (sent []Sample) {
	for i, s := range input {
		if sent = append(sent, s); (i+1)%every == 0 {
			sent = append(sent, input[max(i+1-again, 0):i+1]...)
		}
	}
	return sent
}

func TestRowsSentAgainLeaveNoTrace(t *testing.T) {
	rng := rand.New(rand.NewPCG(*seed, 4))
	withIDs := trades(rng, 3000)
	for i := range withIDs {
		withIDs[i].ID = uint64(i + 1)
	}
	for name, c := range map[string]struct {
		input        []Sample
		every, again int
	}{
		"50 rows":          {timed(quotes(rng, 3000, 0)), 500, 50},
		"1,000 rows":       {timed(quotes(rng, 3000, 0.05)), 700, 1000},
		"the last row":     {timed(quotes(rng, 3000, 0.05)), 7, 1},
		"trades":           {trades(rng, 3000), 400, 100},
		"twins with an id": {withIDs, 1, 1},
	} {
		for _, bar := range []time.Duration{0, 5 * time.Second} {
			cfg := Config{Transform: rolling.LogReturn, Bar: bar}
			sent := reconnecting(c.input, c.every, c.again)
			got, want := run(t, cfg, sent), run(t, cfg, c.input)
			if len(got.drops) != len(sent)-len(c.input) || got.drops[0] != Repeated || len(want.drops) > 0 {
				t.Fatalf("%s: dropped %d of %d repeats, and %d new rows", name, len(got.drops), len(sent)-len(c.input), len(want.drops))
			}
			sameLines(t, got.lines, want.lines)
		}
	}
	if r := run(t, Config{}, withIDs); r.share(screen.Repeats) > 0 {
		t.Error("ids did not settle the twins")
	}
}

func TestRowsInDoubtAreKeptWithAWarning(t *testing.T) {
	rng := rand.New(rand.NewPCG(*seed, 5))
	cfg := Config{Transform: rolling.LogReturn}
	if e, _, drops := fitAll(t, cfg, trades(rng, 3000)); !warned(e, screen.Repeats) || len(drops) > 0 {
		t.Errorf("trades: %v, %v", e.Warnings, drops)
	}
	long := reconnecting(timed(quotes(rng, 5500, 0)), 5000, 3000)
	if r := run(t, cfg, long); !warned(r.estimates[len(r.estimates)-1], screen.Repeats) {
		t.Error("more rows came again than are remembered, without a warning")
	}
	if e, _, _ := fitAll(t, cfg, long); e.N != 5499 {
		t.Errorf("a fit of the whole file has %d returns", e.N)
	}
}

func TestNewRowsWithOldTimesAreNoRepeats(t *testing.T) {
	for name, at := range map[string]func(i int) int{
		"a clock that wraps":  func(i int) int { return i % 300 },
		"a coarse clock":      func(i int) int { return i / 10 },
		"rows slightly mixed": func(i int) int { return i ^ 1 },
	} {
		input := timed(rounded(draw(6000, noise(rand.New(rand.NewPCG(*seed, 6)), 1.8, 0)), 1))
		for i := range input {
			input[i].Time = start + int64(at(i))*1e6
		}
		// The first old time may bring the old value by chance, before the habit is known.
		if r := run(t, Config{}, input); len(r.drops) > 3 || r.share(screen.Repeats) > 0 {
			t.Errorf("%s: %d dropped, warned in %.2f", name, len(r.drops), r.share(screen.Repeats))
		}
	}
}

// filled holds the price still for a while after every so many moves.
func filled(values []float64, every, length int) (out []float64) {
	for i, v := range values {
		if out = append(out, v); (i+1)%every == 0 {
			out = append(out, slices.Repeat([]float64{v}, length)...)
		}
	}
	return out
}

func TestFillerDoesNotPassForHeavyTails(t *testing.T) {
	for _, c := range []struct {
		every, length int
		step          float64
	}{{390, 1050, 0}, {100, 30, 0}, {390, 1050, 0.01}, {500, 200, 0.02}} {
		moves := quotes(rand.New(rand.NewPCG(*seed, 7)), 4000, c.step)
		input, cfg := timed(filled(moves, c.every, c.length)), Config{Transform: rolling.LogReturn}
		_, want, _ := fitAll(t, cfg, timed(moves))
		e, alpha, drops := fitAll(t, cfg, input)
		if math.Abs(alpha-want) > 0.03 || !warned(e, screen.Repeats) || drops[Filler] == 0 { // about one standard error
			t.Errorf("%+v: alpha %.3f, want %.3f; %v, %v", c, alpha, want, e.Warnings, drops)
		}
		if e, _, drops = fitAll(t, Config{Transform: rolling.Diff}, input); !warned(e, screen.Repeats) || e.Models[0].Status == "ok" || len(drops) > 0 {
			t.Errorf("%+v differenced: %v, %s, %v", c, e.Warnings, e.Models[0].Status, drops)
		}
	}
}

func TestDroppedFillerLeavesAGap(t *testing.T) {
	input := timed(filled(quotes(rand.New(rand.NewPCG(1, 8)), 1000, 0), 300, 200))
	without, _, _ := fitAll(t, Config{Transform: rolling.LogReturn}, input)
	with, _, _ := fitAll(t, Config{Transform: rolling.LogReturn, MaxGap: time.Minute}, input)
	if without.N-with.N != 3 {
		t.Errorf("max_gap took out %d returns, want the 3 that span filler", without.N-with.N)
	}
}

func TestChecksSurviveSnapshotsAndSilences(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 9))
	values := filled(quotes(rng, 5000, 0.01), 900, 120)
	for i := range values {
		switch {
		case i > 4500 && i%2 == 0:
			values[i] *= 3
		case i < 800 && i%50 == 0:
			values[i] = 9999
		}
	}
	input, cfg := reconnecting(timed(values), 1100, 60), Config{Transform: rolling.LogReturn, Bar: time.Second}
	want := run(t, cfg, input)
	for _, code := range []string{screen.Sentinel, screen.Repeats, screen.MixedSeries} {
		if want.share(code) == 0 {
			t.Errorf("the input gives no %s", code)
		}
	}
	got := new(recorder)
	e := got.engine(t, cfg)
	for part := range slices.Chunk(input, 37) {
		push(e, part)
		wait(e, time.Unix(0, start), 5*time.Second)
		data := snapshot(t, e)
		e = got.engine(t, cfg)
		restore(t, e, data, nil)
	}
	e.Flush()
	sameLines(t, got.lines, want.lines)
	same(t, "drops", got.drops, want.drops...)
}

func TestPeriodicSignalOnAWrappingTimerIsKept(t *testing.T) {
	rng := rand.New(rand.NewPCG(*seed, 11))
	for _, jitter := range []float64{0, 0.02} {
		input := timed(make([]float64, 6000))
		for i := range input {
			input[i].Time = int64(i%500) * 1e6
			input[i].Value = math.Round(10*(math.Sin(float64(i%20)*math.Pi/10)+jitter*rng.NormFloat64())) / 10
		}
		if r := run(t, Config{}, input); len(r.drops) > 0 {
			t.Errorf("noise %v: %d rows dropped", jitter, len(r.drops))
		}
	}
}
