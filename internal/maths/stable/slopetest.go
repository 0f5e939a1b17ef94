package stable

import "math"

// SlopeTest is a score test of whether the latest few hundred rows of a regression
// favour another slope than the fitted one. Its terms are bounded, and while the
// slope holds they have mean zero whatever the tails and the volatility do.
type SlopeTest struct {
	Sum     float64 `cbor:"Sum"`
	Squares float64 `cbor:"Squares"`
}

// Add takes the next rows, which must have a regressor.
func (t *SlopeTest) Add(e *Estimate, rows Rows, r Rounding) {
	const keep = 1 - 1.0/150
	for i := range rows.Y {
		noise, regressor := e.split(&rows, i)
		if term := noise / (math.Abs(noise) + e.Scale + r.Step); regressor != 0 && !math.IsNaN(term) {
			term *= math.Copysign(1, regressor)
			t.Sum, t.Squares = keep*t.Sum+term, keep*keep*t.Squares+term*term
		}
	}
}

// Rejects reports whether the score is beyond chance: four standard errors.
func (t *SlopeTest) Rejects() bool { return t.Sum*t.Sum > 16*t.Squares }
