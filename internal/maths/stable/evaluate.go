package stable

import "math"

// Evaluator gives the log-likelihood of a [Summary]'s rows at any parameters near
// their fit, in a few microseconds however many rows there are. It serves one
// goroutine.
type Evaluator struct {
	anchor   Anchor
	groups   []group
	censored [2]censored
	rounding Rounding
	law      Distribution
}

// Evaluator returns an evaluator of the rows now in the summary.
func (s *Summary) Evaluator(r Rounding) *Evaluator {
	groups, _ := s.bins.groups(nil)
	return &Evaluator{anchor: s.bins.anchor, groups: groups, censored: s.bins.censored(r.Step), rounding: r}
}

// LogLikelihood is that of e's law and slope. As in a fit, each bin counts as two
// points that match its moments.
func (v *Evaluator) LogLikelihood(e *Estimate) float64 {
	d, a := &v.law, v.anchor
	level, slope, u := (e.Location-a.Level)/a.Unit, e.Slope-a.Slope, a.Unit/e.Scale
	r := Rounding{v.rounding.Step / e.Scale, v.rounding.Twice}
	var sum, n float64
	if low, high := &v.censored[0], &v.censored[1]; low.n+high.n > 0 {
		d.Set(e.Alpha, e.Beta)
		sum = low.logProbability(d, level, 1/u) + high.logProbability(d, level, 1/u)
	} else {
		d.Density.Set(e.Alpha, e.Beta) // which is quicker
	}
	for i := range v.groups {
		g := &v.groups[i]
		n += g.n
		z := (g.y - level*g.q - slope*g.r) * u
		variance := g.yy + level*(level*g.qq-2*g.yq) + slope*(slope*g.rr-2*g.yr) + 2*level*slope*g.qr
		if sd := math.Sqrt(variance) * u; sd > 1e-4 {
			sum += g.n / 2 * (d.LogRounded(z-sd, r) + d.LogRounded(z+sd, r))
		} else {
			sum += g.n * d.LogRounded(z, r)
		}
	}
	return sum - n*math.Log(e.Scale)
}
