package shift

// filter predicts a sample from its lags and the slow centre, all measured from
// the previous block's median m:
//
//	x[t] − m = Σ Coef[k−1]·(x[t−k] − m) + Coef[order]·(centre − m) + e[t]
//
// That holds any autoregression up to the order, a random walk and a tone, and
// forgets a step in the level after a block or two.
//
// Coef solves Σ ψ(e)·u = 0, where ψ is bounded and u is the regressors, shrunk
// when they are large. Each block moves it by one Newton step. This is a
// generalised M-estimator of Mallows' type: see Künsch (1984), "Infinitesimal
// robustness for autoregressive processes", Annals of Statistics 12.
type filter struct {
	Coef       vector  `cbor:"Coef"`
	Slope      matrix  `cbor:"Slope"`      // Σ ψ′·u·regressorsᵀ, the equation's derivative
	Covariance matrix  `cbor:"Covariance"` // Σ ψ²·u·uᵀ, its variance
	Weight     float64 `cbor:"Weight"`     // blocks in the sums
}

// residuals is one block's errors of prediction. All else in it is in its unit.
type residuals struct {
	unit           float64
	e              [blockLen]float64
	x              [order + blockLen]float64 // the block, from its level
	centre         float64
	median, spread float64 // of e
	floor          float64 // the least spread that is believed
}

// strength returns the sum of the lags' squared coefficients.
func (f *filter) strength() (sum float64) {
	for _, c := range f.Coef[:order] {
		sum += c * c
	}
	return sum
}

// apply writes a block's residuals to r.
func (f *filter) apply(b *block, r *residuals) {
	r.unit = max(b.Unit, b.Spread/maxUnitRise)
	perUnit := 1 / r.unit
	for i, v := range b.X {
		r.x[i] = clampRatio((v - b.Level) * perUnit)
	}
	r.centre = clampRatio((b.Centre - b.Level) * perUnit)

	c, x := &f.Coef, &r.x
	offset := c[order] * r.centre
	for i := range r.e {
		r.e[i] = x[i+4] - c[0]*x[i+3] - c[1]*x[i+2] - c[2]*x[i+1] - c[3]*x[i] - offset
	}
	if b.Gaps != 0 {
		f.bridgeGaps(b, r)
	}

	sorted := r.e
	sortFew(sorted[:])
	r.floor = max(noiseFloor*b.Spread*perUnit, 1/maxRatio)
	r.median = sorted[blockLen/2]
	r.spread = max(spreadOf(&sorted), r.floor)
}

// bridgeGaps lets the first sample after a gap stand in for the lags before it.
func (f *filter) bridgeGaps(b *block, r *residuals) {
	for i := range r.e {
		if b.hasLags(i) {
			continue
		}
		at := order + i
		r.e[i] = r.x[at] - f.Coef[order]*r.centre
		for _, c := range f.Coef[:order] {
			if afterGap := (b.Gaps>>at)&1 == 1; !afterGap {
				at--
			}
			r.e[i] -= c * r.x[at]
		}
	}
}
