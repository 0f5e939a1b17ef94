package rolling

import (
	"math"
	"slices"
)

// centreAndSpread returns the median and a spread near the scale of a stable
// law. The spread is a trimmed mean of deviations: unlike a quantile it does
// not jump between the steps of rounded data. It is 0 only for constant data.
func centreAndSpread(values []float64) (centre, spread float64) {
	scratch := scratchPool.Get().(*[]float64)
	defer scratchPool.Put(scratch)
	*scratch = append((*scratch)[:0], values...)
	x, half, trim := *scratch, len(values)/2, len(values)/20
	centre = partition(x, half)
	partition(x[:half], trim)
	partition(x[half:], len(x)-half-1-trim)
	if spread = meanDeviation(x[trim:len(x)-trim], centre); spread == 0 {
		spread = meanDeviation(values, centre)
	}
	return centre, spread
}

// partition puts the k-th smallest value at x[k], with none larger before it and
// none smaller after, and returns it.
func partition(x []float64, k int) float64 {
	for round := 0; len(x) > 16 && round < 64; round++ {
		a, b, c := x[len(x)/7], x[len(x)/2], x[len(x)-1-len(x)/5]
		pivot := max(min(a, b), min(max(a, b), c))
		below := gather(x, pivot)
		if k < below {
			x = x[:below]
			continue
		}
		if below == 0 { // the pivot is the least value: set its ties aside
			if below = gather(x, math.Nextafter(pivot, math.Inf(1))); k < below {
				return pivot
			}
		}
		x, k = x[below:], k-below
	}
	slices.Sort(x)
	return x[k]
}

// gather moves the values below limit to the front, without a branch that the
// processor would have to guess, and returns their number.
func gather(x []float64, limit float64) (n int) {
	for i, v := range x {
		x[i], x[n] = x[n], v
		n += count(v < limit)
	}
	return n
}

func meanDeviation(values []float64, centre float64) float64 {
	sum, weight := 0.0, 1/float64(len(values))
	for _, v := range values {
		sum += math.Abs(v-centre) * weight
	}
	return sum
}
