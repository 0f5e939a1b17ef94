// Command tablegen writes the table of the stable log density, by fitting
// splines to the direct integrals on the axes of package grid. Run it with
//
//	go generate ./internal/maths/stable
package main

import (
	"encoding/binary"
	"log"
	"math"
	"os"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"

	"github.com/ouwatch/ouwatch/internal/maths"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/maths/stable/grid"
)

func main() {
	numbers := spline()
	for _, shape := range grid.Shapes() {
		for _, p := range grid.Levels {
			numbers = append(numbers, stable.Law{Alpha: shape[0], Beta: shape[1], Scale: 1}.Quantile(p))
		}
	}
	if i := slices.IndexFunc(numbers, func(x float64) bool { return !maths.Finite(x) }); i >= 0 {
		log.Fatalf("entry %d is %g", i, numbers[i])
	}
	data, err := binary.Append(nil, binary.LittleEndian, numbers)
	if err == nil {
		err = os.WriteFile("table.bin", data, 0o644)
	}
	if err != nil {
		log.Fatal(err)
	}
}

// spline returns the rows for every α and the upper half of β. A tensor spline
// is solved one axis at a time.
func spline() []float64 {
	alpha, beta := newSolver(grid.Alpha()), newSolver(grid.Beta())
	body, tail := grid.Body(), newSolver(grid.Tail())
	nBeta := len(beta.sites)
	var planes []float64
	for _, a := range alpha.sites {
		plane := make([]float64, nBeta*grid.RowLen)
		for j := nBeta / 2; j < nBeta; j++ {
			law := stable.Law{Alpha: a, Beta: beta.sites[j], Scale: 1}
			left := tail.fit(func(x float64) float64 { return law.LogPDF(-grid.BodyEnd * math.Exp(x)) })
			right := tail.fit(func(x float64) float64 { return law.LogPDF(grid.BodyEnd * math.Exp(x)) })
			slices.Reverse(left)
			row := slices.Concat(left, fitBody(&body, law), right)
			copy(plane[j*grid.RowLen:], row)
			slices.Reverse(row)
			copy(plane[(nBeta-1-j)*grid.RowLen:], row)
		}
		planes = append(planes, beta.solve(plane)[nBeta/2*grid.RowLen:]...)
	}
	return alpha.solve(planes)
}

// fitBody fits the log density by least squares, weighted by the density. Where
// a skewed law's light side meets its faint power tail, the log density has a
// corner. An interpolating spline would ring there, far into the bulk, and the
// ripples would be false maxima of the likelihood. The weights keep the error
// where no data is.
func fitBody(axis *grid.Axis, law stable.Law) []float64 {
	nodes, weights := make([]float64, 3), make([]float64, 3)
	normal, right := mat.NewSymBandDense(axis.Len(), 3, nil), mat.NewVecDense(axis.Len(), nil)
	for piece := range axis.Basis {
		quad.Legendre{}.FixedLocations(nodes, weights, axis.Knots[piece], axis.Knots[piece+1])
		for k, z := range nodes {
			var w grid.Weights
			axis.Weigh(&w, piece, z)
			value := law.LogPDF(z)
			mass := weights[k] * math.Exp(value)
			for i, wi := range w[0] {
				right.SetVec(piece+i, right.AtVec(piece+i)+mass*wi*value)
				for j := i; j < 4; j++ {
					normal.SetSymBand(piece+i, piece+j, normal.At(piece+i, piece+j)+mass*wi*w[0][j])
				}
			}
		}
	}
	var factor mat.BandCholesky
	var coefficients mat.VecDense
	if !factor.Factorize(normal) || factor.SolveVecTo(&coefficients, right) != nil {
		log.Fatalf("no least-squares fit for %v", law)
	}
	return coefficients.RawVector().Data
}

// solver turns values at its sites into the coefficients of their spline.
type solver struct {
	sites []float64
	lu    mat.LU
}

// newSolver interpolates at the knots and in the middle of the two end pieces.
func newSolver(axis grid.Axis) *solver {
	k, n := axis.Knots, axis.Len()
	s := &solver{sites: append(slices.Clone(k), (k[0]+k[1])/2, (k[len(k)-2]+k[len(k)-1])/2)}
	slices.Sort(s.sites)
	collocation := mat.NewDense(n, n, nil)
	for i, x := range s.sites {
		var w grid.Weights
		piece := axis.Piece(x)
		axis.Weigh(&w, piece, x)
		copy(collocation.RawRowView(i)[piece:], w[0][:])
	}
	s.lu.Factorize(collocation)
	return s
}

func (s *solver) fit(f func(float64) float64) []float64 {
	values := make([]float64, len(s.sites))
	for i, x := range s.sites {
		values[i] = f(x)
	}
	return s.solve(values)
}

// solve takes a matrix with a row per site, and solves for each column.
func (s *solver) solve(values []float64) []float64 {
	var coefficients mat.Dense
	if err := s.lu.SolveTo(&coefficients, false, mat.NewDense(len(s.sites), len(values)/len(s.sites), values)); err != nil {
		log.Fatal(err)
	}
	return coefficients.RawMatrix().Data
}
