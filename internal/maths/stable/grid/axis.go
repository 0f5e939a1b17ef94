package grid

import "slices"

// Axis is the cubic B-spline basis on a list of knots. Piece i, between knots i
// and i+1, is a blend of coefficients i to i+3.
type Axis struct {
	Knots []float64
	// Basis[i][j][k] is the factor of (x − Knots[i])^k in the weight of
	// coefficient i+j.
	Basis [][4][4]float64
}

// newAxis runs the Cox–de Boor recursion on polynomials.
func newAxis(knots []float64) Axis {
	a := Axis{Knots: knots, Basis: make([][4][4]float64, len(knots)-1)}
	knot := func(i int) float64 { return knots[min(max(i, 0), len(knots)-1)] }
	for i := range a.Basis {
		basis := [4][4]float64{{1}}
		for degree := 1; degree <= 3; degree++ {
			var next [4][4]float64
			for j := range degree {
				lo, hi := knot(i+j+1-degree)-knots[i], knot(i+j+1)-knots[i]
				for k := range degree {
					c := basis[j][k] / (hi - lo)
					next[j][k] += c * hi
					next[j][k+1] -= c
					next[j+1][k] -= c * lo
					next[j+1][k+1] += c
				}
			}
			basis = next
		}
		a.Basis[i] = basis
	}
	return a
}

// Len returns the number of coefficients.
func (a *Axis) Len() int { return len(a.Knots) + 2 }

// Piece returns the piece that holds x, or the nearest.
func (a *Axis) Piece(x float64) int {
	i, _ := slices.BinarySearch(a.Knots, x)
	return min(max(i-1, 0), len(a.Basis)-1)
}

// Weights holds the weights of four coefficients in a spline's value, its
// slope and its curvature.
type Weights [3][4]float64

// Weigh writes the weights at x, which lies in the given piece, to w.
func (a *Axis) Weigh(w *Weights, piece int, x float64) {
	t, basis := x-a.Knots[piece], &a.Basis[piece]
	for j := range basis {
		c := &basis[j]
		cubic := c[3] * t
		square := cubic + c[2]
		linear := square*t + c[1]
		w[0][j] = linear*t + c[0]
		w[1][j] = (cubic+square)*t + linear
		w[2][j] = 4*cubic + 2*square
	}
}
