package ou

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
)

// huberLimit is ψ's bound in median absolute residuals: 2.7 standard deviations of
// Gaussian noise. Where ψ is linear, η[t] cancels between successive rows.
const huberLimit = 4

// instrumented solves the equations of [noisy]. Series share its memory.
type instrumented struct {
	levels     levels
	moves      []move    // less the median
	bounded    []float64 // where each move began, as a level
	instrument []float64
	scores     []float64
}

var instrumentedPool = sync.Pool{New: func() any { return new(instrumented) }}

func (v *instrumented) prepare(rows stable.Rows, scale, tick float64) {
	v.levels, v.moves = newLevels(rows.R, scale/2), appendMoves(v.moves[:0], rows, tick)
	n := len(v.moves)
	for _, buffer := range []*[]float64{&v.bounded, &v.instrument, &v.scores} {
		*buffer = slices.Grow((*buffer)[:0], n)[:n]
	}
	for i := range v.moves {
		m := &v.moves[i]
		v.bounded[i] = v.levels.of(m.from)
		m.from -= v.levels.median
		m.to -= v.levels.median
	}
}

// bestGain returns the gain of the exponential average that best predicts the
// next sample, and its correlation with that. More noise wants a longer average.
func (v *instrumented) bestGain() (best, relevance float64) {
	for _, gain := range [...]float64{1, 0.5, 0.25, 0.125, 0.0625} {
		var c correlation
		average := 0.0
		for _, level := range v.bounded {
			c.add(level, average)
			average += gain * (level - average)
		}
		rho, _ := c.value()
		if !(rho > relevance) {
			break
		}
		best, relevance = gain, rho
	}
	return best, relevance
}

// average sets the instrument to the centred exponential average of the
// regressors, up to delay rows back.
func (v *instrumented) average(gain float64, delay int) {
	w, average := v.instrument, 0.0
	delay = min(delay, len(w)-1)
	for i, level := range v.bounded[:len(w)-delay] {
		average += max(gain, 1/float64(i+1)) * (level - average)
		w[i+delay] = average
	}
	clear(w[:delay])
	floats.AddConst(-stat.Mean(w[delay:], nil), w[delay:])
}

// roughPhi is the linear estimate from bounded samples.
func (v *instrumented) roughPhi() float64 {
	var after, before float64
	for i, w := range v.instrument {
		after += w * v.levels.of(v.levels.median+v.moves[i].to)
		before += w * v.bounded[i]
	}
	return after / before
}

// solution is a root of the equations, with c for samples less their median.
type solution struct {
	phi, phiSE float64
	c, cSE     float64
	momentum   float64
}

// slowerThan reports whether s reverts clearly more slowly than a more precise
// solution, by Hausman's test at three standard errors.
func (s *solution) slowerThan(o *solution) bool {
	return 1-o.phi > sameRate*(1-s.phi) && s.phi-o.phi > 3*math.Sqrt(math.Abs(s.phiSE*s.phiSE-o.phiSE*o.phiSE))
}

// residual returns that of a move, and how fast it falls with c and with φ.
func (s *solution) residual(m *move) (z, q, r float64) {
	expected := m.from
	for range m.steps {
		q = 1 + s.phi*q
		r = expected + s.phi*r
		expected = s.c + s.phi*expected
	}
	return m.to - expected, q, r
}

// slopes is the Jacobian of the two equations.
type slopes struct{ q, r, wq, wr float64 }

func (j *slopes) add(w, q, r float64) { *j = slopes{j.q + q, j.r + r, j.wq + w*q, j.wr + w*r} }

// ofPhi returns the slope of the second equation in φ, while c keeps the first at 0.
func (j *slopes) ofPhi() float64 { return j.wr - j.r*j.wq/j.q }

// solve finds the root by reweighted least squares.
func (v *instrumented) solve(phi, tick float64) (s solution, ok bool) {
	const (
		maxSweeps = 30
		settled   = 0.05 // standard errors, roughly
	)
	n := float64(len(v.moves))
	s.phi = phi
	residuals := quartiles(len(v.moves), func(i int) float64 {
		z, _, _ := s.residual(&v.moves[i])
		return z
	})
	s.c = residuals[1]
	limit := max(huberLimit*(residuals[2]-residuals[0])/2, 2*tick)
	for range maxSweeps {
		var sum, sumW float64
		var j slopes
		for i, w := range v.instrument {
			z, q, r := s.residual(&v.moves[i])
			if size := math.Abs(z); size > limit {
				weight := limit / size
				z, q, r = weight*z, weight*q, weight*r
			}
			sum += z
			sumW += z * w
			j.add(w, q, r)
		}
		change := (sumW - sum*j.wq/j.q) / j.ofPhi()
		s.phi += change
		s.c += (sum - change*j.r) / j.q
		if math.Abs(change) < settled*math.Sqrt(max(1-s.phi*s.phi, 1/n)/n) {
			v.addErrors(&s, limit)
			return s, s.phiSE > 0 && s.phiSE < 1
		}
	}
	return s, false
}

// addErrors finds the standard errors by the sandwich formula.
func (v *instrumented) addErrors(s *solution, limit float64) {
	var j slopes
	var successive correlation
	for i, w := range v.instrument {
		z, q, r := s.residual(&v.moves[i])
		if v.scores[i] = bounded(z/limit, 1); i > 0 {
			successive.add(v.scores[i], v.scores[i-1])
		}
		if math.Abs(z) < limit {
			j.add(w, q, r)
		}
	}
	// The variances are themselves rough. This is Student's t at their 30 or so degrees
	// of freedom, over the normal, at the level of the test for a unit root.
	const student = 1.07
	s.momentum = successive.momentum()
	s.cSE = student * limit * math.Sqrt(varianceOfSum(v.scores)) / j.q
	for i, w := range v.instrument {
		v.scores[i] *= w - j.wq/j.q
	}
	s.phiSE = student * limit * math.Sqrt(varianceOfSum(v.scores)) / j.ofPhi()
}

// varianceOfSum estimates that of terms whose neighbours largely cancel. It counts
// their covariances in full up to a lag, and tapers them to twice that (Politis and
// Romano, 1995). A taper from lag 0 on would count much of what cancels.
func varianceOfSum(terms []float64) float64 {
	const lag = 8
	var latest [2 * lag]float64
	var earlier, later, short, long float64
	for i := range len(terms) + 2*lag {
		term := 0.0
		if i < len(terms) {
			term = terms[i]
		}
		// The terms are bounded, so these sums can slide by subtraction.
		passing := latest[(i+lag)%len(latest)]
		earlier += passing - latest[i%len(latest)]
		later += term - passing
		latest[i%len(latest)] = term
		short += later * later
		long += (earlier + later) * (earlier + later)
	}
	return max(long-short, long/8) / lag // the difference alone can be negative
}
