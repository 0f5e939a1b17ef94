package shift

import (
	"math"
	"slices"
)

// rounding spreads rounded values over their rounding interval. Ties would
// otherwise have a spread of zero, and look like the heaviest of tails.
//
// The models have rolling.DetectTick, which needs hundreds of values, and tells
// a tick from a stuck feed. Here any ties do harm, whatever their cause. The step
// need only be steady and wide enough, and must follow a change of unit within a
// few blocks.
type rounding struct {
	Steps [stepVotes]float64 `cbor:"Steps"` // a ring of what blocks suggest; 0 for one without ties
	Seen  int64              `cbor:"Seen"`
	Seed  uint64             `cbor:"Seed"`
}

func (r *rounding) step() float64 {
	steps := r.Steps
	n := min(int(r.Seen), stepVotes)
	slices.Sort(steps[:n])
	return steps[n/2]
}

// dither adds uniform noise one step wide, and reports whether it did.
func (r *rounding) dither(x, sorted *[blockLen]float64) bool {
	own, ties := suggestStep(sorted)
	r.Steps[r.Seen%stepVotes] = own
	r.Seen++
	step := r.step()
	if step == 0 && ties > blockLen/2 { // this block would have no spread
		step = own
	}
	if step == 0 {
		return false
	}
	for i := range x {
		x[i] += step * r.uniform()
	}
	return true
}

// uniform returns a number in ±½.
func (r *rounding) uniform() float64 {
	r.Seed = r.Seed*randomMultiplier + randomIncrement
	return float64(int64(r.Seed)) / (1 << 64)
}

// suggestStep returns how far the commonest value is from its neighbours, and
// how often it occurs.
func suggestStep(sorted *[blockLen]float64) (step float64, ties int) {
	from, ties := longestRun(sorted)
	if ties == 1 {
		return 0, ties
	}
	below, above := from-1, from+ties
	for range divideUp(min(ties, blockLen-ties), tiesPerNeighbour) {
		down, up := math.Inf(1), math.Inf(1)
		if below >= 0 {
			down = sorted[from] - sorted[below]
		}
		if above < blockLen {
			up = sorted[above] - sorted[from]
		}
		step = min(down, up)
		if down < up {
			below--
		} else {
			above++
		}
	}
	return step, ties
}

// longestRun finds the first of the longest runs of equal values.
func longestRun(sorted *[blockLen]float64) (from, length int) {
	start := 0
	for i := 1; i <= blockLen; i++ {
		if i < blockLen && sorted[i] == sorted[start] {
			continue
		}
		if i-start > length {
			from, length = start, i-start
		}
		start = i
	}
	return from, length
}
