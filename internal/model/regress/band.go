package regress

import (
	"sync"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
)

var distributions = sync.Pool{New: func() any { return new(stable.Distribution) }}

// Reach returns the size, in scales, that symmetric stable noise exceeds upwards with a
// probability of 1% or more. It reads a table, as a forecast is made at every hop.
func Reach(alpha, probability float64) float64 {
	const (
		farthest = 2048 // beyond the 1% point at the lowest α
		halvings = 26   // which leave an error of 3e-5
	)
	law := distributions.Get().(*stable.Distribution)
	defer distributions.Put(law)
	law.Set(alpha, 0)
	below, above := 0.0, float64(farthest)
	for range halvings {
		middle := (below + above) / 2
		if _, upper := law.Tails(middle); upper > probability {
			below = middle
		} else {
			above = middle
		}
	}
	return above
}
