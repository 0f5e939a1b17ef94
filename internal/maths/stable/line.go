package stable

import (
	"math"
	"slices"
)

// startRows is how many rows a search takes its start from.
const startRows = 256

// thinned holds rows drawn evenly from a larger set, with r less its median.
type thinned struct {
	n       int
	y, q, r [startRows]float64
	pivot   float64
	spread  float64 // the upper quartile of |r|
}

// draw takes one row from each stretch, at a place that follows the golden
// ratio so as not to lock on to a periodic signal.
func (t *thinned) draw(rows Rows) {
	total := len(rows.Y)
	t.n, t.pivot, t.spread = min(total, startRows), 0, 0
	var sorted [startRows]float64
	for i := range t.n {
		from, to := i*total/t.n, (i+1)*total/t.n
		at := from + int(uint64(uint32(i)*0x9E3779B9)*uint64(to-from)>>32)
		t.y[i], t.q[i], t.r[i] = rows.Y[at], 1, 0
		if rows.Q != nil {
			t.q[i] = rows.Q[at]
		}
		if rows.R != nil {
			t.r[i] = rows.R[at]
		}
	}
	if rows.R == nil {
		return
	}
	sorted = t.r
	slices.Sort(sorted[:t.n])
	middle := sorted[t.n/2]
	t.spread = max(sorted[t.n*7/8]-middle, middle-sorted[t.n/8])
	if rows.Q == nil { // with a varying q the caller has centred r already
		t.pivot = middle
	}
	for i := range t.n {
		t.r[i] -= t.pivot
	}
}

// slope searches all slopes for the one that leaves the smallest residuals. The
// likelihood of heavy-tailed noise has local maxima, and for an oscillation its
// true peak is far too narrow for a grid. So the candidates are a grid over
// [−2, 2] and lines through pairs of rows, and the best is then polished.
func (t *thinned) slope() float64 {
	// Differences of rows have no intercept. Nearby rows share their regime.
	var dyBuffer, drBuffer [startRows]float64
	dy, dr := dyBuffer[:0], drBuffer[:0]
	for i := range t.n {
		j := (i + 1 + i%12) % t.n
		if r := t.r[i] - t.r[j]; r != 0 && (math.Abs(r) <= 50*t.spread || t.spread == 0) {
			dy, dr = append(dy, t.y[i]-t.y[j]), append(dr, r)
		}
	}
	best, least := 0.0, math.Inf(1)
	try := func(slope float64) {
		cost := 0.0
		for i, y := range dy {
			// The cap keeps one wild y from swallowing the others' digits.
			cost += math.Sqrt(min(math.Abs(y-slope*dr[i]), 1e6*(t.spread+math.Abs(dr[i]))))
		}
		if cost < least {
			best, least = slope, cost
		}
	}
	try(0)
	for i := range 16 {
		try(float64(i)/4 - 1.875)
		if len(dy) > 0 {
			try(dy[i*len(dy)/16] / dr[i*len(dy)/16])
		}
	}
	// Least squares, reweighted as for Cauchy noise.
	for range 4 {
		root := least / float64(len(dy))
		width := 1.5 * root * root
		var across, along float64
		for i, y := range dy {
			z, r := (y-best*dr[i])/width, dr[i]/width
			weight := 1 / (1 + z*z)
			across, along = across+weight*z*r, along+weight*r*r
		}
		try(best + 1.3*across/along)
	}
	return best
}

// noise returns a start for the law of the residuals about a slope.
func (t *thinned) noise(slope float64, symmetric bool, step float64) (Law, bool) {
	var buffer [startRows]float64
	residuals := buffer[:t.n]
	for i := range residuals {
		// Spreading rounded values over their step keeps the quartiles apart.
		residuals[i] = t.y[i] - slope*t.r[i] + step*dither(i)
	}
	slices.Sort(residuals)
	return Start(residuals, symmetric)
}

// dither returns the i-th of a sequence that fills (−0.5, 0.5) evenly.
func dither(i int) float64 { return float64(uint32(i)*0xC13FA9A9)/(1<<32) - 0.5 }

// keptLevers is about how many rows are kept whole. The slope's error shrinks as
// the largest regressors grow, so with a fixed number beyond the reach, the
// binned residuals move about as far whatever the number of rows.
const keptLevers = 16

// reach returns the [Anchor.Reach] for rows: 0 if the regressor is constant.
func (t *thinned) reach(rows Rows) float64 {
	base := 2 * t.spread
	if base == 0 {
		for _, r := range rows.R {
			base = max(base, math.Abs(r-t.pivot))
		}
		return base
	}
	const steps = 32 // of a quarter of an octave
	var counts [steps + 1]int
	for _, r := range rows.R {
		if size := math.Abs(r - t.pivot); size > base {
			counts[min((math.Float64bits(size)-math.Float64bits(base))>>50, steps)]++
		}
	}
	step := steps
	for beyond := counts[steps]; step > 0 && beyond+counts[step-1] <= keptLevers; step-- {
		beyond += counts[step-1]
	}
	return math.Float64frombits(math.Float64bits(base) + uint64(step)<<50)
}
