// Package shape tells bounded, skewed data from heavy-tailed data by its moments.
package shape

import "math"

const (
	// A value beyond this many standard deviations is a glitch, of which a sensor
	// may have one in glitchEvery samples and still count as bounded.
	glitchDeviations, glitchEvery = 4, 500
	// minSwings is how often data must go from high to low to show its bounds. A
	// stretch of a wandering path looks bounded too, but swings only a few times.
	minSwings = 20
	// minSkewness is about the least that makes a fit of bounded data leave α = 2.
	minSkewness = 0.3
	// maxKurtosis is that of a beta(1, 10) law, which is nearly exponential.
	maxKurtosis = 5.8
)

// Shape describes values without their glitches. It is zero if they have too many.
type Shape struct {
	count              float64
	skewness, Kurtosis float64
	Least, Most        float64
	swings             int
}

// Bounded reports whether the values are skewed and have no heavy tail.
//
// It places the shape among Pearson's laws, which are bounded on both sides
// below the gamma laws' line, kurtosis = 3 + 1.5·skewness². It must be below by
// twice the standard error that a Gaussian's kurtosis has, √(24/n).
func (s Shape) Bounded() bool {
	return s.swings >= minSwings && math.Abs(s.skewness) >= minSkewness &&
		s.Kurtosis+2*math.Sqrt(24/s.count) < min(3+1.5*s.skewness*s.skewness, maxKurtosis)
}

// Of describes values.
func Of(values []float64) Shape {
	mean, deviation := meanAndDeviation(values)
	if !(deviation > 0) || math.IsInf(deviation, 0) {
		return Shape{}
	}
	var m1, m2, m3, m4, least, most float64
	glitches, swings, high, unit := 0, 0, false, 1/deviation
	for _, x := range values {
		z := (x - mean) * unit
		zz := z * z
		if zz > glitchDeviations*glitchDeviations {
			if glitches++; glitches > 1+len(values)/glitchEvery {
				return Shape{}
			}
			continue
		}
		m1, m2, m3, m4 = m1+z, m2+zz, m3+zz*z, m4+zz*zz
		least, most = min(least, z), max(most, z)
		if swings < minSwings && zz > 0.25 && (z > 0) != high { // half a deviation out, on the other side
			swings, high = swings+1, !high
		}
	}
	n := float64(len(values) - glitches)
	m1, m2, m3, m4 = m1/n, m2/n, m3/n, m4/n
	variance := m2 - m1*m1
	return Shape{
		count:    n,
		skewness: (m3 - 3*m1*m2 + 2*m1*m1*m1) / (variance * math.Sqrt(variance)),
		Kurtosis: (m4 - 4*m1*m3 + 6*m1*m1*m2 - 3*m1*m1*m1*m1) / (variance * variance),
		Least:    mean + least*deviation, Most: mean + most*deviation, swings: swings,
	}
}

func meanAndDeviation(values []float64) (mean, deviation float64) {
	if len(values) == 0 {
		return 0, 0
	}
	var sum, squares float64
	for _, x := range values {
		d := x - values[0] // so that a large offset costs no precision
		sum, squares = sum+d, squares+d*d
	}
	n := float64(len(values))
	return values[0] + sum/n, math.Sqrt(squares/n - sum/n*sum/n)
}
