package ou

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
)

// move is the way from one sample that is no spike to the next.
type move struct {
	from, to float64
	steps    int
}

const (
	// spikeSize is the distance from its neighbours that makes a sample a spike, in
	// median absolute changes: four standard deviations of a Gaussian change.
	spikeSize = 6
	// maxSteps is the length of the longest move. A longer excursion is no spike.
	maxSteps = 6
)

// appendMoves steps over the spikes in the rows of a regression on the last sample.
// A spike lies far from the median of the five samples around it, as in Hampel's
// filter. That median follows a jump of the process, which therefore stays.
func appendMoves(moves []move, rows stable.Rows, tick float64) []move {
	y, r := rows.Y, rows.R
	changes := quartiles(len(y), func(i int) float64 { return math.Abs(y[i] - r[i]) })
	limit := spikeSize * max(changes[1], tick)
	var open move
	for i := range y {
		if open.steps == 0 || r[i] != y[i-1] { // or a gap lies between the rows
			open = move{from: r[i]}
		}
		open.to = y[i]
		open.steps++
		if i > 0 && i+2 < len(y) && open.steps < maxSteps && math.Abs(y[i]-median5(r[i-1], r[i], y[i], y[i+1], y[i+2])) > limit {
			continue
		}
		moves, open = append(moves, open), move{}
	}
	return moves
}

func median5(a, b, c, d, e float64) float64 {
	low, high := max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
	return max(min(low, high), min(max(low, high), e))
}
