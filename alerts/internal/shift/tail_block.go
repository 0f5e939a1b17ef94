package shift

import "math"

// tailBlock gathers the residuals that share one scale.
//
// For most series that is one block. In a strongly correlated one, such as
// vibration sampled fast, a shock rings for longer than a block, and would pass
// for a brief rise of the scale: there it is longBlocks of them.
type tailBlock struct {
	Long       bool                           `cbor:"Long"`
	Sizes      [longBlocks * blockLen]float32 `cbor:"Sizes"` // in units of Unit
	Len        int                            `cbor:"Len"`
	Blocks     int                            `cbor:"Blocks"`
	Unit       float64                        `cbor:"Unit"`       // the first block's spread
	LogSpreads float64                        `cbor:"LogSpreads"` // the sum over the blocks, in that unit
	Skip       int                            `cbor:"Echo"`       // residuals still to be left out
}

// span returns the blocks in a complete tail block.
func (t *tailBlock) span() int {
	if t.Long {
		return longBlocks
	}
	return 1
}

// add takes a block, and reports whether the tail block is complete.
func (t *tailBlock) add(n *noise) bool {
	if t.Blocks == 0 {
		t.Unit = n.spread
		t.Len, t.LogSpreads = 0, 0
	} else {
		t.LogSpreads += math.Log(n.spread) - math.Log(t.Unit)
	}
	centre := 0.0
	if math.Abs(n.median) > movedLevel*n.spread {
		centre = n.median
	}
	perUnit := 1 / t.Unit
	for _, e := range n.e {
		if t.Skip > 0 {
			t.Skip--
			continue
		}
		size := math.Abs(e - centre)
		t.Sizes[t.Len] = float32(clamp(size*perUnit, 0, maxRatio))
		t.Len++
		// The filter repeats a stray value once per lag, and one must stay one.
		if n.filtered && size > straySize*n.spread {
			t.Skip = order
		}
	}
	t.Blocks++
	return !t.Long || t.Blocks >= longBlocks
}

// spread returns the geometric mean of the blocks' spreads.
func (t *tailBlock) spread() float64 { return t.Unit * math.Exp(t.LogSpreads/float64(t.Blocks)) }

// take empties the tail block into a histogram of sizes over the given spread.
func (t *tailBlock) take(spread float64) (h histogram) {
	toSpreads := t.Unit / max(spread, tiny)
	for _, size := range t.Sizes[:t.Len] {
		h.add(float64(size) * toSpreads)
	}
	t.Blocks = 0
	return h
}
