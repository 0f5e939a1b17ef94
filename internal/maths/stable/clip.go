package stable

import "math"

// Clip is the levels at which a sensor saturates. A value at a level, or beyond
// it, tells only that the true one was at least that far out: it is censored. The
// zero Clip has no level.
type Clip struct {
	Low     float64 `cbor:"Low"`
	High    float64 `cbor:"High"`
	HasLow  bool    `cbor:"HasLow"`
	HasHigh bool    `cbor:"HasHigh"`
}

// Any reports whether either end is clipped.
func (c Clip) Any() bool { return c.HasLow || c.HasHigh }

// Side returns −1 for a value clipped at the low end, 1 for one at the high end,
// and 0 for any other.
func (c Clip) Side(value float64) int {
	switch {
	case c.HasLow && value <= c.Low:
		return -1
	case c.HasHigh && value >= c.High:
		return 1
	}
	return 0
}

// Edge returns where the true values begin that are read as clipped on one side,
// if readings are rounded to step.
func (c Clip) Edge(side int, step float64) float64 {
	if side < 0 {
		return c.Low + step/2
	}
	return c.High - step/2
}

// censored is the rows that are clipped on one side.
type censored struct {
	n    float64
	side int
	edge float64
}

// logProbability returns that of the rows under a standard law, moved and stretched.
func (c *censored) logProbability(d *Distribution, location, scale float64) float64 {
	if c.n == 0 {
		return 0
	}
	lower, upper := d.Tails((c.edge - location) / scale)
	if c.side < 0 {
		return c.n * math.Log(lower)
	}
	return c.n * math.Log(upper)
}

// smoothAlpha is the highest α at which the table's second derivative in α is
// precise enough for what little the body of a law says of it.
const smoothAlpha = 1.95

// alphaVarianceWithin returns the variance of α for clipped rows whose estimate is
// on the edge, or near it. Without the far tails their likelihood goes smoothly
// through α = 2, so its curvature just within serves.
func (l *likelihood) alphaVarianceWithin(at vector, moving mask) float64 {
	const unknown = 1 // an interval then spans the whole range
	at[Alpha], moving[Alpha] = smoothAlpha, true
	within := expansion{at: at}
	l.expand(&within)
	var factor cholesky
	if !factor.factor(&within, moving, 0) {
		return unknown
	}
	return factor.solve(vector{Alpha: 1})[Alpha]
}

// beyond writes to j the jet of the log probability of a value past z, on one side.
// It integrates the density's jet: over fine panels near the peak, and then over
// panels in ln|z|, in which a power tail is smooth.
func (s *surface) beyond(j *jet, z float64, side int) {
	const (
		body    = 20.0 // in scales
		logSpan = 2.0  // of a panel in the tail
		lost    = 9    // e^−lost of the tail's mass is left out
	)
	var m mixture
	sign, from := float64(side), max(float64(side)*z, -1e6)
	for from < body {
		to := nextEdge(from, s.peak*s.peak)
		for _, rule := range panelRule {
			m.add(s, sign*(from+to+rule.node*(to-from))/2, rule.weight*(to-from)/2)
		}
		from = to
	}
	for depth := 0.0; depth*s.alpha < lost; depth += logSpan {
		for _, rule := range panelRule {
			at := from * math.Exp(depth+(1+rule.node)*logSpan/2)
			m.add(s, sign*at, rule.weight*at*logSpan/2)
		}
	}
	m.write(j)
}
