package stable

import "math"

// Lean follows whether the latest few hundred rows of a regression favour another
// slope than the fitted one. Its terms are bounded, and while the slope holds they
// have mean zero whatever the tails and the volatility do.
type Lean struct {
	Sum     float64 `cbor:"Sum"`
	Squares float64 `cbor:"Squares"`
}

// Add takes the next rows, which must have a regressor.
func (l *Lean) Add(e *Estimate, rows Rows, r Rounding) {
	const keep = 1 - 1.0/150
	for i := range rows.Y {
		noise, regressor := e.split(&rows, i)
		if term := noise / (math.Abs(noise) + e.Scale + r.Step); regressor != 0 && !math.IsNaN(term) {
			term *= math.Copysign(1, regressor)
			l.Sum, l.Squares = keep*l.Sum+term, keep*keep*l.Squares+term*term
		}
	}
}

// Marked reports whether the lean is beyond chance: four standard errors.
func (l *Lean) Marked() bool { return l.Sum*l.Sum > 16*l.Squares }
