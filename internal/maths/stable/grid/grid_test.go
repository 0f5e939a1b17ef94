package grid

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestWeightsSumToOneAndCarryTheirDerivatives(t *testing.T) {
	for name, axis := range map[string]Axis{"alpha": Alpha(), "beta": Beta(), "body": Body(), "tail": Tail()} {
		for piece := range axis.Basis {
			width := axis.Knots[piece+1] - axis.Knots[piece]
			x, h := axis.Knots[piece]+0.3*width, 1e-3*width
			if got := axis.Piece(x); got != piece {
				t.Fatalf("%s: %g is in piece %d, not %d", name, x, piece, got)
			}
			var below, at, above Weights
			axis.Weigh(&below, piece, x-h)
			axis.Weigh(&at, piece, x)
			axis.Weigh(&above, piece, x+h)
			if sum := at[0][0] + at[0][1] + at[0][2] + at[0][3]; math.Abs(sum-1) > 1e-12 {
				t.Errorf("%s at %g: the weights sum to %g", name, x, sum)
			}
			for order := 1; order <= 2; order++ {
				for j := range at[order] {
					// A central difference of a cubic errs by about h².
					difference := (above[order-1][j] - below[order-1][j]) / (2 * h)
					if math.Abs(difference-at[order][j])*math.Pow(width, float64(order)) > 1e-5 {
						t.Errorf("%s at %g: derivative %d is %g, not %g", name, x, order, at[order][j], difference)
					}
				}
			}
		}
	}
}

func TestBodyPieceAgreesWithASearchOfTheKnots(t *testing.T) {
	body, rng := Body(), rand.New(rand.NewPCG(1, 0))
	for range 5000 {
		z := math.Sinh(3 * rng.NormFloat64())
		got := BodyPiece(z)
		inBody := got >= 0 && got < BodyPieces
		if inBody != (math.Abs(z) < BodyEnd) || inBody && got != body.Piece(z) {
			t.Fatalf("%g is in piece %d, not %d", z, body.Piece(z), got)
		}
	}
}
