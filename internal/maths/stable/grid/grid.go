// Package grid lays out the table of the stable log density, for the program
// that writes it and the package that reads it.
//
// The table is a cubic B-spline in α, β and z. Its knots crowd towards α = 2
// and |β| = 1, where a power tail vanishes and the log density has a
// logarithmic pole. In z it has three parts: a body, whose knots can be found
// from the bits of |z|+1 with no logarithm, and a tail on each side in ln|z|.
package grid

import (
	"math"
	"slices"
)

// The table stops just short of the poles.
const (
	MaxAlpha = 1.9999
	MaxBeta  = 0.999
)

const (
	// BodyEnd is the |z| at which the tails take over.
	BodyEnd = 1<<bodyOctaves - 1
	// TailStep is the distance in ln|z| between the knots of a tail.
	TailStep = 0.75
	// TailPieces reaches |z| = 1e12, past which a tail is a pure power to six digits.
	TailPieces = 32
	// BodyPieces is the number of pieces on both sides together.
	BodyPieces = 2 * bodyOctaves << bodyBits

	bodyOctaves = 6
	bodyBits    = 4

	// A row of the table holds the coefficients of one α and β: the left tail
	// backwards, the body and the right tail. Mirroring z reverses it.
	BodyStart = TailPieces + 3
	TailStart = BodyStart + BodyPieces + 3
	RowLen    = TailStart + TailPieces + 3
)

// Levels are the probabilities of the quantiles that follow the spline in the
// table's file, for each of the [Shapes].
var Levels = [5]float64{0.05, 0.25, 0.5, 0.75, 0.95}

// Shapes returns the pairs of α and β from which a fit can start.
func Shapes() (shapes [][2]float64) {
	for a := 10; a < 40; a++ {
		for b := -4; b <= 4; b++ {
			shapes = append(shapes, [2]float64{float64(a) / 20, float64(b) / 4})
		}
	}
	return shapes
}

// Alpha returns the axis of α.
func Alpha() Axis {
	return newAxis([]float64{
		0.5, 0.515, 0.53, 0.55, 0.57, 0.59, 0.61, 0.63, 0.65, 0.675, 0.7, 0.725, 0.75, 0.78, 0.81, 0.84, 0.88,
		0.92, 0.97, 1.03, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.69, 1.77,
		1.83, 1.88, 1.92, 1.95, 1.97, 1.983, 1.991, 1.995, 1.9975, 1.9988, 1.9995, 1.9998, MaxAlpha,
	})
}

// Beta returns the axis of β. The file holds only the rows from the middle one
// up, since f(z; β) = f(−z; −β).
func Beta() Axis {
	return newAxis(mirrored([]float64{0, 0.12, 0.24, 0.36, 0.48, 0.6, 0.7, 0.79, 0.86, 0.915, 0.95, 0.973, 0.986, 0.993, 0.997, MaxBeta}))
}

// Body returns the axis of z between the tails.
func Body() Axis {
	knots := make([]float64, BodyPieces/2+1)
	for i := range knots {
		knots[i] = math.Float64frombits(math.Float64bits(1)+uint64(i)<<(52-bodyBits)) - 1
	}
	return newAxis(mirrored(knots))
}

// BodyPiece returns the piece of [Body] that holds z, or one outside
// [0, BodyPieces) for a z in the tails.
func BodyPiece(z float64) int {
	i := int((math.Float64bits(math.Abs(z)+1) - math.Float64bits(1)) >> (52 - bodyBits))
	return BodyPieces/2 + (i ^ int(int64(math.Float64bits(z))>>63))
}

// Tail returns the axis of ln(|z|/BodyEnd).
func Tail() Axis {
	knots := make([]float64, TailPieces+1)
	for i := range knots {
		knots[i] = float64(i) * TailStep
	}
	return newAxis(knots)
}

func mirrored(half []float64) []float64 {
	var knots []float64
	for _, x := range slices.Backward(half[1:]) {
		knots = append(knots, -x)
	}
	return append(knots, half...)
}
