package main

import (
	"math"
	"testing"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/maths/stable/grid"
)

func splineAt(axis *grid.Axis, coefficients []float64, x float64) (value float64) {
	var w grid.Weights
	piece := axis.Piece(x)
	axis.Weigh(&w, piece, x)
	for j, weight := range w[0] {
		value += weight * coefficients[piece+j]
	}
	return value
}

func TestSolverReproducesACubic(t *testing.T) {
	cubic := func(x float64) float64 { return 2 - x + 3*x*x*x }
	axis := grid.Alpha()
	coefficients := newSolver(axis).fit(cubic)
	for x := 0.5; x < 2; x += 0.0137 {
		if got := splineAt(&axis, coefficients, x); math.Abs(got-cubic(x)) > 1e-9 {
			t.Fatalf("at %g: %g, not %g", x, got, cubic(x))
		}
	}
}

func TestBodyOfTheCauchyLaw(t *testing.T) {
	axis := grid.Body()
	coefficients := fitBody(&axis, stable.Law{Alpha: 1, Scale: 1})
	for z := -60.0; z < 60; z += 0.37 {
		if got, want := splineAt(&axis, coefficients, z), -math.Log(math.Pi*(1+z*z)); math.Abs(got-want) > 1e-5 {
			t.Fatalf("at %g: %g, not %g", z, got, want)
		}
	}
}
