package stable

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/maths/stable/grid"
)

type mask = [dims]bool

// maxRescale bounds the search in ln scale. The groups mean little beyond it.
const maxRescale = 2.5

var (
	lowest  = vector{MinAlpha, -grid.MaxBeta, -maxRescale, math.Inf(-1), math.Inf(-1)}
	highest = vector{grid.MaxAlpha, grid.MaxBeta, maxRescale, math.Inf(1), math.Inf(1)}
	longest = vector{0.3, 0.6, 0.7, math.Inf(1), math.Inf(1)} // of one step
)

// optimum is where a search ended.
type optimum struct {
	expansion
	covariance matrix // 0 for a coordinate that is fixed or on a bound
	converged  bool
	skewed     bool // β was free
}

// maximise climbs from start by Newton's method, damped where the likelihood is
// not concave. lever is the largest |r| among the groups.
func (l *likelihood) maximise(best *optimum, start vector, free mask, lever float64) {
	*best = optimum{skewed: free[Beta]}
	l.symmetric = !free[Beta]
	here := &best.expansion
	for i := range start {
		here.at[i] = min(max(start[i], lowest[i]), highest[i])
	}
	l.expand(here)
	var there expansion
	var moving mask
	for range 60 {
		var step vector
		var length float64
		var damped, ok bool
		if step, length, moving, damped, ok = here.step(free); !ok {
			return
		}
		gain := 0.0 // the step's squared length in standard errors
		for i := range step {
			gain += step[i] * here.gradient[i]
		}
		if gain < 1e-6 || (!damped && length == 1 && gain < 1 && here.quadraticOver(step, gain, lever)) {
			here.at, here.value = here.moved(step, length), here.value+gain/2
			best.converged = true
			break
		}
		improved := false
		for try := 0; try < 7 && !improved; try, length = try+1, length/3 {
			there.at = here.moved(step, length)
			l.expand(&there)
			improved = there.value > here.value
		}
		if !improved { // the table's own roughness ends a search this close
			best.converged = gain < 0.1
			break
		}
		*here = there
	}
	var factor cholesky
	if _, ok := factor.damp(here, moving); !ok {
		best.converged = false
		return
	}
	for i := range best.covariance {
		if moving[i] {
			var unit vector
			unit[i] = 1
			best.covariance[i] = factor.solve(unit)
		}
	}
	if l.clipped() && free[Alpha] && here.at[Alpha] > smoothAlpha {
		best.covariance[Alpha][Alpha] = l.alphaVarianceWithin(here.at, moving)
	}
}

// quadraticOver reports whether a step can be taken on trust. The likelihood
// bends quickly near the edges of α and β, and when a far regressor swings its
// residual across the peak.
func (e *expansion) quadraticOver(step vector, gain, lever float64) bool {
	if math.Abs(step[Alpha]) > 0.12*(2-e.at[Alpha]) {
		return false
	}
	return gain < 0.003 || (math.Abs(step[Beta]) < 0.15*(1-math.Abs(e.at[Beta])) && math.Abs(step[LogScale]) < 0.05 &&
		math.Abs(step[Slope])*lever < 0.3*PeakWidth(e.at[Alpha])*math.Exp(e.at[LogScale]))
}

func (e *expansion) moved(step vector, length float64) (to vector) {
	for i := range to {
		to[i] = min(max(e.at[i]+length*step[i], lowest[i]), highest[i])
		// Land on a bound exactly, whatever the rounding of the sum.
		for _, bound := range [2]float64{lowest[i], highest[i]} {
			if math.Abs(to[i]-bound) < 1e-12 {
				to[i] = bound
			}
		}
	}
	return to
}

// step returns a Newton step, the share of it that stays within the bounds, and
// which of the free coordinates are not held by one.
func (e *expansion) step(free mask) (step vector, length float64, moving mask, damped, ok bool) {
	for i, g := range e.gradient {
		moving[i] = free[i] && (e.at[i] > lowest[i] || g > 0) && (e.at[i] < highest[i] || g < 0)
	}
	for {
		var factor cholesky
		if damped, ok = factor.damp(e, moving); !ok {
			return step, 0, moving, damped, false
		}
		var pull vector
		for i := range pull {
			if moving[i] {
				pull[i] = e.gradient[i]
			}
		}
		step = factor.solve(pull)
		// Shorten the step to the first limit that it meets. If that leaves
		// nothing, hold that coordinate and solve for the others.
		length, held := 1.0, -1
		for i, s := range step {
			room := min(longest[i], highest[i]-e.at[i])
			if s < 0 {
				room = min(longest[i], e.at[i]-lowest[i])
			}
			if room < length*math.Abs(s) {
				length, held = room/math.Abs(s), i
			}
		}
		if length > 0 {
			return step, length, moving, damped, true
		}
		moving[held] = false
	}
}

// cholesky is the lower factor of a curvature. At this size a call into gonum
// costs more than the arithmetic, and it would allocate on every hop.
type cholesky matrix

// damp factors e's curvature in the moving coordinates, stiffened if that is
// needed to make it positive definite.
func (c *cholesky) damp(e *expansion, moving mask) (damped, ok bool) {
	if c.factor(e, moving, 0) {
		return false, true
	}
	for damping := 0.003; damping < 1e9; damping *= 3 {
		if c.factor(e, moving, damping) {
			return true, c.factor(e, moving, 1.5*damping) // not on the brink
		}
	}
	return true, false
}

func (c *cholesky) factor(e *expansion, moving mask, damping float64) bool {
	*c = cholesky{}
	for i := range dims {
		if !moving[i] {
			c[i][i] = 1
			continue
		}
		for j := range i + 1 {
			if !moving[j] {
				continue
			}
			sum := e.curvature[j][i]
			for k := range j {
				sum -= c[i][k] * c[j][k]
			}
			if j < i {
				c[i][j] = sum / c[j][j]
			} else if c[i][i] = math.Sqrt(sum + damping*e.stiffness[i]); !(c[i][i] > 0) || math.IsInf(c[i][i], 0) {
				return false
			}
		}
	}
	return true
}

func (c *cholesky) solve(x vector) vector {
	for i := range dims {
		for k := range i {
			x[i] -= c[i][k] * x[k]
		}
		x[i] /= c[i][i]
	}
	for i := dims - 1; i >= 0; i-- {
		for k := i + 1; k < dims; k++ {
			x[i] -= c[k][i] * x[k]
		}
		x[i] /= c[i][i]
	}
	return x
}
