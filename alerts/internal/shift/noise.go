package shift

// noise is a block with its memory taken out: what the scale and tail tests see.
type noise struct {
	e              [blockLen]float64 // around zero, in the series' unit
	median, spread float64
	filtered       bool
}

// noiseOf leaves a series without memory unfiltered, as the errors of the
// coefficients would only blur it.
func (f *filter) noiseOf(b *block, r *residuals) (n noise) {
	samples := blockLen * f.Weight
	if f.strength() < weakFilter+chanceMargin*order/samples {
		for i, v := range b.values() {
			n.e[i] = v - b.Centre
		}
		n.median = b.Median - b.Centre
		n.spread = b.Spread
		return n
	}
	for i, e := range r.e {
		n.e[i] = clampRatio(e) * r.unit
	}
	n.median = clampRatio(r.median) * r.unit
	n.spread = max(clampRatio(r.spread)*r.unit, tiny)
	n.filtered = true
	return n
}
