package pair

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ouwatch/ouwatch/rolling"
)

// matches feeds the legs in the order that pick chooses.
func matches(legs [2][]Quote, rule Rule, pick func() int) (all []Match) {
	var m Matcher
	for len(legs[0])+len(legs[1]) > 0 {
		which := pick()
		if len(legs[which]) == 0 {
			which = 1 - which
		}
		m.Add(which, legs[which][0])
		legs[which] = legs[which][1:]
		final := len(legs[0])+len(legs[1]) == 0
		for match, ok := m.Next(rule, final); ok; match, ok = m.Next(rule, final) {
			all = append(all, match)
		}
	}
	return all
}

func TestMatchesDoNotDependOnHowTheLegsInterleave(t *testing.T) {
	legs := [2][]Quote{{{10, 1}, {20, 2}, {30, 3}, {50, 5}}, {{10, -1}, {22, -2}, {40, -4}, {50, -5}}}
	rng := rand.New(rand.NewPCG(1, 0))
	for rule, want := range map[Rule][]Match{
		{InBars: true}: {{10, 1, -1}, {50, 5, -5}},
		{}:             {{10, 1, -1}, {22, 2, -2}, {50, 5, -5}},
		{MaxAge: 8}:    {{10, 1, -1}, {22, 2, -2}, {30, 3, -2}, {50, 5, -5}},
	} {
		for range 50 {
			if got := matches(legs, rule, func() int { return rng.IntN(2) }); !slices.Equal(got, want) {
				t.Fatalf("%+v gives %v", rule, got)
			}
		}
	}
}

func TestHedgeFindsTheRatioAndLeavesABreakInTheSpread(t *testing.T) {
	for _, ratio := range []float64{1, 0.6, 2.5} {
		rng, hedge := rand.New(rand.NewPCG(1, 0)), new(Hedge)
		var b, residual, spread float64
		run := func(n int, jump float64) {
			for range n {
				b, residual = b+rng.NormFloat64(), 0.9*residual+0.1*rng.NormFloat64()
				spread, _ = hedge.Spread(7+ratio*b+residual+jump, b, 2000)
			}
		}
		run(4000, 0)
		before := spread
		// The spread's own deviation is 0.23, and the ratio's error about 0.002.
		if run(1000, 20); math.Abs(hedge.Ratio-ratio) > 0.01 || math.Abs(spread-before-20) > 1.5 {
			t.Errorf("a ratio of %g is %g, and a break of 20 moves the spread by %g", ratio, hedge.Ratio, spread-before)
		}
	}
}

func TestCrossShowsWhichLegLeads(t *testing.T) {
	cfg, rng := &rolling.DependenceConfig{Lags: []int{1, 2}, A: 1, B: 0.5}, rand.New(rand.NewPCG(1, 0))
	var cross Cross
	var a, b float64
	for range 4000 {
		a, b = a+rng.NormFloat64(), a
		cross.Add(a, b, false, cfg, 4000)
	}
	var got rolling.DependenceValues
	if cross.Report(&got); !slices.Equal(got.Lags, []int{-2, -1, 0, 1, 2}) {
		t.Fatal(got.Lags)
	}
	for i, want := range []float64{0, 0, 0, 1, 0} {
		if math.Abs(got.FLOC[i]-want) > 0.08 || math.Abs(got.Codifference[i]-want) > 0.08 { // four standard errors
			t.Errorf("lag %d: FLOC %.2f and codifference %.2f", got.Lags[i], got.FLOC[i], got.Codifference[i])
		}
	}
}
