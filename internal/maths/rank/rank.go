// Package rank finds order statistics without sorting, by Hoare's (1961) Find.
package rank

import (
	"math"
	"slices"
)

// Select puts the k-th smallest value at x[k], with none larger before it and
// none smaller after, and returns it.
func Select(x []float64, k int) float64 {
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
		below := 0
		if v < limit {
			below = 1
		}
		n += below
	}
	return n
}
