package stable

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/maths/stable/grid"
)

// surface is the log density near one α and β, with its derivatives. It blends
// the table's rows only at the coefficients that are used.
type surface struct {
	table     *table
	blend     blend
	symmetric bool // β is held at 0
	alpha     float64
	peak      float64

	ready [grid.RowLen]bool
	nodes [grid.RowLen]node
}

// node is one coefficient in z, and its derivatives in α and β.
type node struct{ g, a, aa, b, bb, ab float64 }

func (s *surface) set(alpha, beta float64, symmetric bool) {
	s.table, s.symmetric, s.alpha, s.peak = loadTable(), symmetric, alpha, PeakWidth(alpha)
	s.table.blend(&s.blend, alpha, beta, symmetric)
	clear(s.ready[:])
}

// PeakWidth returns the width of a density's sharpest feature, in scales.
func PeakWidth(alpha float64) float64 { return min(1, alpha*alpha) }

func (s *surface) prepare(k int) {
	s.ready[k] = true
	wa, wb, rows := &s.blend.alpha, &s.blend.beta, &s.blend.rows
	if s.symmetric {
		c0, c1, c2, c3 := rows[0][0][k], rows[1][0][k], rows[2][0][k], rows[3][0][k]
		s.nodes[k] = node{g: dot4(&wa[0], c0, c1, c2, c3), a: dot4(&wa[1], c0, c1, c2, c3), aa: dot4(&wa[2], c0, c1, c2, c3)}
		return
	}
	var n node
	for i := range rows {
		c0, c1, c2, c3 := rows[i][0][k], rows[i][1][k], rows[i][2][k], rows[i][3][k]
		g, b := dot4(&wb[0], c0, c1, c2, c3), dot4(&wb[1], c0, c1, c2, c3)
		n.g += wa[0][i] * g
		n.a += wa[1][i] * g
		n.aa += wa[2][i] * g
		n.b += wa[0][i] * b
		n.ab += wa[1][i] * b
		n.bb += wa[0][i] * dot4(&wb[2], c0, c1, c2, c3)
	}
	s.nodes[k] = n
}

// jet is the log-likelihood of one value, less ln scale, with its first and
// second derivatives in α (a), β (b), ln scale (s) and the location in scales (m).
type jet struct {
	value                                  float64
	a, b, s, m                             float64
	aa, ab, as, am, bb, bs, bm, ss, sm, mm float64
}

// at writes the jet at z to j.
func (s *surface) at(j *jet, z float64) {
	var w grid.Weights
	first := grid.BodyPiece(z)
	if uint(first) < grid.BodyPieces {
		s.table.body.Weigh(&w, first, z)
		first += grid.BodyStart
	} else {
		first = s.table.locateTail(&w, z)
	}
	for k := first; k < first+4; k++ {
		if !s.ready[k] {
			s.prepare(k)
		}
	}
	n := (*[4]node)(s.nodes[first:])
	gz := dot4(&w[1], n[0].g, n[1].g, n[2].g, n[3].g)
	j.value = dot4(&w[0], n[0].g, n[1].g, n[2].g, n[3].g)
	j.mm = dot4(&w[2], n[0].g, n[1].g, n[2].g, n[3].g)
	j.a = dot4(&w[0], n[0].a, n[1].a, n[2].a, n[3].a)
	j.am = -dot4(&w[1], n[0].a, n[1].a, n[2].a, n[3].a)
	j.aa = dot4(&w[0], n[0].aa, n[1].aa, n[2].aa, n[3].aa)
	j.m, j.s = -gz, -1-z*gz
	j.sm = gz + z*j.mm
	j.as, j.ss = z*j.am, z*j.sm
	if s.symmetric {
		j.b, j.bm, j.bb, j.ab, j.bs = 0, 0, 0, 0, 0
		return
	}
	j.b = dot4(&w[0], n[0].b, n[1].b, n[2].b, n[3].b)
	j.bm = -dot4(&w[1], n[0].b, n[1].b, n[2].b, n[3].b)
	j.bb = dot4(&w[0], n[0].bb, n[1].bb, n[2].bb, n[3].bb)
	j.ab = dot4(&w[0], n[0].ab, n[1].ab, n[2].ab, n[3].ab)
	j.bs = z * j.bm
}

// add adds w times o to j.
func (j *jet) add(w float64, o *jet) {
	j.value += w * o.value
	j.a += w * o.a
	j.b += w * o.b
	j.s += w * o.s
	j.m += w * o.m
	j.aa += w * o.aa
	j.ab += w * o.ab
	j.as += w * o.as
	j.am += w * o.am
	j.bb += w * o.bb
	j.bs += w * o.bs
	j.bm += w * o.bm
	j.ss += w * o.ss
	j.sm += w * o.sm
	j.mm += w * o.mm
}

