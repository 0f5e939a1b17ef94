package spectral

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ouwatch/ouwatch/internal/maths/rank"
)

const (
	// clipSizes is where values are clipped, in their median distance from their
	// median. That is two standard deviations of Gaussian noise.
	clipSizes = 3
	// A stretch is impulsive if its mean square is over impulsiveRatio times that of
	// Gaussian noise with the same median size.
	impulsiveRatio = 1.3
	gaussianMedian = 0.6745 // of the size of a standard Gaussian value
	// medianSample values give a median size to about 5%.
	medianSample = 511
)

// Clipped returns the spectrum of the same values with their impulses clipped, or
// nil if they have none. Noise without a variance then no longer drowns a periodic
// envelope. Release it after use.
func (s *Spectrum) Clipped() *Spectrum {
	var buffer [medianSample]float64
	sample := buffer[:min(len(s.values), medianSample)]
	for j := range sample {
		sample[j] = s.values[j*len(s.values)/len(sample)]
	}
	centre := rank.Select(sample, len(sample)/2)
	for j := range sample {
		sample[j] = math.Abs(sample[j] - centre)
	}
	size := rank.Select(sample, len(sample)/2)
	deviation := size / gaussianMedian / s.Spread
	meanSquare := floats.Dot(s.tapered, s.tapered) / floats.Dot(s.fade, s.fade)
	if size == 0 || meanSquare <= impulsiveRatio*deviation*deviation {
		return nil
	}
	clipped := take(len(s.values))
	low, high := centre-clipSizes*size, centre+clipSizes*size
	for i, v := range s.values {
		clipped.values[i] = min(max(v, low), high)
	}
	clipped.transform(s.rate)
	return clipped
}

// RMS returns that of a band, in the values' unit.
func (s *Spectrum) RMS(b Band) float64 { return s.Spread * math.Sqrt(floats.Sum(s.power[b.From:b.To])) }
