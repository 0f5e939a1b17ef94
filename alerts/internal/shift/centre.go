package shift

import "math"

// centre is a slow average of block medians. It ignores a shock that lasts a
// few blocks, and moves at once when the level has stepped for good.
type centre struct {
	Value  float64 `cbor:"Value"`
	Weight float64 `cbor:"Weight"` // blocks in the average
}

// update takes the kept blocks, of which the first n are in use.
func (c *centre) update(kept *[keptLen]block, n int) {
	var medians, spreads, distances [keptLen]float64
	for i := range n {
		medians[i] = kept[i].Median
		spreads[i] = kept[i].Spread
	}
	level := medianOf(medians[:n])
	for i := range n {
		distances[i] = math.Abs(medians[i] - level)
	}
	tolerance := stepSampleSpreads*medianOf(spreads[:n]) + stepMedianSpreads*medianOf(distances[:n])
	if math.Abs(level-c.Value) > tolerance || n < keptLen {
		*c = centre{Value: level, Weight: centreFreshWeight}
	}
	c.Weight = min(c.Weight+1, centreMemory)
	c.Value += (level - c.Value) / c.Weight
}
