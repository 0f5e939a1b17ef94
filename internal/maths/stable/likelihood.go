package stable

import "math"

// The coordinates of a fit of y = level·q + slope·r + noise, where the noise is
// stable with location 0.
const (
	Alpha = iota
	Beta
	LogScale
	Level
	Slope
	dims
)

type (
	vector = [dims]float64
	matrix = [dims]vector
)

// group stands for n rows by their means and covariances.
type group struct {
	n, y, q, r             float64
	yy, yq, yr, qq, qr, rr float64
}

// betaPrior is the precision of a normal prior on β. It keeps the search from
// wandering near α = 2, where β has no effect, and elsewhere it is outweighed
// some hundreds of times.
const betaPrior = 0.5

// likelihood is the log-likelihood of grouped rows.
type likelihood struct {
	groups    []group
	censored  [2]censored
	rounding  Rounding
	symmetric bool
	surface   surface
}

// clipped reports whether any rows are censored.
func (l *likelihood) clipped() bool { return l.censored[0].n+l.censored[1].n > 0 }

// expansion is a likelihood's value and derivatives at one point.
type expansion struct {
	at       vector
	value    float64
	gradient vector
	// curvature is minus the second derivative; only its upper triangle is kept.
	curvature matrix
	// stiffness is a diagonal that is positive even where the curvature is not.
	stiffness vector
	farthest  float64 // the largest residual, in scales
}

// expand evaluates the likelihood at e.at.
//
// A group counts as two points, one standard deviation to each side of its mean
// residual. They match its moments, so the error is of third order in its width.
func (l *likelihood) expand(e *expansion) {
	p := e.at
	*e = expansion{at: p}
	l.surface.set(p[Alpha], p[Beta], l.symmetric)
	u := math.Exp(-p[LogScale])
	rounding := Rounding{l.rounding.Step * u, l.rounding.Twice}
	var j jet
	n := 0.0
	for i := range l.groups {
		g := &l.groups[i]
		n += g.n
		z, q, r := (g.y-p[Level]*g.q-p[Slope]*g.r)*u, g.q*u, g.r*u
		// The covariances of q and r with the residual, and its variance.
		zq, zr := g.yq-p[Level]*g.qq-p[Slope]*g.qr, g.yr-p[Level]*g.qr-p[Slope]*g.rr
		zz := (g.yy - p[Level]*(g.yq+zq) - p[Slope]*(g.yr+zr)) * u * u
		zq, zr = zq*u*u, zr*u*u
		qq, qr, rr := g.qq*u*u, g.qr*u*u, g.rr*u*u

		var bend float64 // the sum of second derivatives in the location
		if zz < 1e-4*square(l.surface.peak) {
			l.surface.rounded(&j, z, rounding)
			e.add(g.n, &j, q, r)
			bend = g.n * j.mm
			e.value += bend * zz / 2
			e.gradient[Level] -= bend * zq
			e.gradient[Slope] -= bend * zr
		} else {
			sd := math.Sqrt(zz)
			dq, dr := zq/sd, zr/sd
			for _, side := range [2]float64{-1, 1} {
				l.surface.rounded(&j, z+side*sd, rounding)
				e.add(g.n/2, &j, q+side*dq, r+side*dr)
				bend += g.n / 2 * j.mm
			}
			qq, qr, rr = qq-dq*dq, qr-dq*dr, rr-dr*dr
		}
		e.curvature[Level][Level] -= bend * qq
		e.curvature[Level][Slope] -= bend * qr
		e.curvature[Slope][Slope] -= bend * rr

		weight := g.n / (1 + z*z/2)
		e.stiffness[Level] += weight * q * q
		e.stiffness[Slope] += weight * (r*r + g.rr*u*u)
		if math.Abs(z) > e.farthest {
			e.farthest = math.Abs(z)
		}
	}
	for _, c := range l.censored {
		if c.n > 0 {
			l.surface.beyond(&j, (c.edge-p[Level])*u, c.side)
			e.add(c.n, &j, u, 0)
		}
	}
	e.value -= n*p[LogScale] + betaPrior*square(p[Beta])/2
	e.gradient[Beta] -= betaPrior * p[Beta]
	e.curvature[Beta][Beta] += betaPrior
	e.stiffness[Alpha], e.stiffness[Beta], e.stiffness[LogScale] = n/2, betaPrior+n/3*square(2-p[Alpha]), n
}

// add adds w rows with the jet j and the regressors q and r, in scales.
func (e *expansion) add(w float64, j *jet, q, r float64) {
	wq, wr := w*q, w*r
	e.value += w * j.value
	g, c := &e.gradient, &e.curvature
	g[Alpha] += w * j.a
	g[Beta] += w * j.b
	g[LogScale] += w * j.s
	g[Level] += wq * j.m
	g[Slope] += wr * j.m
	c[Alpha][Alpha] -= w * j.aa
	c[Alpha][Beta] -= w * j.ab
	c[Alpha][LogScale] -= w * j.as
	c[Alpha][Level] -= wq * j.am
	c[Alpha][Slope] -= wr * j.am
	c[Beta][Beta] -= w * j.bb
	c[Beta][LogScale] -= w * j.bs
	c[Beta][Level] -= wq * j.bm
	c[LogScale][LogScale] -= w * j.ss
	c[LogScale][Level] -= wq * j.sm
	c[LogScale][Slope] -= wr * j.sm
	c[Level][Level] -= wq * q * j.mm
	c[Level][Slope] -= wq * r * j.mm
	c[Slope][Slope] -= wr * r * j.mm
}
