package spectral

import (
	"math"
	"slices"
)

const (
	// A spectrum's floor slopes, so it is found for each of floorParts parts, but
	// from no fewer than minPart lines, and from a sample of maxPart at most.
	floorParts, minPart, maxPart = 8, 48, 63
)

// OverFloor replaces each line's power with its ratio to the floor: the mean power
// of the noise about it, which is their median over ln 2. Lines of noise are then
// exponential with mean 1.
func OverFloor(power []float64) {
	parts := min(max(len(power)/minPart, 1), floorParts)
	for i := range parts {
		part := power[i*len(power)/parts : (i+1)*len(power)/parts]
		var buffer [maxPart]float64
		sample := buffer[:min(len(part), maxPart)]
		for j := range sample {
			sample[j] = part[j*len(part)/len(sample)]
		}
		slices.Sort(sample)
		const quietest = 1e-24 // about the rounding error of an FFT, for values of size 1
		perFloor := math.Ln2 / max(sample[len(sample)/2], quietest)
		for k := range part {
			part[k] *= perFloor
		}
	}
}
