package stable

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/maths/stable/grid"
)

// quantiles are a law's or a sample's quantiles at [grid.Levels].
type quantiles [len(grid.Levels)]float64

// shape returns the two ratios of McCulloch (1986), "Simple consistent
// estimators of stable distribution parameters", and the skew of the quartiles,
// which still tells β at small α, where his second ratio saturates.
func (q quantiles) shape() [3]float64 {
	outer, inner := q[4]-q[0], q[3]-q[1]
	return [3]float64{math.Log1p(math.Log(outer / inner)), (q[4] + q[0] - 2*q[2]) / outer / 3, (q[3] + q[1] - 2*q[2]) / inner / 3}
}

// start is a standard law from which a fit can start.
type start struct {
	alpha, beta float64
	quantiles   quantiles
	shape       [3]float64
}

// Start returns the law, from a coarse grid, whose quantiles best match those
// of a sorted sample. It fails if the quartiles coincide.
func Start(sorted []float64, symmetric bool) (Law, bool) {
	if len(sorted) == 0 {
		return Law{}, false
	}
	var q quantiles
	for i, p := range grid.Levels {
		q[i] = sorted[int(p*float64(len(sorted)))]
	}
	shape := q.shape()
	var best *start
	least := math.Inf(1)
	starts := loadTable().starts
	for i := range starts {
		s := &starts[i]
		if symmetric && s.beta != 0 {
			continue
		}
		// Near α = 2 the quantiles say little of β, so lean towards 0.
		miss := square(s.shape[0]-shape[0]) + square(s.shape[1]-shape[1]) + square(s.shape[2]-shape[2]) + square(0.02*s.beta)
		if miss < least {
			best, least = s, miss
		}
	}
	if best == nil {
		return Law{}, false
	}
	scale := (q[3] - q[1]) / (best.quantiles[3] - best.quantiles[1])
	l := Law{best.alpha, best.beta, scale, q[2] - scale*best.quantiles[2]}
	return l, l.Validate() == nil
}

func square(x float64) float64 { return x * x }
