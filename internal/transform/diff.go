package transform

import (
	"fmt"
	"math"
)

// maxLag bounds a series' memory. It holds a week of minutes several times.
const maxLag = 100_000

func diffSpec() Spec {
	return Spec{Name: "diff", Usage: "diff(LAG)", Help: "each value less the one LAG before; diff alone is diff(1)", Parse: parseDiff}
}

func parseDiff(args []float64) (Link, error) {
	if len(args) == 0 {
		args = []float64{1}
	}
	if len(args) > 1 || args[0] != math.Trunc(args[0]) || args[0] < 1 || args[0] > maxLag {
		return Link{}, fmt.Errorf("needs one lag, a whole number from 1 to %d", maxLag)
	}
	lag, text := int(args[0]), "diff"
	if lag > 1 {
		text = fmt.Sprintf("diff(%d)", lag)
	}
	return Link{Traits: Traits{Differenced: true}, Successive: lag == 1, Text: text, New: func() Step { return &diff{lag: lag} }}, nil
}

type diff struct {
	lag    int
	Recent []float64 `cbor:"Recent"` // a ring of the last lag values
	Oldest uint      `cbor:"Oldest"`
}

func (d *diff) Restart() { d.Recent, d.Oldest = d.Recent[:0], 0 }

func (d *diff) Next(_ int64, x float64) (float64, Outcome) {
	if len(d.Recent) < d.lag {
		d.Recent = append(d.Recent, x)
		return 0, Filling
	}
	if d.Oldest >= uint(d.lag) {
		d.Oldest = 0
	}
	earlier := d.Recent[d.Oldest]
	d.Recent[d.Oldest] = x
	d.Oldest++
	return bounded(x - earlier), Ready
}
