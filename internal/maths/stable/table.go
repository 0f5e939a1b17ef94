package stable

import (
	_ "embed"
	"encoding/binary"
	"math"
	"slices"
	"sync"

	"github.com/ouwatch/ouwatch/internal/maths/stable/grid"
)

//go:generate go run ./tablegen

//go:embed table.bin
var tableFile []byte

type row = [grid.RowLen]float64

// table is the spline of the standard log density that package grid describes.
type table struct {
	alpha, beta, body, tail grid.Axis

	rows      []row // by α, then β
	symmetric []row // by α, at β = 0
	starts    []start
}

// loadTable takes about a millisecond, at the first use.
var loadTable = sync.OnceValue(func() *table {
	t := &table{alpha: grid.Alpha(), beta: grid.Beta(), body: grid.Body(), tail: grid.Tail()}
	data := tableFile
	read := func(dst []float64) {
		for i := range dst {
			dst[i] = math.Float64frombits(binary.LittleEndian.Uint64(data[8*i:]))
		}
		data = data[8*len(dst):]
	}
	nBeta, middle := t.beta.Len(), t.beta.Piece(0)
	var atZero grid.Weights
	t.beta.Weigh(&atZero, middle, 0)
	t.rows, t.symmetric = make([]row, t.alpha.Len()*nBeta), make([]row, t.alpha.Len())
	for i := range t.symmetric {
		plane := t.rows[i*nBeta:][:nBeta]
		for j := nBeta / 2; j < nBeta; j++ {
			read(plane[j][:])
			plane[nBeta-1-j] = plane[j]
			slices.Reverse(plane[nBeta-1-j][:])
		}
		for j, w := range atZero[0] {
			addScaled(&t.symmetric[i], w, &plane[middle+j])
		}
	}
	for _, shape := range grid.Shapes() {
		var q quantiles
		read(q[:])
		t.starts = append(t.starts, start{shape[0], shape[1], q, q.shape()})
	}
	return t
})

func addScaled(dst *row, w float64, src *row) {
	for k := range dst {
		dst[k] += w * src[k]
	}
}

// blend is the table's rows around one α and β, with their weights.
type blend struct {
	alpha, beta grid.Weights
	rows        [4][4]*row // by α and β; for a symmetric blend only rows[i][0]
}

func (t *table) blend(b *blend, alpha, beta float64, symmetric bool) {
	alpha, beta = min(max(alpha, MinAlpha), grid.MaxAlpha), min(max(beta, -grid.MaxBeta), grid.MaxBeta)
	i0 := t.alpha.Piece(alpha)
	t.alpha.Weigh(&b.alpha, i0, alpha)
	if symmetric {
		for i := range b.rows {
			b.rows[i][0] = &t.symmetric[i0+i]
		}
		return
	}
	j0 := t.beta.Piece(beta)
	t.beta.Weigh(&b.beta, j0, beta)
	for i := range b.rows {
		for j := range b.rows[i] {
			b.rows[i][j] = &t.rows[(i0+i)*t.beta.Len()+j0+j]
		}
	}
}

// locateTail returns the first of the four coefficients for a z outside the
// body, with their weights as functions of z. Past the last knot the spline goes
// on as a straight line in ln|z|.
func (t *table) locateTail(w *grid.Weights, z float64) (first int) {
	x := math.Log(math.Abs(z) / grid.BodyEnd)
	within := min(x, grid.TailPieces*grid.TailStep)
	piece := t.tail.Piece(within)
	t.tail.Weigh(w, piece, within)
	for j := range w[0] {
		if x > within {
			w[0][j] += (x - within) * w[1][j]
			w[2][j] = 0
		}
		w[2][j] = (w[2][j] - w[1][j]) / (z * z)
		w[1][j] /= z
	}
	if z > 0 {
		return grid.TailStart + piece
	}
	for d := range w {
		slices.Reverse(w[d][:])
	}
	return grid.BodyStart - 4 - piece
}

func dot4(w *[4]float64, a, b, c, d float64) float64 { return w[0]*a + w[1]*b + (w[2]*c + w[3]*d) }
