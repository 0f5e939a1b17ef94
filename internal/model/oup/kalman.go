package oup

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/ouwatch/ouwatch/internal/model/numeric"
)

// filtered is a Kalman filter's account of some samples, at σ = 1. The filter is
// linear, so it runs on the values and on a series of ones together, which
// gives the best mean and σ in closed form.
type filtered struct {
	n                    float64
	yy, yq, qq           float64 // sums of products of the two innovations, over their variance
	logVariance, product float64 // product holds the variances that are not yet in the sum

	// visit, if set, sees each sample's place in its run, the innovations of the
	// value and of 1, and their variance.
	visit func(i int, y, q, variance float64)
}

func (f *filtered) add(y, q, variance, inverse float64) {
	f.yy, f.yq, f.qq = f.yy+y*y*inverse, f.yq+y*q*inverse, f.qq+q*q*inverse
	if f.product *= variance; f.product < 1e-200 || f.product > 1e200 {
		f.logVariance, f.product = f.logVariance+math.Log(f.product), 1
	}
}

func (f *filtered) mean() float64 { return f.yq / f.qq }

// variance is σ².
func (f *filtered) variance() float64 { return (f.yy - f.mean()*f.yq) / f.n }

func (f *filtered) logLik() float64 {
	return -(f.n*(math.Log(2*math.Pi*f.variance())+1) + f.logVariance + math.Log(f.product)) / 2
}

// filter starts each run from the stationary law. visit may be nil.
func (m *process) filter(runs []numeric.Run, visit func(i int, y, q, variance float64)) *filtered {
	f := &filtered{product: 1, visit: visit}
	if runs[0].Steps != nil {
		m.filterTimed(runs, f)
	} else if steady := m.steady(); steady == nil {
		m.filterStiff(runs, f)
	} else {
		for _, run := range runs {
			steady.filter(run.Values, f)
		}
	}
	for _, run := range runs {
		f.n += float64(len(run.Values))
	}
	return f
}

// steady is the process at equal steps. Its state is the forecast of the next
// value and that forecast's forward differences, so a step costs O(p), and
// keeps its digits when κ is small.
type steady struct {
	p          int
	closure    polynomial // of the differences: Π(Δ + 1 − exp(−κj)) x = 0
	covariance vector     // of the next state with a value
	variance   float64
}

// steady returns nil if the κ's differ so much in size that the higher
// differences would lose the slow components.
func (m *process) steady() *steady {
	lost := losses(m.kappa())
	largest, spread := cmplx.Abs(cmplxs.MaxAbs(lost)), 1.0
	for _, v := range lost {
		spread *= largest / cmplx.Abs(v)
	}
	if !(spread < 1e6) {
		return nil
	}
	s := &steady{p: m.p, closure: fromRoots(lost), variance: m.dot(&m.h, &m.h)}
	g := m.change(1)
	v := m.apply(&g, &m.h)
	for i := range m.p {
		v[i] += m.h[i]
	}
	for k := range m.p {
		s.covariance[k], v = m.dot(&m.h, &v), m.apply(&g, &v)
	}
	return s
}

// settled is where a filter's covariance stops changing, well before its changes
// become subnormal numbers, which are slow.
const settled = 1e-60

// filter uses Chandrasekhar's recursions: from a stationary start, each sample
// lowers the state's covariance by a matrix of rank one, weight·l·lᵀ.
func (s *steady) filter(values []float64, f *filtered) {
	type entry struct{ y, q, l, gain, closure float64 }
	var store [maxOrder + 1]entry
	state := store[:s.p+1] // the last entry holds the pth differences
	for i := range s.p {
		state[i] = entry{l: s.covariance[i], gain: s.covariance[i], closure: s.closure[i]}
	}
	variance := s.variance
	inverse := 1 / variance
	weight := inverse
	for t, value := range values {
		y, q, a := value-state[0].y, 1-state[0].q, state[0].l
		if f.add(y, q, variance, inverse); f.visit != nil {
			f.visit(t, y, q, variance)
		}
		var topY, topQ, topL float64
		for i := range s.p {
			e := &state[i]
			topY, topQ, topL = topY-e.closure*e.y, topQ-e.closure*e.q, topL-e.closure*e.l
		}
		state[s.p].y, state[s.p].q, state[s.p].l = topY, topQ, topL
		y, q = y*inverse, q*inverse
		drop, pull := weight*a, a*inverse
		for i := 1; i < len(state); i++ {
			e, next := &state[i-1], &state[i]
			moved := e.l + next.l
			e.y, e.q = e.y+next.y+e.gain*y, e.q+next.q+e.gain*q
			e.l, e.gain = moved-e.gain*pull, e.gain-drop*moved
		}
		weight *= variance
		variance -= drop * a
		inverse = 1 / variance
		weight *= inverse
		if t%16 == 0 && math.Abs(a) < settled*variance {
			for i := range state {
				state[i].l = 0
			}
		}
	}
}

// filterStiff is [steady.filter] in the process's own state, where a step costs
// O(p²) and no component can hide another.
func (m *process) filterStiff(runs []numeric.Run, f *filtered) {
	transition := m.transition(1)
	for _, run := range runs {
		var values, ones vector
		gain, variance := m.apply(&transition, &m.h), m.dot(&m.h, &m.h)
		l, weight := gain, 1/variance
		for t, value := range run.Values {
			y, q, a, inverse := value-m.dot(&m.h, &values), 1-m.dot(&m.h, &ones), m.dot(&m.h, &l), 1/variance
			if f.add(y, q, variance, inverse); f.visit != nil {
				f.visit(t, y, q, variance)
			}
			oldValues, oldOnes, oldL := values, ones, l
			for i := range m.p {
				var value, one, moved float64
				for j, c := range transition[i][:m.p] {
					value, one, moved = value+c*oldValues[j], one+c*oldOnes[j], moved+c*oldL[j]
				}
				k := gain[i] * inverse
				values[i], ones[i], l[i] = value+k*y, one+k*q, moved-k*a
				gain[i] -= weight * a * moved
			}
			next := variance - weight*a*a
			if weight, variance = weight*variance/next, next; math.Abs(a) < settled*variance {
				l = vector{}
			}
		}
	}
}

// filterTimed is the plain filter, for steps of any length. It keeps the state's
// covariance as I − known, for which a step needs no noise covariance.
func (m *process) filterTimed(runs []numeric.Run, f *filtered) {
	var transition matrix
	p, length := m.p, 0.0
	for _, run := range runs {
		var values, ones vector
		var known, half matrix
		for t, value := range run.Values {
			if t > 0 {
				if run.Steps[t] != length {
					length = run.Steps[t]
					transition = m.transition(length)
				}
				values, ones = m.apply(&transition, &values), m.apply(&transition, &ones)
				for i := range p {
					half[i] = m.apply(&known, &transition[i])
				}
				for i := range p {
					for j := range i + 1 {
						known[i][j] = m.dot(&half[i], &transition[j])
						known[j][i] = known[i][j]
					}
				}
			}
			gain := m.apply(&known, &m.h)
			for i := range p {
				gain[i] = m.h[i] - gain[i]
			}
			y, q, variance := value-m.dot(&m.h, &values), 1-m.dot(&m.h, &ones), m.dot(&m.h, &gain)
			inverse := 1 / variance
			if f.add(y, q, variance, inverse); f.visit != nil {
				f.visit(t, y, q, variance)
			}
			for i := range p {
				k := gain[i] * inverse
				values[i], ones[i] = values[i]+k*y, ones[i]+k*q
				for j := range p {
					known[i][j] += k * gain[j]
				}
			}
		}
	}
}
