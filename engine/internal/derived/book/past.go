package book

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// The past keeps each of the latest bars, which covers an episode of shock, and then one bar an
// hour, which covers a drawdown and a weekend.
const recentBars, olderBars, olderStep = 96, 48, time.Hour

// moment is the market and its members at the end of a bar.
type moment struct {
	Time  int64     `cbor:"Time"`
	Level float64   `cbor:"Level"`
	Paths []float32 `cbor:"Paths"`
}

// past is what a page about the market's move looks back at.
type past struct {
	Moments []moment `cbor:"Moments"` // oldest first
}

func (p *past) add(at int64, level float64, members []exposure) {
	var spare []float32
	if aged := len(p.Moments) - recentBars; aged > 0 {
		gone := aged // the bar that is no longer recent
		if p.Moments[aged].Time-p.Moments[aged-1].Time >= int64(olderStep) {
			gone = 0
		}
		if gone > 0 || aged >= olderBars {
			spare, p.Moments = p.Moments[gone].Paths[:0], slices.Delete(p.Moments, gone, gone+1)
		}
	}
	for i := range members {
		spare = append(spare, float32(members[i].Path))
	}
	p.Moments = append(p.Moments, moment{at, level, spare})
}

// nearest returns the moment that is nearest to a time, or the zero one if there is none.
func (p *past) nearest(at int64) moment {
	if len(p.Moments) == 0 {
		return moment{}
	}
	distance := func(m moment) float64 { return math.Abs(float64(m.Time) - float64(at)) }
	return slices.MinFunc(p.Moments, func(a, b moment) int { return cmp.Compare(distance(a), distance(b)) })
}

// levelAt returns the market's level at about a time.
func (p *past) levelAt(at int64, otherwise float64) float64 {
	if len(p.Moments) == 0 {
		return otherwise
	}
	return p.nearest(at).Level
}
