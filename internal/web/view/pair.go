package view

import (
	"fmt"
	"math"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/base/span"
)

// Pair is what a spread's page says of its legs.
type Pair struct {
	Legs   engine.Pair `json:"legs"`
	Linear bool        `json:"linear"` // the legs are compared as they are, not by their logarithms
	Lead   string      `json:"lead"`   // in words
	Cross  []Measure   `json:"cross"`  // at a positive lag, the first leg leads
}

func newPair(legs engine.Pair, scale string, e *engine.Estimate) *Pair {
	p := &Pair{Legs: legs, Linear: scale == "linear", Cross: []Measure{}}
	if e != nil && len(e.Cross.Lags) > 0 {
		c := &e.Cross
		p.Cross = []Measure{{"FLOC", c.Lags, c.FLOC, []Theory{}, 0}, {"Codifference", c.Lags, c.Codifference, []Theory{}, 0}}
		p.Lead = describeLead(legs, c.Lags, c.FLOC, e.N)
	}
	return p
}

// leadErrors is in standard errors of FLOC between unrelated changes, about 1/√n. The
// difference of two has √2 of them, and the largest of ten is taken.
const leadErrors = 5

// describeLead finds the lag at which FLOC most exceeds that at its mirror image.
func describeLead(legs engine.Pair, lags []int, floc []float64, n int) string {
	size := map[int]float64{}
	for i, lag := range lags {
		size[lag] = math.Abs(floc[i])
	}
	lead, excess := 0, leadErrors/math.Sqrt(float64(n))
	for _, lag := range lags {
		if over := size[lag] - size[-lag]; over > excess {
			lead, excess = lag, over
		}
	}
	first, second, by := legs[0], legs[1], span.Count(max(lead, -lead), "sample")
	if lead < 0 {
		first, second = second, first
	}
	switch {
	case lead == 0:
		return "Neither leg clearly leads."
	case size[0] > size[lead]:
		return fmt.Sprintf("The legs mostly move at once, and otherwise %s leads %s by %s.", first, second, by)
	}
	return fmt.Sprintf("%s leads %s by %s.", first, second, by)
}
