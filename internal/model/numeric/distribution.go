package numeric

import (
	"math"
	"slices"
)

// Distribution is a distribution function that is linear between its points.
type Distribution struct{ x, p []float64 }

// Distribution integrates the density, without its floor, over cells that split
// each step between nodes into parts. Its error is about 1e-3/parts².
func (d *Density) Distribution(parts int) Distribution {
	h, cells := spacing/float64(parts), (len(d.sides[0])-6)*parts
	x := make([]float64, 2*cells+2)
	for i := range cells + 1 {
		distance := math.Exp(d.first + 2*spacing + float64(i)*h)
		x[cells-i], x[cells+1+i] = d.centre-distance, d.centre+distance
	}
	p := make([]float64, len(x))
	for i := 1; i < len(x); i++ {
		middle := (x[i-1] + x[i]) / 2
		density := math.Exp(d.Log(middle)) - d.floor(middle-d.centre)
		if p[i] = p[i-1]; density > 0 {
			p[i] += density * (x[i] - x[i-1])
		}
	}
	for i := range p {
		p[i] /= p[len(p)-1]
	}
	return Distribution{x, p}
}

// Below returns the probability of a value below x.
func (d Distribution) Below(x float64) float64 { return lookUp(d.x, d.p, x) }

// Quantile is the inverse of Below.
func (d Distribution) Quantile(p float64) float64 { return lookUp(d.p, d.x, p) }

func lookUp(from, to []float64, v float64) float64 {
	switch i, _ := slices.BinarySearch(from, v); i {
	case 0:
		return to[0]
	case len(from):
		return to[i-1]
	default:
		return to[i-1] + (to[i]-to[i-1])*(v-from[i-1])/(from[i]-from[i-1])
	}
}
