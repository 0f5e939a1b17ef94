package rolling

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/maths/rank"
)

// centreAndSpread returns the median and a spread near the scale of a stable
// law. The spread is a trimmed mean of deviations: unlike a quantile it does
// not jump between the steps of rounded data. It is 0 only for constant data.
func centreAndSpread(values []float64) (centre, spread float64) {
	scratch := scratchPool.Get().(*[]float64)
	defer scratchPool.Put(scratch)
	*scratch = append((*scratch)[:0], values...)
	x, half, trim := *scratch, len(values)/2, len(values)/20
	centre = rank.Select(x, half)
	rank.Select(x[:half], trim)
	rank.Select(x[half:], len(x)-half-1-trim)
	if spread = meanDeviation(x[trim:len(x)-trim], centre); spread == 0 {
		spread = meanDeviation(values, centre)
	}
	return centre, spread
}

func meanDeviation(values []float64, centre float64) float64 {
	sum, weight := 0.0, 1/float64(len(values))
	for _, v := range values {
		sum += math.Abs(v-centre) * weight
	}
	return sum
}
