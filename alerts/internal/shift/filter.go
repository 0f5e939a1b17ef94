package shift

import "math"

// terms is the number of regressors: the lags, and the slow centre.
const terms = order + 1

type (
	vector [terms]float64
	matrix [terms]vector // symmetric, with only the lower triangle in use
)

const (
	filterMemory = 200  // blocks
	maxRatio     = 1e15 // of a sample to the block's unit
	// noiseFloor, in spreads, keeps the rounding errors of a perfectly
	// predictable series from being taken for its noise.
	noiseFloor = 1e-5
)

// filter predicts a sample from its lags and the slow centre, all measured from
// the previous block's median m:
//
//	x[t] − m = Σ Coef[k−1]·(x[t−k] − m) + Coef[order]·(centre − m) + e[t]
//
// That holds any autoregression up to the order, a random walk and a tone, and
// forgets a step in the level after a block or two.
//
// Coef solves Σ ψ(e)·u = 0, where ψ is bounded and u is the regressors, shrunk
// when they are large. Each block moves it by one Newton step.
type filter struct {
	Coef       vector
	Slope      matrix  // Σ ψ′·u·regressorsᵀ, the equation's derivative
	Covariance matrix  // Σ ψ²·u·uᵀ, its variance
	Weight     float64 // blocks in the sums
}

// residuals is one block's errors of prediction, in units of block.Unit.
type residuals struct {
	e              [blockLen]float64
	x              [order + blockLen]float64 // the block, from its level
	centre         float64
	unit           float64
	median, spread float64 // of e
	floor          float64 // the least spread that is believed
}

func (f *filter) apply(b *block, r *residuals) {
	r.unit = max(b.Unit, b.Spread/1e3)
	per := 1 / r.unit
	for i, v := range b.X {
		r.x[i] = clamp((v-b.Level)*per, -maxRatio, maxRatio)
	}
	r.centre = clamp((b.Centre-b.Level)*per, -maxRatio, maxRatio)
	c, x, offset := &f.Coef, &r.x, f.Coef[order]*r.centre
	for i := range r.e {
		r.e[i] = x[i+4] - c[0]*x[i+3] - c[1]*x[i+2] - c[2]*x[i+1] - c[3]*x[i] - offset
	}
	if b.Gaps != 0 {
		f.bridgeGaps(b, r)
	}
	sorted := r.e
	sortBlock(&sorted)
	r.floor = max(noiseFloor*b.Spread*per, 1/maxRatio)
	r.median, r.spread = sorted[blockLen/2], max(spreadOf(&sorted), r.floor)
}

// bridgeGaps lets the first sample after a gap stand in for the lags before it.
func (f *filter) bridgeGaps(b *block, r *residuals) {
	for i := range r.e {
		if b.whole(i) {
			continue
		}
		at := order + i
		r.e[i] = r.x[at] - f.Coef[order]*r.centre
		for _, c := range f.Coef[:order] {
			if b.Gaps>>at&1 == 0 {
				at--
			}
			r.e[i] -= c * r.x[at]
		}
	}
}

