package screen

import (
	"fmt"

	"github.com/ouwatch/ouwatch/rolling"
)

// Frozen finds a feed of prices that keeps sending one value. It takes the raw readings,
// so it need not wait for bars.
type Frozen struct {
	Runs Filler `cbor:"Runs"`
}

// neverMoved is the readings of one value that show a feed to be frozen from its start.
const neverMoved = 100

// Add takes a reading, and reports whether the feed has just frozen.
func (f *Frozen) Add(at int64, x float64) (froze bool) {
	was := f.Is()
	f.Runs.Add(at, x, false, rolling.Range{})
	return !was && f.Is()
}

// Is reports whether the latest run of one value is too long for chance.
func (f *Frozen) Is() bool {
	r := &f.Runs
	if r.Moves < minMoves {
		return r.Length >= neverMoved*max(r.Early, 1)
	}
	return r.tooLong()
}

// Append appends the finding, if there is one.
func (f *Frozen) Append(dst []Finding) []Finding {
	if !f.Is() {
		return dst
	}
	return append(dst, Finding{Code: FrozenPrice, Message: fmt.Sprintf(
		"the price is frozen at %s: the feed repeats it, which is not calm but silence. The market may be closed, or the source stuck", exact(f.Runs.Value))})
}
