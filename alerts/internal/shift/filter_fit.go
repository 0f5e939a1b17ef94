package shift

import "math"

// fit starts afresh from the blocks.
func (f *filter) fit(blocks []*block) {
	var r residuals
	*f = filter{}
	for round := range safeRounds + newtonRounds {
		*f = filter{Coef: f.Coef}
		var total vector
		for _, b := range blocks {
			f.apply(b, &r)
			sum, _ := f.accumulate(b, &r, round < safeRounds)
			for i, v := range sum {
				total[i] += v
			}
		}
		f.step(total)
	}
}

// learn takes in a block, and returns its score for the lags: independent
// standard normal numbers, roughly, for as long as the filter fits.
func (f *filter) learn(b *block, r *residuals) score {
	if f.Weight >= filterMemory {
		const keep = 1 - 1.0/filterMemory
		f.Slope.scale(keep)
		f.Covariance.scale(keep)
		f.Weight *= keep
	}
	sum, covariance := f.accumulate(b, r, false)
	f.step(sum)
	return f.standardise(&sum, &covariance)
}

// standardise whitens a block's sum, and its own covariance, by the covariance
// of an average block. It overwrites the block's.
func (f *filter) standardise(sum *vector, covariance *matrix) (s score) {
	root := f.Covariance.cholesky()
	white := root.forward(*sum)
	for j := range covariance {
		covariance[j] = root.forward(covariance[j])
	}
	otherBlocks := f.Weight - 1
	toOneBlock := math.Sqrt(otherBlocks)
	for k := range order {
		var column vector
		for j := range column {
			column[j] = covariance[j][k]
		}
		s.Z[k] = float32(white[k] * toOneBlock)
		s.Variance[k] = float32(root.forward(column)[k] * otherBlocks)
	}
	return s
}

// step moves the coefficients towards the root, given Σ ψ·u.
func (f *filter) step(sum vector) {
	root := f.Slope.cholesky()
	for i, move := range root.backward(root.forward(sum)) {
		f.Coef[i] += move
	}
}

// accumulate adds a block to the sums, and returns its own Σ ψ·u and Σ ψ²·u·uᵀ.
func (f *filter) accumulate(b *block, r *residuals, safe bool) (sum vector, covariance matrix) {
	psi, slope := r.weigh(b, safe)
	var centre [blockLen]float64
	for i := range centre {
		centre[i] = r.centre
	}
	regressors := [terms]*[blockLen]float64{order: &centre}
	for k := range order {
		regressors[k] = (*[blockLen]float64)(r.x[order-1-k:])
	}
	for j, regressor := range regressors {
		var bySlope, byVariance [blockLen]float64
		total := 0.0
		for i, v := range regressor {
			total += psi[i] * v
			bySlope[i] = slope[i] * v
			byVariance[i] = square(psi[i]) * v
		}
		sum[j] = total
		for k, other := range regressors[:j+1] {
			// Two dot products, written out in runs for speed.
			const run = 5 // divides blockLen
			var s, v float64
			for i := 0; i < blockLen; i += run {
				x := (*[run]float64)(other[i:])
				p := (*[run]float64)(bySlope[i:])
				q := (*[run]float64)(byVariance[i:])
				s += x[0]*p[0] + x[1]*p[1] + x[2]*p[2] + x[3]*p[3] + x[4]*p[4]
				v += x[0]*q[0] + x[1]*q[1] + x[2]*q[2] + x[3]*q[3] + x[4]*q[4]
			}
			f.Slope[j][k] += s
			f.Covariance[j][k] += v
			covariance[j][k], covariance[k][j] = v, v
		}
	}
	f.Weight++
	return sum, covariance
}

// weigh returns, for each sample, ψ(e) and ψ′(e) times the factor that shrinks
// its regressors. With safe, ψ(e)/e takes the place of ψ′, as in iteratively
// reweighted least squares: a slower step, but one that works from afar.
func (r *residuals) weigh(b *block, safe bool) (psi, slope [blockLen]float64) {
	perReach := 1 / (psiReach * math.Hypot(r.spread, r.median))
	if r.spread == r.floor {
		perReach /= noiselessDamping
	}
	for i, e := range r.e {
		if !b.hasLags(i) {
			continue
		}
		lengthSquared := square(r.x[i]) + square(r.x[i+1]) + square(r.x[i+2]) + square(r.x[i+3]) + square(r.centre)
		shrink := 1 / (shrinkBase + math.Sqrt(lengthSquared) + lengthSquared/shrinkFar)
		z := e * perReach
		damp := 1 / math.Sqrt(1+square(z))
		psi[i] = z * damp * shrink
		slope[i] = perReach * damp * shrink
		if !safe {
			slope[i] *= damp * damp
		}
	}
	return psi, slope
}
