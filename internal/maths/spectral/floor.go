package spectral

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/maths/rank"
)

const (
	// A floor is found for parts of at least minPart lines, from a sample of maxSample.
	// It slopes most at low frequencies, so a part is a partShare-th of all below it.
	minPart, maxSample, partShare = 48, 63, 3
	// quietest is about the rounding error of an FFT, for values of size 1.
	quietest = 1e-24
)

// Floor sets dst to the mean power of the noise about each line, which is the lines'
// median over ln 2. Over that floor, lines of noise are exponential with mean 1.
func Floor(dst, power []float64) {
	middle, level := 0, 0.0 // of the part before
	for from := 0; from < len(power); {
		to := from + max(minPart, from/partShare)
		if len(power)-to < minPart {
			to = len(power)
		}
		nextMiddle, nextLevel := (from+to)/2, max(medianOfSample(power[from:to]), quietest)/math.Ln2
		if from == 0 {
			level = nextLevel
		}
		step := (nextLevel - level) / float64(nextMiddle-middle)
		for k := middle; k < nextMiddle; k++ {
			dst[k] = level + step*float64(k-middle)
		}
		from, middle, level = to, nextMiddle, nextLevel
	}
	for k := middle; k < len(power); k++ {
		dst[k] = level
	}
}

// FloorAbout returns the floor of the lines about one, which follows a broad resonance
// more closely than [Floor] does.
func FloorAbout(power []float64, k int) float64 {
	near := power[max(k-minPart/2, FirstLine):min(k+minPart/2, len(power))]
	return max(medianOfSample(near), quietest) / math.Ln2
}

func medianOfSample(part []float64) float64 {
	var buffer [maxSample]float64
	sample := buffer[:min(len(part), maxSample)]
	stride := float64(len(part)) / float64(len(sample))
	for j := range sample {
		sample[j] = part[int(float64(j)*stride)]
	}
	return rank.Select(sample, len(sample)/2)
}

// Peak is a tone in a spectrum.
type Peak struct {
	Line      float64 // its place, between lines
	Power     float64 // of its highest line
	OverFloor float64 // the same, over the floor
}

// Peaks appends the highest peaks from a line on that stand some times over the
// floor, the highest first, until dst is full.
func Peaks(dst []Peak, power, floor []float64, from int, times float64) []Peak {
	for k := from; k < len(power)-1; k++ {
		p := power[k]
		if p < times*floor[k] || p <= power[k-1] || p < power[k+1] {
			continue
		}
		if len(dst) < cap(dst) {
			dst = append(dst, Peak{})
		} else if p <= dst[len(dst)-1].Power {
			continue
		}
		at := len(dst) - 1
		for ; at > 0 && dst[at-1].Power < p; at-- {
			dst[at] = dst[at-1]
		}
		dst[at] = Peak{Summit(power, k), p, p / floor[k]}
	}
	return dst
}

// Summit returns the place, between lines, of the tone whose highest line is k:
// the top of a parabola through the logarithms of three powers.
func Summit(power []float64, k int) float64 {
	if k < 1 || k+1 >= len(power) || power[k-1] <= 0 || power[k+1] <= 0 {
		return float64(k)
	}
	left, top, right := math.Log(power[k-1]), math.Log(power[k]), math.Log(power[k+1])
	if left > top || right > top || left+right == 2*top {
		return float64(k)
	}
	return float64(k) + (left-right)/(2*(left-2*top+right))
}

// Highest returns the highest line within reach of a place, or 0 if there is none.
func Highest(power []float64, place, reach float64) (top int) {
	for k := max(int(math.Round(place-reach)), 1); k <= min(int(math.Round(place+reach)), len(power)-1); k++ {
		if top == 0 || power[k] > power[top] {
			top = k
		}
	}
	return top
}

// TonePower returns the whole power of the tone whose highest line is k. The lines
// next to that hold all but 2% of the rest.
func TonePower(power []float64, k int) float64 {
	return power[max(k-1, 0)] + power[k] + power[min(k+1, len(power)-1)]
}
