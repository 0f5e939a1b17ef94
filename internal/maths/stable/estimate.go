package stable

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/maths/stable/grid"
)

const z95 = 1.959963984540054

// Estimate is a maximum-likelihood fit of y = Location·q + Slope·(r − Pivot·q)
// + noise. Without a regressor, Law is simply the law of y.
type Estimate struct {
	Law
	Slope float64 `cbor:"Slope"`
	Pivot float64 `cbor:"Pivot"`

	N         int     `cbor:"N"`
	LogLik    float64 `cbor:"LogLik"` // of the binned rows
	Converged bool    `cbor:"Converged"`
	Skewed    bool    `cbor:"Skewed"` // β was fitted, rather than held at 0

	// Covariance is the inverse of the observed information, indexed by Alpha,
	// Beta, LogScale, Level and Slope, with the level in scales. It is 0 for a
	// coordinate that was fixed, or that ended on a bound.
	Covariance [dims][dims]float64 `cbor:"Covariance"`
	// BetaEdge, when |β| = 1, is how far β can move in before the
	// log-likelihood falls by the 1.92 of a 95% interval.
	BetaEdge float64 `cbor:"BetaEdge"`
	// Clip holds the levels at which rows were censored, if any were.
	Clip Clip `cbor:"Clip,omitzero"`
}

// read converts the end of a search from the anchor's units to the data's.
func (e *Estimate) read(o *optimum, a Anchor, n float64) {
	scale := math.Exp(o.at[LogScale])
	*e = Estimate{
		Law:   Law{o.at[Alpha], o.at[Beta], scale * a.Unit, a.Level + o.at[Level]*a.Unit},
		Slope: a.Slope + o.at[Slope], Pivot: a.Pivot,
		N: int(n), LogLik: o.value - n*math.Log(a.Unit), Converged: o.converged, Skewed: o.skewed, Covariance: o.covariance,
	}
	for i := range dims {
		e.Covariance[Level][i] /= scale
		e.Covariance[i][Level] /= scale
	}
	// The table stops a hair short of the edges. Within eight scales, that hair
	// of a power tail explains nothing that the Gaussian does not.
	if e.Alpha == grid.MaxAlpha && o.farthest < 8 {
		e.Alpha = MaxAlpha
	}
	if math.Abs(e.Beta) == grid.MaxBeta {
		e.Beta = math.Copysign(1, e.Beta)
		pull, bend := math.Abs(o.gradient[Beta]), max(o.curvature[Beta][Beta], 0)
		e.BetaEdge = z95 * z95 / (pull + math.Sqrt(pull*pull+bend*z95*z95))
	}
}

// Interval is an estimate's standard error and 95% interval.
type Interval struct{ SE, Lo, Hi float64 }

// alphaSpread is √n times the Cramér–Rao bound for α in a symmetric sample. The
// formula is a fit to computed bounds, within 1% for α from 0.8 to 1.95.
func alphaSpread(alpha float64) float64 {
	root := math.Sqrt(math.Sqrt(2 - alpha))
	eighth := math.Sqrt(root)
	return 1.108 * alpha * math.Sqrt(alpha) * root * eighth * math.Sqrt(math.Sqrt(eighth)) // (2−α)^(13/32)
}

// AlphaInterval returns the α that lie within 1.96 of their own standard errors
// of the estimate. The error vanishes towards α = 2, so an interval from the
// estimate's own error would be too short there, and on the edge a single point.
// inflation multiplies the variance.
func (e *Estimate) AlphaInterval(inflation float64) Interval {
	se := math.Sqrt(e.Covariance[Alpha][Alpha])
	if e.Clip.Any() && se > 0 { // the error vanishes only through values far out
		se *= math.Sqrt(inflation)
		return Interval{se, max(e.Alpha-z95*se, MinAlpha), min(e.Alpha+z95*se, MaxAlpha)}
	}
	factor := se / alphaSpread(e.Alpha) // what the error is per unit of spread
	onEdge := se == 0 || e.Alpha > 1.97 // where the observed information rests on one or two values
	if onEdge {
		factor = 1 / math.Sqrt(float64(e.N))
	}
	factor *= math.Sqrt(inflation)
	lo, hi := alphaLimit(e.Alpha, MinAlpha, z95*factor), alphaLimit(e.Alpha, MaxAlpha, z95*factor)
	if se *= math.Sqrt(inflation); onEdge {
		se = (hi - lo) / (2 * z95)
	}
	if e.Alpha+z95*se >= MaxAlpha { // at 2 itself the error is not normal, and the rule fails
		hi = MaxAlpha
	}
	return Interval{se, lo, hi}
}

// alphaLimit finds by bisection the α, between the estimate and an end of the
// range, that is width spreads from the estimate.
func alphaLimit(estimate, end, width float64) float64 {
	inside, outside := estimate, end
	if reach := 1.6 * width; math.Abs(end-estimate) > reach { // no spread exceeds 1.6
		outside = estimate + math.Copysign(reach, end-estimate)
	}
	for range 10 {
		if mid := (inside + outside) / 2; math.Abs(mid-estimate) <= width*alphaSpread(mid) {
			inside = mid
		} else {
			outside = mid
		}
	}
	return outside
}

// BetaInterval returns an interval that is normal in arcsin β, and so stays in
// range.
func (e *Estimate) BetaInterval(inflation float64) Interval {
	if math.Abs(e.Beta) == 1 {
		width := min(2, e.BetaEdge*inflation)
		inner := e.Beta * (1 - width)
		return Interval{width / z95, min(inner, e.Beta), max(inner, e.Beta)}
	}
	se := math.Sqrt(e.Covariance[Beta][Beta] * inflation)
	angle, width := math.Asin(e.Beta), z95*se/math.Sqrt(1-e.Beta*e.Beta)
	return Interval{se, math.Sin(max(angle-width, -math.Pi/2)), math.Sin(min(angle+width, math.Pi/2))}
}

// Residual returns the noise in one of the rows, in scales.
func (e *Estimate) Residual(rows Rows, i int) float64 {
	noise, _ := e.split(&rows, i)
	return noise / e.Scale
}

// split returns a row's noise, and its regressor less the pivot.
func (e *Estimate) split(rows *Rows, i int) (noise, r float64) {
	q := 1.0
	if rows.Q != nil {
		q = rows.Q[i]
	}
	if rows.R != nil {
		r = rows.R[i] - e.Pivot*q
	}
	return rows.Y[i] - e.Location*q - e.Slope*r, r
}

// LogLikelihood returns the log-likelihood of rows, one by one. For rounded rows
// it is that of their probabilities over the step, which compares with a density.
func (e *Estimate) LogLikelihood(rows Rows, r Rounding) float64 {
	var d Distribution
	d.Set(e.Alpha, e.Beta)
	inScales := Rounding{r.Step / e.Scale, r.Twice}
	sum := -float64(len(rows.Y)) * math.Log(e.Scale)
	for i, y := range rows.Y {
		if side := e.Clip.Side(y); side != 0 {
			c := censored{1, side, e.Clip.Edge(side, r.Step)}
			sum += c.logProbability(&d, e.Location, e.Scale) + math.Log(e.Scale) // a probability has no unit
		} else {
			sum += d.LogRounded(e.Residual(rows, i), inScales)
		}
	}
	return sum
}
