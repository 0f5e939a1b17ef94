package rolling

import (
	"math"
	"slices"
)

// z95 is the half-width of a normal 95% interval, in standard errors.
const z95 = 1.96

// flocError is √n times the standard error of a FLOC of independent samples.
type flocError struct {
	Value float64 `cbor:"Value"`
	Due   int64   `cbor:"Due"` // the sample count at which it is measured again
}

// follow passes over the window when a quarter of it is new. The error is that of the
// window's own values in a random order, which exists under any tails.
func (e *flocError) follow(w *Window, a *anchor, m product) {
	now := w.Range()
	if m.at == 0 || now.To < e.Due {
		return
	}
	const chunk = 256
	var z, later, earlier [chunk]float64
	var laters, earliers, both float64
	for values := range slices.Chunk(w.Values(now), chunk) {
		n := len(values)
		for i, x := range values {
			z[i] = (x - a.Centre) / a.Spread
		}
		u, v := later[:n], earlier[:n]
		signedPowers(u, z[:n], m.later)
		signedPowers(v, z[:n], m.earlier)
		laters, earliers, both = laters+dot(u, u), earliers+dot(v, v), both+dot(u, v)
	}
	*e = flocError{math.Sqrt(laters) * math.Sqrt(earliers) / both, now.To + int64(now.Len()/4)}
	if !(e.Value < math.Inf(1)) {
		e.Value = 0
	}
}

// addBands sets the bands of the measures that out has, from so many pairs of independent samples.
func addBands(out *DependenceValues, pairs, flocError, decay float64) {
	unit := z95 / math.Sqrt(pairs)
	if len(out.FLOC) > 0 {
		out.FLOCBand = unit * flocError
	}
	if len(out.Codifference) > 0 {
		// With m = |E exp(isx)|², the centred phases' product has the variance (1 − m)²(1 + m²)/2
		// for Gaussian samples, and a little less under heavy tails.
		m := math.Exp(-2 * decay)
		if band := unit * (1 - m) * math.Sqrt((1+m*m)/2) / (2 * decay * m); band < math.Inf(1) {
			out.CodifferenceBand = band
		}
	}
}
