package shift

import "math"

// memoryTest asks whether the residuals have begun to depend on the lags. With
// Z a block's [score], the statistic for the latest n blocks is
//
//	χ² = Σ over the lags of (Σ Z)² / max(n, Σ Variance)
//
// divided by the horizon's [excess]. Most changes show at lag 1, which therefore
// also counts alone. Scores are bounded, and have mean zero whatever the tails
// and the volatility do, as long as the filter fits.
//
// This is a test on moving sums of an M-estimator's scores: see Zeileis and
// Hornik (2007), "Generalized M-fluctuation tests for parameter instability",
// Statistica Neerlandica 61.
type memoryTest struct {
	Scores  [scanLen]score `cbor:"Scores"` // the latest first
	Age     int64          `cbor:"Age"`    // scores since the filter was fitted
	Excess  excesses       `cbor:"Excess"`
	Caution caution        `cbor:"Caution"`
	FLOC    flocHistory    `cbor:"FLOC"`
}

func (t *memoryTest) add(b *block, s score) {
	length := math.Sqrt(float64(s.dot(&s)))
	shrink := float32(maxScoreLength / max(maxScoreLength, length))
	for k := range order {
		s.Z[k] *= shrink
		s.Variance[k] *= shrink * shrink
	}
	copy(t.Scores[1:], t.Scores[:])
	t.Scores[0] = s
	t.Age++
	t.FLOC.add(b)
}

// scan tests each horizon, and learns its excess. Call it once per block.
func (t *memoryTest) scan() (best finding) {
	factors := t.Excess.factors(order)
	factors[horizonCount-1] = min(factors[horizonCount-1], maxLongestExcess)
	var total score
	summed := 0
	for h, n := range horizons() {
		if int64(n) > t.Age {
			break
		}
		for ; summed < n; summed++ {
			total.add(&t.Scores[summed])
		}
		allLags, firstLag := total.chi2(n), total.chi2At(0, n)
		t.Excess[h].add(allLags/order, factors[h], n, 1)
		chi2 := max(allLags/factors[h], firstLag/factors[h]+firstLagHeadStart)
		best.largest = max(best.largest, chi2)
		if chi2 > best.chi2 && n >= memoryHold {
			best.chi2, best.horizon = chi2, n
		}
	}
	return best
}

// test returns a change and its age, or an age of 0.
func (t *memoryTest) test(found finding, bound float64) (Change, int) {
	if found.chi2 <= t.Caution.raise(bound) || t.Age < minReference || !t.persists(found.horizon) {
		return Change{}, 0
	}
	age := t.onset()
	c := t.FLOC.describe(age)
	t.FLOC.restart(age)
	settled := t.Caution.endRegime(t.Age - int64(age))
	t.Excess.endRegime(settled)
	t.Age = 0
	return c, age
}

// persists reports whether each of the latest blocks leans the way of the horizon.
func (t *memoryTest) persists(horizon int) bool {
	var total score
	for i := range horizon {
		total.add(&t.Scores[i])
	}
	for i := range memoryHold {
		if t.Scores[i].dot(&total) <= 0 {
			return false
		}
	}
	return true
}

// onset returns the likeliest age of the change.
func (t *memoryTest) onset() (age int) {
	var total score
	best := math.Inf(-1)
	for n := 1; n <= int(min(t.Age, scanLen)); n++ {
		total.add(&t.Scores[n-1])
		if fit := total.chi2(n); n >= memoryHold && fit > best {
			best, age = fit, n
		}
	}
	return age
}
