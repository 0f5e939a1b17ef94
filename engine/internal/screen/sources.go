package screen

import (
	"math"
	"math/bits"
	"slices"

	"github.com/ouwatch/ouwatch/internal/base/packed"
	"github.com/ouwatch/ouwatch/rolling"
)

const (
	// A probe is probeRows successive readings. One is taken in every probeEvery,
	// and at once when the one before disagrees with what is believed.
	probeRows, probeEvery = 64, 512
	// flank is the number of readings on each side of a gap that it is measured
	// against, and minSide the least that a source must have in a probe.
	flank, minSide = 8, 5
	// minSwitches is how often the readings must cross a gap. A signal that dwells on
	// two levels crosses it too, but with times that only ever advance.
	minSwitches, minSwitchesInTime = 9, 4
	// maxSources is the most that can be told to take turns within a probe.
	maxSources = probeRows / 4
)

// SeveralSources is what spoils the fits of a mixed series.
const SeveralSources = "several sources share the series"

// Sources finds several sources under one name, from their values and times alone.
type Sources struct {
	Values packed.Floats `cbor:"Values"` // of the probe being taken
	Stalls uint64        `cbor:"Stalls"` // bit i is set if its i-th time did not advance
	Time   int64         `cbor:"Time"`   // of its latest reading
	Skip   int           `cbor:"Skip"`   // readings until the next probe

	Mixed    bool  `cbor:"Mixed"`    // what is believed: two probes in succession change it
	Doubting bool  `cbor:"Doubting"` // the last probe disagreed
	Seen     tally `cbor:"Seen"`
}

// Add takes a reading, before bars and transforms. now is the series' window.
func (s *Sources) Add(at int64, timed bool, x float64, now rolling.Range) {
	if s.Skip > 0 {
		s.Skip--
		return
	}
	if timed && len(s.Values) > 0 && at <= s.Time {
		s.Stalls |= 1 << len(s.Values)
	}
	if s.Values, s.Time = append(s.Values, x), at; len(s.Values) < probeRows {
		return
	}
	probe := (*[probeRows]float64)(s.Values)
	mixed := takeTurns(probe, s.Stalls) || lieApart(probe, s.Stalls)
	s.Values, s.Stalls = s.Values[:0], 0
	if s.Doubting = mixed != s.Mixed && !s.Doubting; s.Doubting {
		return
	}
	s.Mixed, s.Skip = mixed, probeEvery-probeRows
	if mixed {
		s.Seen.add(1, now)
	}
}

// takeTurns reports whether every time comes equally often, and the readings in one
// place among them differ from those in another, in level or in spread.
func takeTurns(x *[probeRows]float64, stalls uint64) bool {
	var starts []int // of the times
	for i := 1; i < probeRows && stalls != 0; i++ {
		if stalls>>i&1 == 0 {
			starts = append(starts, i)
		}
	}
	if len(starts) < 3 {
		return false
	}
	sources := starts[1] - starts[0]
	for i := 1; i < len(starts); i++ {
		if starts[i]-starts[i-1] != sources || sources < 2 || sources > maxSources {
			return false
		}
	}
	var level, spread signTest
	for i := sources + 1; i < probeRows; i++ {
		own := math.Abs(x[i] - x[i-sources])
		level.add(math.Abs(x[i]-x[i-1]) - own)
		if (i-starts[0]-1)%sources == 0 {
			spread.add(math.Abs(x[i-1]-x[i-1-sources]) - own)
		}
	}
	const significant = 3.5
	return level.score() > significant || math.Abs(spread.score()) > significant
}

// signTest counts differences that one source would give either sign as often.
type signTest struct{ signs, count float64 }

func (t *signTest) add(difference float64) {
	if difference != 0 {
		t.signs, t.count = t.signs+math.Copysign(1, difference), t.count+1
	}
}

// score is in standard deviations.
func (t *signTest) score() float64 { return t.signs / math.Sqrt(max(t.count, 1)) }

// lieApart reports whether the readings keep crossing a gap that is far wider than
// their spread on either side of it.
func lieApart(x *[probeRows]float64, stalls uint64) bool {
	sorted := *x
	slices.Sort(sorted[:])
	at := minSide
	for i := minSide; i <= probeRows-minSide; i++ {
		if sorted[i]-sorted[i-1] > sorted[at]-sorted[at-1] {
			at = i
		}
	}
	gap := sorted[at] - sorted[at-1]
	below, above := sorted[:at], sorted[at:]
	slices.Reverse(below)
	if gap <= 1.5*(flankWidth(below)+flankWidth(above)) {
		return false
	}
	switches, stalled, last, longestStay := 0, 0, 0, 0
	for i := 1; i < probeRows; i++ {
		if (x[i] >= above[0]) != (x[i-1] >= above[0]) {
			switches, stalled = switches+1, stalled+int(stalls>>i&1)
			last, longestStay = i, max(longestStay, i-last)
		}
	}
	// A coarse clock stalls everywhere, and not just where the source changes.
	if switches >= minSwitchesInTime && 3*stalled >= switches && 2*stalled >= bits.OnesCount64(stalls) {
		return true
	}
	balanced := min(len(below), len(above)) >= probeRows/4 // as a wave is about its widest gap
	return switches >= minSwitches && (!balanced || !isWave(x, switches, longestStay, gap))
}

// isWave reports whether a sine wave explains the crossings of a gap: one whose
// period is a whole number of samples keeps to a few levels too. With a period of
// two or three, nothing tells it from sources that take turns.
func isWave(x *[probeRows]float64, switches, longestStay int, gap float64) bool {
	const minPeriod = 3.5
	period := 2 * float64(probeRows-1) / float64(switches)
	if period < minPeriod || float64(longestStay) > period+1 {
		return false
	}
	// For a sine wave, xₜ − 2·cos(ω)·xₜ₋₁ + xₜ₋₂ is constant.
	var rest [probeRows - 2]float64
	weight := 2 * math.Cos(2*math.Pi/period)
	for i := range rest {
		rest[i] = x[i] - weight*x[i+1] + x[i+2]
	}
	slices.Sort(rest[:])
	return rest[len(rest)-1-flank]-rest[flank] < 1.5*gap // sources in any order give twice the gap or more
}

// flankWidth returns the spread of one side of a gap, given its readings from the
// gap outwards. It passes over the nearest, which may be an outlier. A side needs
// several values: one alone is a sentinel, or a step of rounded data.
func flankWidth(side []float64) float64 {
	first := side[1]
	for i := 2; i < len(side); i++ {
		if i >= min(flank, len(side))-1 && side[i] != first {
			return math.Abs(side[i] - first)
		}
	}
	return math.Inf(1)
}

// Append appends the finding that stands for a window, if there is one.
func (s *Sources) Append(dst []Finding, now rolling.Range) []Finding {
	if !s.Mixed && s.Seen.rate(now) == 0 {
		return dst
	}
	return append(dst, Finding{
		Code: MixedSeries, Spoils: SeveralSources,
		Message: "the readings jump to and fro between separate levels, as when several sources share one name: " +
			"give each its own subject, or name the field that tells them apart with key, or --key-column",
	})
}
