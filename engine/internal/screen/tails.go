package screen

import (
	"fmt"
	"math"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/rolling"
)

// A stable law can be skewed only by having a heavy tail. So on bounded, skewed
// data the likelihood buys its skewness with a low α, and a tail that is not there.
const (
	// lowAlpha is the α below which a fit claims a tail that matters.
	lowAlpha = 1.9
	// lowBeta is the β below which skewness cannot be what lowered α.
	lowBeta = 0.3
	// minMissing is the number of values that the fitted law must put beyond the
	// data's extremes. If the law were true, there would be none once in e⁶ = 400.
	minMissing = 6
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

// Tails says whether a window's fitted α claims a tail that the data does not have.
type Tails struct {
	Light    bool    `cbor:"Light"`
	Kurtosis float64 `cbor:"Kurtosis"`
	Due      int64   `cbor:"Due"` // the seq from which the window is looked at again
}

// Review takes the law that was fitted to a window. It passes over the values only
// if the law is heavy and skewed, and a quarter of them are new.
func (t *Tails) Review(w *rolling.Window, law stable.Law) {
	if law.Alpha >= lowAlpha || math.Abs(law.Beta) < lowBeta {
		*t = Tails{}
		return
	}
	now := w.Range()
	if now.To < t.Due {
		return
	}
	values := w.Values(now)
	s := shapeOf(values)
	t.Due, t.Kurtosis = now.To+int64(len(values)/4), s.kurtosis
	// Once given, the warning stands for as long as the shape does.
	t.Light = s.bounded() && (t.Light || float64(len(values))*(law.CDF(s.least)+law.Survival(s.most)) >= minMissing)
}

// Append appends the finding, if there is one.
func (t *Tails) Append(dst []Finding) []Finding {
	if !t.Light {
		return dst
	}
	return append(dst, Finding{
		Code: LightTails, Spoils: "the data has no heavy tail",
		Message: fmt.Sprintf("the values are skewed but have no heavy tail (kurtosis %.1f, where a Gaussian has 3): "+
			"the low alpha only reflects their skewness, and rules read it as 2", t.Kurtosis),
	})
}

// Bounded reports whether values are skewed and have no heavy tail.
func Bounded(values []float64) bool { return shapeOf(values).bounded() }

// shape describes values without their glitches. It is zero if they have too many.
type shape struct {
	count              float64
	skewness, kurtosis float64
	least, most        float64
	swings             int
}

// bounded places the shape among Pearson's laws, which are bounded on both sides
// below the gamma laws' line, kurtosis = 3 + 1.5·skewness². It must be below by
// twice the standard error that a Gaussian's kurtosis has, √(24/n).
func (s shape) bounded() bool {
	return s.swings >= minSwings && math.Abs(s.skewness) >= minSkewness &&
		s.kurtosis+2*math.Sqrt(24/s.count) < min(3+1.5*s.skewness*s.skewness, maxKurtosis)
}

func shapeOf(values []float64) shape {
	mean, deviation := meanAndDeviation(values)
	if !(deviation > 0) || math.IsInf(deviation, 0) {
		return shape{}
	}
	var m1, m2, m3, m4, least, most float64
	glitches, swings, high, unit := 0, 0, false, 1/deviation
	for _, x := range values {
		z := (x - mean) * unit
		zz := z * z
		if zz > glitchDeviations*glitchDeviations {
			if glitches++; glitches > 1+len(values)/glitchEvery {
				return shape{}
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
	return shape{
		count:    n,
		skewness: (m3 - 3*m1*m2 + 2*m1*m1*m1) / (variance * math.Sqrt(variance)),
		kurtosis: (m4 - 4*m1*m3 + 6*m1*m1*m2 - 3*m1*m1*m1*m1) / (variance * variance),
		least:    mean + least*deviation, most: mean + most*deviation, swings: swings,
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
