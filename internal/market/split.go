package market

import (
	"fmt"
	"math"
	"time"
)

// splitRatios are the ratios in which shares are commonly split or joined.
var splitRatios = [][2]float64{
	{3, 2}, {2, 1}, {5, 2}, {3, 1}, {4, 1}, {5, 1}, {6, 1}, {7, 1}, {8, 1}, {10, 1}, {12, 1}, {15, 1},
	{20, 1}, {25, 1}, {30, 1}, {40, 1}, {50, 1}, {100, 1},
}

const (
	// minSplit is a little under ln(3/2), the least move that a split makes.
	minSplit = 0.35
	// A price moves overnight besides: by up to splitScales of its scale, within
	// these shares of itself. The more slack, the more crashes would pass for splits.
	splitScales, minSplitSlack, maxSplitSlack = 3, 0.02, 0.05
	// overnight is the least time that a split takes.
	overnight = 3 * time.Hour
)

// Split is a ratio of new shares to old. The zero value is none.
type Split struct{ New, Old float64 }

func (s Split) String() string { return fmt.Sprintf("%g:%g", s.New, s.Old) }

// Return is the log return that the split makes.
func (s Split) Return() float64 { return math.Log(s.Old / s.New) }

// PossibleSplit returns the split that would explain a log return over a length of time,
// given the size that is expected of it. A price alone cannot tell one from a crash.
func PossibleSplit(r float64, over time.Duration, expected float64) (s Split, possible bool) {
	if math.Abs(r) < minSplit || over < overnight {
		return s, false
	}
	slack := min(max(splitScales*expected, minSplitSlack), maxSplitSlack)
	for _, ratio := range splitRatios {
		if s = (Split{ratio[0], ratio[1]}); math.Abs(r-s.Return()) <= slack {
			return s, true
		}
		if s = (Split{ratio[1], ratio[0]}); s.New == 1 && math.Abs(r-s.Return()) <= slack { // shares are joined only in whole numbers
			return s, true
		}
	}
	return Split{}, false
}

// LegSplit tells a pair's rules that one leg has moved as a split would, and that the
// spread goes on as if it was one.
type LegSplit struct {
	Leg    string
	Return float64
	Split  Split
}

// Percent gives the size of a log return in words, such as "1.8%".
func Percent(r float64) string {
	switch percent := 100 * math.Abs(math.Expm1(r)); {
	case percent < 1:
		return fmt.Sprintf("%.2g%%", percent)
	case r < 0 && percent > 99.9:
		return "over 99.9%"
	default:
		return fmt.Sprintf("%.1f%%", percent)
	}
}
