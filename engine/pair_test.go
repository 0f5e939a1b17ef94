package engine

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/rolling"
)

// onlyPair keeps the pair A~B, and not its legs.
func onlyPair(cfg Config) Config {
	cfg.Pairs = []Pair{{"A", "B"}}
	cfg.Takes = func(series string) bool { return series == "A~B" }
	return cfg
}

// twoLegs returns minute prices with ln A = ratio·ln B + an autoregression, in turn.
func twoLegs(seed uint64, n int, ratio, phi float64) (input []Sample) {
	rng, noise := rand.New(rand.NewPCG(seed, 9)), stable.Law{Alpha: 1.6, Scale: 5e-4}
	b, spread := 4.0, 0.0
	for i := range n {
		b += noise.Rand(rng)
		spread = phi*spread + noise.Rand(rng)
		at := start + int64(i)*int64(time.Minute)
		input = append(input, Sample{Series: "A", Time: at, Timed: true, Value: math.Exp(ratio*b + spread)},
			Sample{Series: "B", Time: at, Timed: true, Value: math.Exp(b)})
	}
	return input
}

func quote(series string, second int, value float64) Sample {
	return Sample{Series: series, Time: start + int64(second)*1e9, Timed: true, Value: value}
}

func TestSpreadIsMadeOfFreshValuesOnly(t *testing.T) {
	cfg := onlyPair(Config{PairScale: "linear", Hedge: 2, MaxGap: 5 * time.Second, Hop: samples(1), MinSamples: 1})
	input := []Sample{quote("A", 0, 10), quote("B", 1, 1), quote("A", 3, 20), quote("A", 6, 30), quote("A", 7, 40), quote("B", 30, 2), quote("A", 30, 50)}
	same(t, "by age", run(t, cfg, input).column("probe", "last"), 8, 18, 28, 46)
	cfg.Bar, cfg.MaxGap = 5*time.Second, 0
	same(t, "by bar", run(t, cfg, input).column("probe", "last"), 18, 46)
}

func TestPairIgnoresHowItsLegsInterleave(t *testing.T) {
	input := twoLegs(1, 700, 1.3, 0.9)
	for i := range input { // ticks that never coincide
		input[i].Time += int64(i%7) * 1e9
	}
	for _, cfg := range []Config{{Bar: time.Minute}, {MaxGap: 2 * time.Minute, Grace: time.Minute}, {Transform: rolling.LogReturn, Bar: time.Minute}} {
		cfg.AutoHedge, cfg.Models = true, []string{"stable", "ou"}
		byLeg := slices.Clone(input)
		slices.SortStableFunc(byLeg, func(a, b Sample) int { return int(b.Series[0]) - int(a.Series[0]) })
		sameLines(t, run(t, onlyPair(cfg), byLeg).lines, run(t, onlyPair(cfg), input).lines)
	}
}

func TestPairGoesOnFromSnapshotsAndSilences(t *testing.T) {
	cfg, input := onlyPair(Config{Bar: time.Minute, AutoHedge: true, Hop: samples(10), Models: []string{"ou"}}), twoLegs(2, 500, 0.7, 0.9)
	var r recorder
	e := r.engine(t, cfg)
	for piece := range slices.Chunk(input, 37) {
		push(e, piece)
		data := snapshot(t, e)
		e = r.engine(t, cfg)
		restore(t, e, data, nil)
	}
	wait(e, time.Unix(2e9, 0), 2*time.Minute)
	sameLines(t, r.lines, run(t, cfg, input).lines)
}

func TestHedgeAndHalfLifeAreFound(t *testing.T) {
	cfg := onlyPair(Config{Bar: time.Minute, AutoHedge: true, Models: []string{"ou"}, Hop: samples(1000)})
	const runs, halfLife = 20, 20
	var hedges, halfLives, walks int
	for seed := range uint64(runs) {
		r := run(t, cfg, twoLegs(seed, 4100, 1.5, math.Exp2(-1.0/halfLife)))
		if math.Abs(r.column("ou", "hedge")[3]/1.5-1) < 0.03 {
			hedges++
		}
		if math.Abs(r.column("ou", "half_life")[3]/(halfLife*60)-1) < 0.3 {
			halfLives++
		}
		if run(t, cfg, twoLegs(seed, 4100, 0, 1)).estimates[3].Models[0].Status == "ok" {
			walks++
		}
	}
	// In the study each is right about 19 times in 20, and these bounds fail by chance 1 time in 50.
	if hedges < runs-3 || halfLives < runs-3 || walks > 3 {
		t.Errorf("of %d: %d hedges and %d half-lives are right, and %d pairs of walks are ok", runs, hedges, halfLives, walks)
	}
}

func TestLeadShowsAtItsLag(t *testing.T) {
	input := twoLegs(3, 3000, 1, 0)
	for i := len(input) - 1; i >= 7; i -= 2 {
		input[i].Value = input[i-7].Value // B is A of three minutes before
	}
	r := run(t, onlyPair(Config{Bar: time.Minute}), input)
	var e Estimate
	if err := e.UnmarshalJSON([]byte(r.lines[len(r.lines)-1])); err != nil || len(e.Cross.Lags) != 21 {
		t.Fatal(err, e.Cross)
	}
	for _, values := range [][]float64{e.Cross.FLOC, e.Cross.Codifference} {
		if top := slices.Max(values); e.Cross.Lags[slices.Index(values, top)] != 3 || math.Abs(top-1) > 0.1 {
			t.Errorf("got %.2f at lags %v", values, e.Cross.Lags)
		}
	}
}

func TestBrokenSpreadStaysAnIncidentUntilItIsBack(t *testing.T) {
	const broken, mended = 3000, 7000
	input := twoLegs(4, 8000, 1, 0.5)
	for i := 2 * broken; i < 2*mended; i += 2 {
		input[i].Value *= 0.8
	}
	rules := []alerts.Rule{{Rule: alerts.Range}}
	var got []int64
	for _, a := range run(t, onlyPair(Config{Bar: time.Minute, AutoHedge: true, Alerts: rules}), input).alerts {
		if a.Rule == alerts.Range {
			got = append(got, int64(a.Time.Sub(time.Unix(0, start))/time.Minute))
		}
	}
	same(t, "minutes of the alerts", got, broken+2, mended+29)
}

func TestSpreadThatStopsRevertingPages(t *testing.T) {
	input := twoLegs(5, 4000, 1, 0.9)
	last := input[len(input)-2:]
	for i, s := range twoLegs(6, 3000, 1, 1) {
		s.Time, s.Value = s.Time+4000*int64(time.Minute), s.Value*last[i%2].Value/math.Exp(4)
		input = append(input, s)
	}
	cfg := Config{Pairs: []Pair{{"A", "B"}}, Bar: time.Minute, Models: []string{"ou"}, Alerts: []alerts.Rule{{Rule: alerts.Reversion}}}
	raised := slices.DeleteFunc(run(t, cfg, input).alerts, func(a alerts.Alert) bool { return a.Rule != alerts.Reversion })
	if len(raised) == 0 || raised[0].Series != "A~B" || raised[0].Seq < 4000 {
		t.Errorf("%+v", raised)
	}
}
