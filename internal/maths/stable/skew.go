package stable

import "math"

// maximiseSkewed fits a law with β free, once the rows show that it has tails.
//
// β is the balance of the two power tails. Near α = 2, left free, it gives the
// likelihood several maxima that are all made of noise, and a sliding fit and a
// fresh one would settle on different ones. So it stays at 0 unless the
// symmetric fit is two standard errors from the Gaussian, or the free fit four.
// Which of the two is tried first depends on the start; the outcome does not.
func (l *likelihood) maximiseSkewed(best *optimum, start vector, n float64) {
	gap := min(0.25, 22*math.Pow(n, -0.85)) // twice alphaSpread(2 − gap)/√n
	skewed, symmetric := mask{true, true, true, true}, mask{true, false, true, true}
	beta := start[Beta]
	if start[Alpha] < 2-2*gap {
		if l.maximise(best, start, skewed, 0); best.at[Alpha] < 2-2*gap {
			return
		}
		start = best.at
	}
	start[Beta] = 0
	l.maximise(best, start, symmetric, 0)
	if start = best.at; start[Alpha] < 2-gap {
		start[Beta] = beta
		l.maximise(best, start, skewed, 0)
	} else if skewness := l.skewness(n); math.Abs(skewness) > 3.5*math.Sqrt(6/n) {
		var other optimum
		start[Alpha], start[Beta] = 2-2*gap, math.Copysign(0.9, skewness)
		if l.maximise(&other, start, skewed, 0); other.at[Alpha] < 2-2*gap {
			*best = other
		}
	}
}

// skewness returns the third standardised moment of the groups' means.
func (l *likelihood) skewness(n float64) float64 {
	var mean, second, third float64
	for i := range l.groups {
		mean += l.groups[i].n * l.groups[i].y / n
	}
	for i := range l.groups {
		weight, d := l.groups[i].n/n, l.groups[i].y-mean
		second, third = second+weight*d*d, third+weight*d*d*d
	}
	return third / (second * math.Sqrt(second))
}
