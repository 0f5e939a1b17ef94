package shift

import "math"

// flocSums holds Σ x[t]·x[t−k]^⟨½⟩ for k from 0 to order.
type flocSums [order + 1]float32

// at returns the normalised FLOC at a lag.
func (s *flocSums) at(lag int) float64 {
	return clamp(float64(s[lag])/max(float64(s[0]), tiny), -1, 1)
}

// flocHistory keeps what an alert says of the memory before and after.
type flocHistory struct {
	Recent [scanLen]flocSums `cbor:"Recent"` // the latest first
	Age    int64             `cbor:"Age"`
	Old    flocSums          `cbor:"Old"` // of the regime's blocks older than Recent
}

func (h *flocHistory) add(b *block) {
	if h.Age >= scanLen {
		for k, v := range h.Recent[scanLen-1] {
			h.Old[k] += v - h.Old[k]/filterMemory
		}
	}
	copy(h.Recent[1:], h.Recent[:])
	h.Recent[0] = blockFLOC(b)
	h.Age++
}

// blockFLOC measures a block in its own unit, and limits its weight, so that
// neither volatility nor an outlier decides the ratio of sums.
func blockFLOC(b *block) (sums flocSums) {
	var x, root [order + blockLen]float64
	perUnit := 1 / math.Hypot(b.Unit, b.Level-b.Centre)
	for i, v := range b.X {
		x[i] = clampRatio((v - b.Centre) * perUnit)
		root[i] = math.Copysign(math.Sqrt(math.Abs(x[i])), x[i])
	}
	var exact [order + 1]float64
	for i := range blockLen {
		if b.hasLags(i) {
			v := x[i+order]
			exact[0] += v * root[i+4]
			exact[1] += v * root[i+3]
			exact[2] += v * root[i+2]
			exact[3] += v * root[i+1]
			exact[4] += v * root[i]
		}
	}
	weight := maxBlockFLOC / max(maxBlockFLOC, exact[0])
	for k, v := range exact {
		sums[k] = float32(clamp(v*weight, -maxBlockFLOC, maxBlockFLOC))
	}
	return sums
}

// describe gives a change of the given age by the FLOC at lag 1, or at a later
// lag if that moved much more. Lag is 0 if none moved enough to tell of: a
// nearly pure tone shows the slightest misfit.
func (h *flocHistory) describe(age int) Change {
	before, after := h.Old, flocSums{}
	for i, sums := range h.Recent[:min(h.Age, scanLen)] {
		side := &before
		if i < age {
			side = &after
		}
		for k, v := range sums {
			side[k] += v
		}
	}
	c := Change{Kind: Dependence}
	needed := min(minFLOCChange, (1-before.at(1))/2)
	for lag := 1; lag <= order; lag++ {
		from, to := before.at(lag), after.at(lag)
		if moved := math.Abs(to - from); moved > needed {
			c = Change{Kind: Dependence, Lag: lag, Before: from, After: to, Up: to > from}
			needed = laterLagRatio * moved
		}
	}
	return c
}

// restart begins a regime with the latest blocks.
func (h *flocHistory) restart(age int) {
	h.Age = int64(age)
	h.Old = flocSums{}
}
