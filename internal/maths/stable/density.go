package stable

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/maths/stable/grid"
)

// Density is the tabulated density of one standard law: scale 1, location 0.
// Setting it takes a few microseconds, and a value a few nanoseconds. Any number
// of goroutines may read it.
//
// α = 2 is exact. Otherwise α and |β| are capped just inside their ranges, so
// every finite z has a finite log density, even outside a skewed law's support.
type Density struct {
	table        *table
	alpha        float64
	coefficients row
	pieces       [grid.BodyPieces]cubic
}

// cubic is a polynomial in z − knot.
type cubic struct{ knot, c0, c1, c2, c3 float64 }

// NewDensity returns the density for the given tail index and skewness.
func NewDensity(alpha, beta float64) *Density {
	d := new(Density)
	d.Set(alpha, beta)
	return d
}

// Set changes the law, without allocating.
func (d *Density) Set(alpha, beta float64) {
	t := loadTable()
	d.table, d.alpha, d.coefficients = t, alpha, row{}
	var b blend
	t.blend(&b, alpha, beta, beta == 0)
	for i, wAlpha := range b.alpha[0] {
		if beta == 0 {
			addScaled(&d.coefficients, wAlpha, b.rows[i][0])
			continue
		}
		for j, wBeta := range b.beta[0] {
			addScaled(&d.coefficients, wAlpha*wBeta, b.rows[i][j])
		}
	}
	for i := range d.pieces {
		c, m := (*[4]float64)(d.coefficients[grid.BodyStart+i:]), &t.body.Basis[i]
		power := func(k int) float64 { return dot4(c, m[0][k], m[1][k], m[2][k], m[3][k]) }
		d.pieces[i] = cubic{t.body.Knots[i], power(0), power(1), power(2), power(3)}
	}
}

// LogPDF returns the log density at z.
func (d *Density) LogPDF(z float64) float64 {
	if d.alpha == MaxAlpha {
		return gaussianLogDensity(z)
	}
	if i := grid.BodyPiece(z); uint(i) < grid.BodyPieces {
		p := &d.pieces[i]
		t := z - p.knot
		return ((p.c3*t+p.c2)*t+p.c1)*t + p.c0
	}
	if math.IsInf(z, 0) {
		return math.Inf(-1)
	}
	var w grid.Weights
	c := d.coefficients[d.table.locateTail(&w, z):]
	return dot4(&w[0], c[0], c[1], c[2], c[3])
}

// mass integrates the density from the piece's knot to z, by its Taylor series
// about the middle.
func (p *cubic) mass(z float64) float64 {
	t := (z - p.knot) / 2
	value := ((p.c3*t+p.c2)*t+p.c1)*t + p.c0
	rise, bend := ((3*p.c3*t+2*p.c2)*t+p.c1)*t, (6*p.c3*t+2*p.c2)*t*t
	return 2 * t * math.Exp(value) * (1 + (rise*rise+bend)/6 + square(rise*rise)/120)
}

// beyond returns the mass farther out than a z in the tails. The tail's local
// exponent stands in for α, which takes in the next term of its series.
func (d *Density) beyond(z float64) float64 {
	if math.IsInf(z, 0) {
		return 0
	}
	step := math.Exp(1 / d.alpha)
	near := d.LogPDF(z)
	exponent := (near-d.LogPDF(z*step*step))*d.alpha/2 - 1
	if !(exponent > 0) {
		return 0
	}
	return math.Exp(near) * math.Abs(z) / exponent
}

// Distribution is the tabulated distribution function of one standard law.
// Setting it takes about ten microseconds, and a value some tens of nanoseconds.
type Distribution struct {
	Density
	below, above [grid.BodyPieces + 1]float64 // the mass on each side of each knot
}

// Set changes the law, without allocating.
func (d *Distribution) Set(alpha, beta float64) {
	d.Density.Set(alpha, beta)
	knots := d.table.body.Knots
	d.below[0], d.above[grid.BodyPieces] = d.beyond(-grid.BodyEnd), d.beyond(grid.BodyEnd)
	for i := range grid.BodyPieces {
		d.above[i] = d.pieces[i].mass(knots[i+1])
		d.below[i+1] = d.below[i] + d.above[i]
	}
	for i := grid.BodyPieces - 1; i >= 0; i-- {
		d.above[i] += d.above[i+1]
	}
}

// Tails returns P(Z ≤ z) and P(Z > z). The smaller keeps its relative precision.
func (d *Distribution) Tails(z float64) (lower, upper float64) {
	i := grid.BodyPiece(z)
	switch {
	case d.alpha == MaxAlpha:
		return math.Erfc(-z/2) / 2, math.Erfc(z/2) / 2
	case i < 0:
		lower = d.beyond(z)
		return lower, 1 - lower
	case i >= grid.BodyPieces:
		upper = d.beyond(z)
		return 1 - upper, upper
	}
	part, total := d.pieces[i].mass(z), d.below[i]+d.above[i]
	return (d.below[i] + part) / total, (d.above[i] - part) / total
}
