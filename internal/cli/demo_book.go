package cli

import (
	"math/rand/v2"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
)

var demoCoins = [...]string{"ASH", "BAY", "BOX", "ELM", "FIG", "FIR", "GUM", "IVY", "LIME", "OAK", "PINE", "YEW"}

// demoBook simulates coins that follow one market, each with moves of its own on top.
type demoBook struct {
	rng    *rand.Rand
	prices [len(demoCoins)]float64 // logarithms, over their starting levels
}

// move takes a step, at a minute of the demo's cycle.
func (b *demoBook) move(minute int) {
	market := 5e-4 * b.rng.NormFloat64()
	if minute >= demoMarketFall && minute < demoMarketFall+3 {
		market -= 0.03 / 3
	}
	const largest = 4 // of own moves, so that a change of tails is not a run of crashes
	own := stable.Law{Alpha: 1.9, Scale: 0.7}
	if minute >= demoMarketTails && minute < demoMarketTails+30*demoPace {
		own = stable.Law{Alpha: 1.3, Scale: 0.5}
	}
	for i := range b.prices {
		beta := 0.7 + 0.6*float64(i)/float64(len(b.prices)-1)
		b.prices[i] = demoPull*b.prices[i] + beta*market + 4e-4*max(-largest, min(own.Rand(b.rng), largest))
	}
}
