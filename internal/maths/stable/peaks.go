package stable

import "math"

// higherPeak looks for a slope with a higher likelihood than a search found. A row
// of great leverage makes a narrow peak at the slope that explains it, which a search
// from a few hundred rows may have missed. So each such row that the optimum leaves
// unexplained proposes its own.
func (l *likelihood) higherPeak(o *optimum) (slope float64, found bool) {
	const (
		unexplained = 3  // scales
		near        = 30 // standard errors; a far slope has the other rows against it
	)
	scale, reach := math.Exp(o.at[LogScale]), near*math.Sqrt(o.covariance[Slope][Slope])
	highest := o.value + 1 // a smaller gain may be the bins' error
	var there expansion
	for i := range l.groups {
		g := &l.groups[i]
		residual := g.y - o.at[Level]*g.q - o.at[Slope]*g.r
		if g.n > 1 || math.Abs(residual) < unexplained*scale || math.Abs(residual) > reach*math.Abs(g.r) {
			continue
		}
		there.at = o.at
		there.at[Slope] += residual / g.r
		if l.expand(&there); there.value > highest {
			slope, highest, found = there.at[Slope], there.value, true
		}
	}
	return slope, found
}
