package gammamod

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"
)

// The paper conditions on the n × n covariance of the increments. Here the path
// is whitened instead. With a the exponent, L the level and c its unknown origin,
// (L − c − drift·k)·γ^−a is a Brownian motion, and so to first order in 1/k
//
//	γ(k)^−a · (ΔL − a·L/k − (1 − a)·drift + a·c/k)
//
// are independent and normal, with the precision sought. Over a segment in which
// γ hardly changes, their squares follow from a few sums, so a draw costs about
// the same at any n.
const (
	skipped = 20  // first steps, for which first order is not enough
	growth  = 1.1 // of time within a segment
	sweeps  = 3   // the two conditionals are nearly independent, so more change nothing
)

// segment holds the sums of the products of ΔL, L/k, 1 and 1/k, in its upper triangle.
type segment struct {
	middle float64
	sums   [4][4]float64
}

func (p *path) segments() (segments []segment) {
	level := 0.0
	for from, to := skipped, 0; from < len(p.steps); from = to {
		to = min(int(float64(from)*growth), len(p.steps))
		s := segment{middle: float64(from+to+1) / 2}
		for k := from; k < to; k++ {
			terms := [4]float64{p.steps[k], level / float64(k), 1, 1 / float64(k)}
			for i, x := range terms {
				for j := i; j < len(terms); j++ {
					s.sums[i][j] += x * terms[j]
				}
			}
			level += p.steps[k]
		}
		segments = append(segments, s)
	}
	return segments
}

// whitened is the regression for one exponent and one path of γ, with c
// integrated out under a flat prior.
type whitened struct{ drift, information, squares float64 }

func whiten(segments []segment, a float64, rng *rand.Rand) whitened {
	var time, gamma, yy, y1, yc, one, oneC, cc float64
	for i := range segments {
		s := &segments[i]
		gamma += distuv.ChiSquared{K: s.middle - time, Src: rng}.Rand()
		time = s.middle
		w, m := math.Exp(-2*a*math.Log(gamma)), &s.sums
		yy += w * (m[0][0] - 2*a*m[0][1] + a*a*m[1][1])
		y1, yc = y1+w*(m[0][2]-a*m[1][2]), yc+w*(m[0][3]-a*m[1][3])
		one, oneC, cc = one+w*m[2][2], oneC+w*m[2][3], cc+w*m[3][3]
	}
	yy, y1, one = yy-yc*yc/cc, y1-yc*oneC/cc, one-oneC*oneC/cc
	return whitened{y1 / one / (1 - a), one * (1 - a) * (1 - a), yy - y1*y1/one}
}

// gibbs draws a drift and a precision for each exponent, as in the paper's
// Algorithm 2: a path of γ from its prior, and then each of the two given the
// other. Their priors are the flat limits of the conjugate ones, which have no
// unit. dt is the time between samples.
func (p *path) gibbs(exponents []float64, dt float64, rng *rand.Rand) (drifts, precisions []float64) {
	segments := p.segments()
	shape := distuv.Gamma{Alpha: float64(len(p.steps)-skipped-1) / 2, Beta: 1, Src: rng}
	drifts, precisions = make([]float64, len(exponents)), make([]float64, len(exponents))
	for i, a := range exponents {
		w := whiten(segments, a, rng)
		var miss, precision float64
		for range sweeps {
			precision = shape.Rand() / ((w.squares + w.information*miss*miss) / 2)
			miss = rng.NormFloat64() / math.Sqrt(precision*w.information)
		}
		drifts[i], precisions[i] = (p.trend+p.unit*(w.drift+miss))/dt, precision/p.unit/p.unit*dt
	}
	return drifts, precisions
}