// addSquare adds sign times the gradient's outer product to the second
// derivatives. That turns those of ln f into those of f over f, or back.
func (j *jet) addSquare(sign float64) {
	a, b, s := sign*j.a, sign*j.b, sign*j.s
	j.aa += a * j.a
	j.ab += a * j.b
	j.as += a * j.s
	j.am += a * j.m
	j.bb += b * j.b
	j.bs += b * j.s
	j.bm += b * j.m
	j.ss += s * j.s
	j.sm += s * j.m
	j.mm += sign * j.m * j.m
}

// Rounding describes the error that rounding added to each value. The
// likelihood of a rounded value is the density averaged over that error.
type Rounding struct {
	// Step is the distance between possible values, or 0 for exact data.
	Step float64 `cbor:"Step"`
	// Twice marks a difference of two rounded values. Its error is triangular
	// over ±Step, rather than uniform over ±Step/2.
	Twice bool `cbor:"Twice"`
}

const gauss3 = 0.7745966692414834 // √(3/5)

// panelRule is the three-point Gauss–Legendre rule on (−1, 1).
var panelRule = [3]struct{ node, weight float64 }{{-gauss3, 5.0 / 9}, {0, 8.0 / 9}, {gauss3, 5.0 / 9}}

// nodes calls visit with the nodes and weights of a rule that averages a
// density over the error around z. Step and z are in scales, and peak is the
// density's [PeakWidth].
func (r Rounding) nodes(z, peak float64, visit func(z, weight float64)) {
	reach, node, edgeWeight := r.Step/2, gauss3*r.Step/2, 5.0/18
	if r.Twice { // the three-point Gauss rule for a triangular weight
		reach, node, edgeWeight = r.Step, math.Sqrt(0.4)*r.Step, 5.0/24
	}
	if reach < 0.5*peak*peak+0.2*max(0, math.Abs(z)-4*peak) {
		visit(z-node, edgeWeight)
		visit(z, 1-2*edgeWeight)
		visit(z+node, edgeWeight)
		return
	}
	// Panels break at the triangle's tip, and at fixed edges, so that the rule's
	// error does not ripple as z moves.
	for from := z - reach; from < z+reach; {
		to := min(nextEdge(from, 2*peak*peak), z+reach)
		if r.Twice && from < z {
			to = min(to, z)
		}
		mid, half := (from+to)/2, (to-from)/2
		for _, rule := range panelRule {
			at, weight := mid+rule.node*half, rule.weight*half/r.Step
			if r.Twice {
				weight *= 1 - math.Abs(at-z)/r.Step
			}
			visit(at, weight)
		}
		from = to
	}
}

// nextEdge returns the first edge above z among 0, ±0.5, ±1, ±2, ±3, ±5, ±7, ±11 …
// units, which are where the two leading bits of |z|+1 change.
func nextEdge(z, unit float64) float64 {
	const shift = 51
	z = z/unit + 1e-9*(1+math.Abs(z/unit))
	bits := math.Float64bits(math.Abs(z)+1) >> shift
	if z >= 0 {
		bits++
	}
	return math.Copysign(math.Float64frombits(bits<<shift)-1, z) * unit
}

// rounded writes the jet of a rounded value to j. The step is in scales.
func (s *surface) rounded(j *jet, z float64, r Rounding) {
	if r.Step == 0 || math.Abs(z) > 1e3*r.Step+10 {
		s.at(j, z)
		return
	}
	var m mixture
	r.nodes(z, s.peak, func(z, weight float64) { m.add(s, z, weight) })
	m.write(j)
}

// mixture is a weighted sum of the density at several points.
type mixture struct {
	sum  jet
	mass float64
}

func (m *mixture) add(s *surface, z, weight float64) {
	var point jet
	s.at(&point, z)
	point.addSquare(1)
	weight *= math.Exp(point.value)
	m.mass += weight
	m.sum.add(weight, &point)
}

// write sets j to the jet of the sum's logarithm.
func (m *mixture) write(j *jet) {
	*j = jet{}
	j.add(1/m.mass, &m.sum)
	j.addSquare(-1)
	j.value = math.Log(m.mass)
}

// LogRounded returns the log of the density averaged over the rounding error
// around z. The step is in scales.
func (d *Density) LogRounded(z float64, r Rounding) float64 {
	if r.Step == 0 || math.Abs(z) > 1e3*r.Step+10 {
		return d.LogPDF(z)
	}
	mass := 0.0
	r.nodes(z, PeakWidth(d.alpha), func(z, weight float64) { mass += weight * math.Exp(d.LogPDF(z)) })
	return math.Log(mass)
}
