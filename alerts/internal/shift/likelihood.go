package shift

import (
	"math"

	"gonum.org/v1/gonum/interp"

	"github.com/ouwatch/ouwatch/internal/stable"
)

// The log-likelihood of α is computed at a few nodes, and interpolated to
// cells. Cells are equally far apart in Fisher information, so that a given
// number of them is equally hard to detect at any α. Both run from light tails
// to heavy ones.
const (
	nodeCount = 12
	cellCount = 96
	cellStep  = 0.0125 // in standard deviations of the estimate from one sample
)

// Sizes are counted in quarter octaves, from 2⁻³ to 2⁶ spreads, with one more
// bin at each end.
const (
	lowOctave, highOctave = -3, 6
	binCount              = 4*(highOctave-lowOctave) + 2
)

// scaleStep separates the logarithms of the three scales that are tried.
const scaleStep = 0.18

type (
	curve     [nodeCount]float32 // a log-likelihood
	histogram [binCount]uint8
)

func (h *histogram) add(size float64) {
	const first = (1023+lowOctave)<<2 - 1
	h[min(max(int(math.Float64bits(size)>>50)-first, 0), binCount-1)]++
}

// likelihood holds the tables.
type likelihood struct {
	logPDF [binCount][3 * nodeCount]float32 // by scale, then node
	cells  [cellCount]cell
}

// cell is one α, with the cubic through four nodes that gives its likelihood.
type cell struct {
	alpha   float64
	first   int
	weights [4]float64
}

func newLikelihood() *likelihood {
	// The first node stops short of 2, where one outlier would be impossible.
	nodes := [nodeCount]float64{1.998, 1.98, 1.95, 1.9, 1.82, 1.72, 1.6, 1.45, 1.28, 1.08, 0.82, 0.5}
	l := &likelihood{}
	for n, alpha := range nodes {
		density := stable.NewDensity(alpha, 0)
		for bin := range l.logPDF {
			for s := range 3 {
				logScale := float64(s-1)*scaleStep - math.Log(spreadPerScale)
				v := density.LogPDF(binCentre(bin)*math.Exp(-logScale)) - logScale
				if bin == binCount-1 {
					// The mass beyond z is 2z·f(z)/α. Strays, such as a split, add to it
					// whatever α is, and so say little about light tails.
					const strays = 1e-4
					v = math.Log(2*binCentre(bin)*math.Exp(v)/alpha + strays)
				}
				l.logPDF[bin][s*nodeCount+n] = float32(v)
			}
		}
	}
	// The Cramér–Rao bound on α from one sample of unknown scale.
	var bound interp.PiecewiseLinear
	_ = bound.Fit([]float64{0.5, 0.8, 1.1, 1.3, 1.5, 1.7, 1.8, 1.9, 1.95, 2},
		[]float64{0.5, 0.855, 1.219, 1.418, 1.535, 1.502, 1.383, 1.127, 0.884, 0.4})
	alpha := nodes[0]
	for i := range l.cells {
		l.cells[i] = newCell(alpha, &nodes)
		alpha -= cellStep * bound.Predict(alpha)
	}
	return l
}

func binCentre(bin int) float64 {
	switch bin {
	case 0:
		return math.Ldexp(0.5, lowOctave)
	case binCount - 1:
		return math.Ldexp(1, highOctave)
	}
	return math.Ldexp(1+(float64((bin-1)%4)+0.5)/4, lowOctave+(bin-1)/4)
}

func newCell(alpha float64, nodes *[nodeCount]float64) cell {
	// An outlier's likelihood goes as ln(2 − α), which this scale straightens.
	at := func(alpha float64) float64 { return math.Pow(2-alpha, 0.3) }
	c := cell{alpha: alpha}
	for c.first < nodeCount-4 && nodes[c.first+2] > alpha {
		c.first++
	}
	for j := range c.weights {
		c.weights[j] = 1
		for k := range c.weights {
			if k != j {
				c.weights[j] *= (at(alpha) - at(nodes[c.first+k])) / (at(nodes[c.first+j]) - at(nodes[c.first+k]))
			}
		}
	}
	return c
}

func (c *cell) of(v *curve) float64 {
	n := v[c.first : c.first+4]
	return c.weights[0]*float64(n[0]) + c.weights[1]*float64(n[1]) + c.weights[2]*float64(n[2]) + c.weights[3]*float64(n[3])
}

// atScale returns the log-likelihood of a block whose spread is known to be 1.
func (l *likelihood) atScale(h *histogram) (v curve) {
	for bin, count := range h {
		if count > 0 {
			v.addScaled((*curve)(l.logPDF[bin][nodeCount:]), float64(count))
		}
	}
	return v
}

// anyScale returns the log-likelihood of a block, up to a constant. The log
// scale is integrated out by Laplace's method, on a parabola through three.
func (l *likelihood) anyScale(h *histogram) (v curve) {
	var sums [3 * nodeCount]float32
	for bin, count := range h {
		if count > 0 {
			n := float32(count)
			for i, p := range &l.logPDF[bin] {
				sums[i] += n * p
			}
		}
	}
	for n := range v {
		low, mid, high := float64(sums[n]), float64(sums[nodeCount+n]), float64(sums[2*nodeCount+n])
		slope, bend := (high-low)/2, max(2*mid-low-high, 0.05)
		peak := clamp(slope/bend, -2, 2)
		v[n] = float32(mid - float64(sums[nodeCount]) + peak*(slope-bend*peak/2) - math.Log(bend)/2)
	}
	return v
}

// best returns the likeliest cell, and its log-likelihood. It looks at every
// eighth cell, and then around the best of those.
func (l *likelihood) best(v *curve) (at int, peak float64) {
	const stride = 8
	peak = math.Inf(-1)
	search := func(from, to, step int) {
		for i := max(from, 0); i < min(to, cellCount); i += step {
			if p := l.cells[i].of(v); p > peak {
				at, peak = i, p
			}
		}
	}
	search(0, cellCount, stride)
	search(at-stride+1, at+stride, 1)
	return at, peak
}

// exp returns eˣ to five digits for |x| < 700, several times faster than
// [math.Exp].
func exp(x float64) float64 {
	whole := int64(x*math.Log2E + 1023.5)
	r := x - float64(whole-1023)*math.Ln2
	return math.Float64frombits(uint64(whole)<<52) * (1 + r*(1+r*(1.0/2+r*(1.0/6+r*(1.0/24+r*(1.0/120))))))
}

func (v *curve) addScaled(other *curve, by float64) {
	f := float32(by)
	for n := 0; n < nodeCount; n += 4 {
		a, b := (*[4]float32)(v[n:]), (*[4]float32)(other[n:])
		a[0], a[1], a[2], a[3] = a[0]+f*b[0], a[1]+f*b[1], a[2]+f*b[2], a[3]+f*b[3]
	}
}
