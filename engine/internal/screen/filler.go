package screen

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/rolling"
)

const (
	// A series has shown how it moves once it has changed this often.
	minMoves = 20
	// runMemory is the number of runs that their mean length is taken over.
	runMemory = 64
	// A run counts as at most maxPull times that mean, so that filler cannot pass for the rule.
	maxPull = 4
	// unevenFactor is how much longer a run must be if its times are irregular.
	unevenFactor = 5
	// For this many moves after filler, a run is dropped as soon as chance would
	// give it less often than waryChance.
	waryMoves, waryChance = 5000, 1e-3
	// minFiller is the share of a window from which filler moves α by about its
	// standard error.
	minFiller = 0.01
)

// Filler finds long runs of one carried-forward value, in a series that otherwise moves.
type Filler struct {
	Time    int64   `cbor:"Time"`
	Step    int64   `cbor:"Step"`
	Value   float64 `cbor:"Value"`
	Length  int64   `cbor:"Length"`  // of the present run
	Uneven  int64   `cbor:"Uneven"`  // its values that came off the beat
	Counted int64   `cbor:"Counted"` // how much of it the tallies hold
	Moves   int64   `cbor:"Moves"`
	Mean    float64 `cbor:"Mean"`  // length of a run that is not filler
	Early   int64   `cbor:"Early"` // the longest run before minMoves
	WaryTo  int64   `cbor:"WaryTo"`

	// Flat counts, for each day of the week, the latest values on it in a row that were ties.
	Flat [7]int8 `cbor:"Flat,omitzero"`

	Stuck   float64 `cbor:"Stuck"` // the value of the latest filler
	Kept    tally   `cbor:"Kept"`
	Dropped tally   `cbor:"Dropped"`
}

// long reports whether a run is too long for chance. Real prices stand still in
// spells, so the bound is far above that of independent ties: 10 for a series
// without ties, 45 if one value in five is a tie, and 180 if half are.
func (f *Filler) long(length int64) bool {
	return float64(length) >= 10*f.Mean*f.Mean*f.Mean+100*(f.Mean-1)
}

// clocked reports whether the present run comes by the clock, as filler does. Trades that
// take up one large order do not.
func (f *Filler) clocked() bool { return f.Uneven*8 <= f.Length }

func (f *Filler) tooLong() bool {
	return f.clocked() && f.long(f.Length) || f.long(f.Length/unevenFactor)
}

// Add takes a value after bars and before transforms, and reports whether to drop
// it, which it does only if it may. now is the series' window.
func (f *Filler) Add(at int64, x float64, mayDrop bool, now rolling.Range) (drop bool) {
	step, before := at-f.Time, f.Step
	f.Time, f.Step = at, step
	if f.closedDay(at, step, x) && mayDrop {
		f.Dropped.add(1, now)
		return true
	}
	if x != f.Value || f.Length == 0 {
		f.move(x, now)
		return false
	}
	if f.Length++; !steady(step, before) {
		f.Uneven++
	}
	long := f.Moves >= minMoves && f.tooLong()
	if long {
		f.Stuck, f.WaryTo = x, f.Moves+waryMoves
	}
	drop = mayDrop && (long || f.clocked() && f.Moves < f.WaryTo && math.Pow(1-1/f.Mean, float64(f.Length-1)) < waryChance)
	if drop {
		f.Dropped.add(1, now)
		f.Counted++
	}
	if kept := f.Length - 1 - f.Counted; long && kept > 0 {
		f.Kept.add(kept, now)
		f.Counted += kept
	}
	return drop
}

// closedDay reports whether a coarse bar is a tie on a day of the week that has lately had
// nothing else, as a weekend that is filled forward has. Such a run is too short to be long.
func (f *Filler) closedDay(at, step int64, x float64) bool {
	const day, coarse, enough = int64(24 * time.Hour), int64(4 * time.Hour), 2
	if step < coarse || step > 2*day || f.Length == 0 {
		return false
	}
	flat := &f.Flat[(at/day%7+7)%7]
	if x != f.Value {
		*flat = 0
		return false
	}
	*flat = min(*flat+1, math.MaxInt8-1)
	return int64(*flat) >= enough*max(day/step, 1) && slices.Contains(f.Flat[:], 0) && f.Mean < 2
}

// Unlikely reports whether the present run is already rare for chance, though not yet long.
// It suits a reader that loses little by passing over a true tie.
func (f *Filler) Unlikely() bool {
	const rare = 0.02
	return f.Length > 1 && f.Moves >= minMoves && math.Pow(1-1/f.Mean, float64(f.Length-1)) < rare
}

// move ends a run, and begins one of x.
func (f *Filler) move(x float64, now rolling.Range) {
	switch {
	case f.Moves < minMoves:
		f.learn(now)
	case f.Length == 1:
		f.Mean += (1 - f.Mean) * (1.0 / runMemory)
	case !f.long(f.Length):
		f.Mean += (min(float64(f.Length), maxPull*f.Mean) - f.Mean) * (1.0 / runMemory)
	}
	f.Moves++
	f.Value, f.Length, f.Uneven, f.Counted = x, 1, 0, 0
}

// learn takes one of the first runs, which can be judged only after the last of them.
func (f *Filler) learn(now rolling.Range) {
	if f.Length == 0 {
		f.Mean = 1
		return
	}
	f.Mean += (min(float64(f.Length), maxPull*f.Mean) - f.Mean) / float64(f.Moves+1)
	if f.Length > f.Early {
		f.Early, f.Stuck = f.Length, f.Value
	}
	if f.Moves == minMoves-1 && f.long(f.Early) {
		f.Kept.add(f.Early-1, now)
		f.WaryTo = f.Moves + waryMoves
	}
}

// Append appends the finding that stands for a window, if there is one.
func (f *Filler) Append(dst []Finding, now rolling.Range) []Finding {
	kept, dropped := f.Kept.rate(now), f.Dropped.rate(now)
	share := (kept + dropped) / (1 + dropped)
	if share < minFiller {
		return dst
	}
	fate := "have the source send nothing while it has no new value, and set max_gap"
	if dropped > 0 {
		fate = "their returns are dropped once a run is too long for chance"
	}
	found := Finding{Code: Repeats, SparesForecasts: true, Message: fmt.Sprintf(
		"%s of the values are long runs of one value, such as %s, which is filler and not calm: %s", percent(share), exact(f.Stuck), fate)}
	if kept >= 2*minFiller {
		found.Spoils = "filler is among the values"
	}
	return append(dst, found)
}
