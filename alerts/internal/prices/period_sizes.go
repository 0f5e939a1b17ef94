package prices

import (
	"math"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/internal/maths"
)

// periodSizes learns the standard deviation of an ordinary period's return, such as a
// day's, as the median of their realised volatilities (Andersen and Bollerslev, 1998).
type periodSizes struct {
	Past   []float64 `cbor:"Past"` // oldest first
	Median float64   `cbor:"Median"`

	// These are of the open period.
	Started bool    `cbor:"Started"`
	Part    int64   `cbor:"Part"`  // the number of the latest level's part, from 1970
	From    float64 `cbor:"From"`  // the level before that part
	Level   float64 `cbor:"Level"` // the latest
	Squares float64 `cbor:"Squares"`
	Parts   float64 `cbor:"Parts"` // those that moved
}

// add takes a level of the price's path.
func (p *periodSizes) add(at int64, level float64, period time.Duration) {
	part := at / (int64(period) / partsPerPeriod)
	if !p.Started {
		p.Started, p.Part, p.From = true, part, level
	}
	if part != p.Part {
		if r := p.Level - p.From; r != 0 {
			p.Squares, p.Parts = p.Squares+r*r, p.Parts+1
		}
		if part/partsPerPeriod != p.Part/partsPerPeriod {
			p.closePeriod()
		}
		p.Part, p.From = part, p.Level
	}
	p.Level = level
}

// closePeriod divides by the median of a χ² law over its mean (Wilson and Hilferty, 1931),
// so that daily bars and minutes give the same size.
func (p *periodSizes) closePeriod() {
	root := 1 - 2/(9*p.Parts)
	size := math.Sqrt(p.Squares / (root * root * root))
	if p.Squares, p.Parts = 0, 0; !(size > 0) || !maths.Finite(size) {
		return
	}
	p.Past = append(slices.Delete(p.Past, 0, max(len(p.Past)+1-sizeMemory, 0)), size)
	p.Median = max(median(p.Past), median(p.Past[max(len(p.Past)-recentPeriods, 0):]))
}

func median(values []float64) float64 {
	sorted := slices.Clone(values)
	slices.Sort(sorted)
	return sorted[len(sorted)/2]
}
