package main

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"time"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
)

// simulatedPair returns minute prices with ln A = ratio·ln B + an autoregression,
// whose noise is so many times the size of B's steps. All have α = 1.6.
func simulatedPair(seed uint64, n int, ratio, phi, noise float64) (samples []engine.Sample) {
	rng, law := rand.New(rand.NewPCG(seed, 18)), stable.Law{Alpha: 1.6, Scale: 5e-4}
	var b, spread float64
	for i := range n {
		b += law.Rand(rng)
		spread = phi*spread + noise*law.Rand(rng)
		at := int64(time.Duration(i) * time.Minute)
		samples = append(samples,
			engine.Sample{Series: "A", Time: at, Timed: true, Value: math.Exp(ratio*b + spread)},
			engine.Sample{Series: "B", Time: at, Timed: true, Value: math.Exp(b)})
	}
	return samples
}

// pairsStudy scores the spread preset over the full windows of simulated pairs.
func pairsStudy(w io.Writer) error {
	const runs, bars, halfLife = 100, 6000, 20
	cfg := preset("spread")
	cfg.Pairs, cfg.Takes = []engine.Pair{{"A", "B"}}, func(series string) bool { return series == "A~B" }
	reverting := math.Exp2(-1.0 / halfLife)
	rows := [][]string{{"pair", "`ok`", "`hedge` within 3%", "half-life within 30%", "alerts per 10,000 bars"}}
	for _, c := range []struct {
		name              string
		ratio, phi, noise float64
	}{
		{"ratio 1.5, noise as large as B's steps", 1.5, reverting, 1},
		{"ratio 0.7, noise half as large", 0.7, reverting, 0.5},
		{"two independent walks", 0, 1, 1},
	} {
		var windows, ok, hedges, halfLives, alerts float64
		count := func(n *float64, right bool) {
			if right {
				*n++
			}
		}
		for seed := range uint64(runs) {
			alerts += float64(len(pages(replay(cfg, simulatedPair(seed, bars, c.ratio, c.phi, c.noise), func(e *engine.Estimate) {
				if fit := e.Model("ou"); e.N == 2000 {
					hedge, _ := fit.Param("hedge")
					found, _ := fit.Param("half_life")
					windows++
					count(&ok, fit.Status == "ok")
					count(&hedges, math.Abs(hedge.Value/c.ratio-1) <= 0.03)
					count(&halfLives, math.Abs(found.Value/60/halfLife-1) <= 0.3)
				}
			}))))
		}
		row := []string{c.name, percentCell(ok / windows), "", "", fmt.Sprintf("%.1f", 1e4*alerts/(runs*bars))}
		if c.phi < 1 {
			row[2], row[3] = percentCell(hedges/windows), percentCell(halfLives/windows)
		}
		rows = append(rows, row)
	}
	printTable(w, rows)
	return nil
}
