package main

import (
	"math"
	"slices"
	"time"
)

// zScores gives each return over the standard deviation of the 1,000 before.
func (m *market) zScores() []float64 {
	const window, fewest = 1000, 100
	returns := m.returns()
	squares, scores := make([]float64, len(returns)+1), make([]float64, len(m.prices))
	for i, r := range returns {
		squares[i+1] = squares[i] + r*r
		if n := min(i, window); n >= fewest && squares[i] > squares[i-n] {
			scores[i+1] = r / math.Sqrt((squares[i]-squares[i-n])/float64(n))
		}
	}
	return scores
}

// drawdowns gives each price's fall from the high of the last day, or the close before it.
func (m *market) drawdowns() []float64 {
	falls := make([]float64, len(m.prices))
	var highs []int // each higher than those after it
	for i, p := range m.prices {
		for len(highs) > 0 && m.prices[highs[len(highs)-1]].Value <= p.Value {
			highs = highs[:len(highs)-1]
		}
		for highs = append(highs, i); highs[0] < i && p.Time-m.prices[highs[0]+1].Time >= int64(day); {
			highs = highs[1:]
		}
		falls[i] = math.Log(p.Value / m.prices[highs[0]].Value)
	}
	return falls
}

// strongest pages at the largest scores, some time apart. Its threshold is set in hindsight,
// to give a number of pages.
func (m *market) strongest(scores []float64, pages int, apart time.Duration) []signal {
	above := func(threshold float64) (all []signal) {
		for i, score := range scores {
			if math.Abs(score) < threshold {
				continue
			}
			if at := time.Unix(0, m.prices[i].Time); all == nil || at.Sub(all[len(all)-1].at) >= apart {
				all = append(all, signal{at, math.Copysign(1, score)})
			}
		}
		return all
	}
	low, high := 0.0, max(slices.Max(scores), -slices.Min(scores))+1
	for range 30 {
		if middle := (low + high) / 2; len(above(middle)) >= pages {
			low = middle
		} else {
			high = middle
		}
	}
	return above(low)
}