// accumulate adds a block to the sums, and returns its Σ ψ(e)·u. With
// reweight, ψ(e)/e takes the place of ψ′: a slower step, but safe from afar.
func (f *filter) accumulate(b *block, r *residuals, reweight bool) (score vector, covariance matrix) {
	const reach, far = 2, 16 // of ψ in spreads, and of u in units
	per := 1 / (reach * math.Hypot(r.spread, r.median))
	if r.spread == r.floor {
		per /= 100
	}
	var pull, slope, variance [blockLen]float64
	for i, e := range r.e {
		if !b.whole(i) {
			continue
		}
		size := square(r.x[i]) + square(r.x[i+1]) + square(r.x[i+2]) + square(r.x[i+3]) + square(r.centre)
		shrink := 1 / (2 + math.Sqrt(size) + size/far)
		damp := 1 / math.Sqrt(1+square(e*per))
		pull[i], slope[i] = e*per*damp*shrink, per*damp*shrink
		if !reweight {
			slope[i] *= damp * damp
		}
		variance[i] = square(pull[i])
	}
	var centre [blockLen]float64
	for i := range centre {
		centre[i] = r.centre
	}
	columns := [terms]*[blockLen]float64{order: &centre}
	for k := range order {
		columns[k] = (*[blockLen]float64)(r.x[order-1-k:])
	}
	for j, a := range columns {
		for i, v := range a {
			score[j] += pull[i] * v
		}
		for k, c := range columns[:j+1] {
			var s, v float64
			for i := range blockLen {
				product := a[i] * c[i]
				s += slope[i] * product
				v += variance[i] * product
			}
			f.Slope[j][k] += s
			f.Covariance[j][k] += v
			covariance[j][k], covariance[k][j] = v, v
		}
	}
	f.Weight++
	return score, covariance
}

func (f *filter) step(score vector) {
	root := f.Slope.cholesky()
	for i, move := range root.backward(root.forward(score)) {
		f.Coef[i] += move
	}
}

// learn takes in a block, and returns its score for the lags: independent
// standard normal numbers, roughly, for as long as the filter fits.
func (f *filter) learn(b *block, r *residuals) (s score) {
	if f.Weight >= filterMemory {
		const keep = 1 - 1.0/filterMemory
		f.Slope.scale(keep)
		f.Covariance.scale(keep)
		f.Weight *= keep
	}
	sum, covariance := f.accumulate(b, r, false)
	f.step(sum)
	root := f.Covariance.cholesky()
	white := root.forward(sum)
	for j := range covariance {
		covariance[j] = root.forward(covariance[j])
	}
	for k := range order {
		var column vector
		for j := range column {
			column[j] = covariance[j][k]
		}
		s.Z[k] = float32(white[k] * math.Sqrt(f.Weight-1))
		s.Variance[k] = float32(root.forward(column)[k] * (f.Weight - 1))
	}
	return s
}

// fit starts afresh from the blocks.
func (f *filter) fit(blocks []*block) {
	const rounds, newtonRounds = 10, 2
	var r residuals
	*f = filter{}
	for round := range rounds {
		*f = filter{Coef: f.Coef}
		var total vector
		for _, b := range blocks {
			f.apply(b, &r)
			sum, _ := f.accumulate(b, &r, round < rounds-newtonRounds)
			for i, v := range sum {
				total[i] += v
			}
		}
		f.step(total)
	}
}

func (m *matrix) scale(by float64) {
	for j := range m {
		for k := range j + 1 {
			m[j][k] *= by
		}
	}
}

// cholesky returns the lower triangle L with L·Lᵀ = m, its diagonal inverted. A
// small ridge keeps it finite when the regressors are collinear, as a pure
// tone's are.
func (m *matrix) cholesky() (l matrix) {
	ridge := 1e-11*(m[0][0]+m[order][order]) + 1e-100
	for j := range m {
		for k := range j + 1 {
			sum := m[j][k]
			for i := range k {
				sum -= l[j][i] * l[k][i]
			}
			if k < j {
				l[j][k] = sum * l[k][k]
			} else {
				l[j][j] = 1 / math.Sqrt(max(sum, 0)+ridge)
			}
		}
	}
	return l
}

// forward solves L·x = v.
func (m *matrix) forward(v vector) vector {
	for j := range v {
		for k := range j {
			v[j] -= m[j][k] * v[k]
		}
		v[j] *= m[j][j]
	}
	return v
}

// backward solves Lᵀ·x = v.
func (m *matrix) backward(v vector) vector {
	for j := terms - 1; j >= 0; j-- {
		for k := j + 1; k < terms; k++ {
			v[j] -= m[k][j] * v[k]
		}
		v[j] *= m[j][j]
	}
	return v
}
