package shift

import "math"

const (
	// memoryCrossings is the constant in the scan's rate of false alarms per
	// block, measured on independent data.
	memoryCrossings = 0.25

	// memoryHold is how many blocks in a row must show a change. A step in the
	// level disturbs fewer.
	memoryHold = 4
)

// memoryTest asks whether the residuals have begun to depend on the lags. Its
// scores are bounded, and have mean zero whatever the tails and the volatility
// do, as long as the filter fits.
type memoryTest struct {
	Scores [scanLen][order]float32 // the latest first
	Age    int64                   // scores since the filter was fitted
	Excess excesses
	FLOC   flocHistory
}

func (t *memoryTest) add(b *block, z [order]float64) {
	const longest = 4.5
	shrink := longest / max(longest, math.Sqrt(dot(z, z)))
	copy(t.Scores[1:], t.Scores[:])
	for k, v := range z {
		t.Scores[0][k] = float32(v * shrink)
	}
	t.Age++
	t.FLOC.add(b)
}

func dot(a, b [order]float64) (sum float64) {
	for k := range a {
		sum += a[k] * b[k]
	}
	return sum
}

// sum adds up the scores from the latest but from, to the latest but to − 1.
func (t *memoryTest) sum(total [order]float64, from, to int) [order]float64 {
	for i := from; i < to; i++ {
		for k, v := range &t.Scores[i] {
			total[k] += float64(v)
		}
	}
	return total
}

// scan tests each horizon, and learns its excess. Call it once per block.
func (t *memoryTest) scan() (best finding) {
	factors := t.Excess.factors(order)
	var total [order]float64
	summed := 0
	for h, n := range horizons() {
		if int64(n) > t.Age {
			break
		}
		total, summed = t.sum(total, summed, n), n
		chi2 := dot(total, total) / float64(n)
		t.Excess[h].add(chi2/order, factors[h], n)
		if chi2 /= factors[h]; chi2 > best.chi2 {
			best = finding{chi2, n}
		}
	}
	return best
}

// test returns a change and its age in blocks, or an age of 0.
func (t *memoryTest) test(found finding, bound float64, d *Detector) (Change, int) {
	if found.chi2 <= bound || found.blocks < memoryHold || t.Age < minReference || !t.held(found.blocks) {
		return Change{}, 0
	}
	n := t.onset()
	c := t.FLOC.change(n)
	t.Excess.endRegime(t.Age-int64(n) >= settledAge)
	t.Age = 0
	return c, n
}

// held reports whether each of the latest blocks leans the way of the horizon.
func (t *memoryTest) held(horizon int) bool {
	var none [order]float64
	total := t.sum(none, 0, horizon)
	for i := range memoryHold {
		if dot(t.sum(none, i, i+1), total) <= 0 {
			return false
		}
	}
	return true
}

// onset returns the likeliest age of the change.
func (t *memoryTest) onset() (age int) {
	var total [order]float64
	best := -1.0
	for n := 1; n <= int(min(t.Age, scanLen)); n++ {
		total = t.sum(total, n-1, n)
		if fit := dot(total, total) / float64(n); n >= memoryHold && fit > best {
			best, age = fit, n
		}
	}
	return age
}

// flocSums holds Σ x[t]·x[t−k]^⟨½⟩ for k from 0 to order.
type flocSums [order + 1]float32

// flocHistory keeps what an alert says of the memory before and after.
type flocHistory struct {
	Recent [scanLen]flocSums // the latest first
	Age    int64
	Old    flocSums // of the regime's blocks older than Recent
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
	per := 1 / math.Hypot(b.Unit, b.Level-b.Centre)
	for i, v := range b.X {
		x[i] = clamp((v-b.Centre)*per, -maxRatio, maxRatio)
		root[i] = math.Copysign(math.Sqrt(math.Abs(x[i])), x[i])
	}
	var exact [order + 1]float64
	for i := range blockLen {
		if b.whole(i) {
			v := x[i+order]
			exact[0] += v * root[i+4]
			exact[1] += v * root[i+3]
			exact[2] += v * root[i+2]
			exact[3] += v * root[i+1]
			exact[4] += v * root[i]
		}
	}
	const heaviest = 8 * blockLen
	weight := heaviest / max(heaviest, exact[0])
	for k, v := range exact {
		sums[k] = float32(clamp(v*weight, -heaviest, heaviest))
	}
	return sums
}

// change describes a change n blocks old by the FLOC at lag 1, or at a later
// lag if that moved much more, and starts the new regime.
func (h *flocHistory) change(n int) Change {
	before, after := h.Old, flocSums{}
	for i, sums := range h.Recent[:min(h.Age, scanLen)] {
		side := &before
		if i < n {
			side = &after
		}
		for k, v := range sums {
			side[k] += v
		}
	}
	ratio := func(s flocSums, k int) float64 { return clamp(float64(s[k])/max(float64(s[0]), tiny), -1, 1) }
	c := Change{Kind: Dependence}
	for k := 1; k <= order; k++ {
		if from, to := ratio(before, k), ratio(after, k); k == 1 || math.Abs(to-from) > 2*math.Abs(c.After-c.Before) {
			c.Lag, c.Before, c.After, c.Up = k, from, to, to > from
		}
	}
	h.Age, h.Old = int64(n), flocSums{}
	return c
}
