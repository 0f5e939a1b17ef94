// Package stamps finds a sensor's even rate behind uneven times on its readings: times
// that are coarser than the rate, or that tell when a buffer was read.
package stamps

import (
	"slices"
	"time"
)

// LongestPause is the longest that a logger is taken to leave a sensor unread, or its
// clock to stand. A longer one lies between two recordings.
const LongestPause = 2 * time.Second

const (
	// A survey covers this long, so that a read's lateness of 10 ms is 0.3% of it,
	// and at least so many stamps, of which the first and the last are cut short.
	enoughTime, enoughStamps = 3 * time.Second, 5
	enoughOtherStamps        = 12 // so many seconds of trades never have equal counts by chance
	mostStamps, mostGaps     = 8192, 2

	// A burst of this many readings at even steps is a snapshot, and no buffer.
	shortestSnapshot = 100
)

// Survey is the stamps of successive readings.
type Survey struct {
	Times  []int64 `cbor:"Times"`  // each differs from the one before
	Counts []int   `cbor:"Counts"` // of the readings that have each
	Span   int64   `cbor:"Span"`   // without the gaps
	Gaps   int     `cbor:"Gaps"`   // steps back, and pauses that are too long
}

// Add takes the next reading's stamp.
func (s *Survey) Add(at int64) {
	if n := len(s.Times); n > 0 {
		switch step := at - s.Times[n-1]; {
		case step == 0:
			s.Counts[n-1]++
			return
		case isGap(step):
			s.Gaps++
		default:
			s.Span += step
		}
	}
	s.Times, s.Counts = append(s.Times, at), append(s.Counts, 1)
}

func isGap(step int64) bool { return step < 0 || step > int64(LongestPause) }

// IsEmpty reports whether nothing has been added.
func (s *Survey) IsEmpty() bool { return len(s.Times) == 0 }

// Stamps returns the number of different stamps.
func (s *Survey) Stamps() int { return len(s.Times) }

// Readings returns the number of readings.
func (s *Survey) Readings() (n int) {
	for _, count := range s.Counts {
		n += count
	}
	return n
}

// IsComplete reports whether more stamps would tell no more.
func (s *Survey) IsComplete(isSensor bool) bool {
	enough := len(s.Times) >= enoughOtherStamps || isSensor && len(s.Times) >= enoughStamps
	return s.Span >= int64(enoughTime) && enough || len(s.Times) >= mostStamps || s.Gaps >= mostGaps
}

// Clone returns a survey that shares nothing with s.
func (s Survey) Clone() Survey {
	s.Times, s.Counts = slices.Clone(s.Times), slices.Clone(s.Counts)
	return s
}

// Finding is what a survey shows.
type Finding struct {
	Rate  float64 // readings a second; 0 if the stamps are best taken as they are
	Pause float64 // the usual nanoseconds from one burst of readings to the next
	Span  float64 // the nanoseconds over which the rate was measured
	Doubt Doubt
}

// Measure looks for an even rate. Unless the series is known to be a sensor's, that
// takes about as many readings under each stamp, as trades never have.
func (s *Survey) Measure(isSensor bool) Finding {
	pause := s.usualPause()
	b := s.bursts(pause)
	size := float64(b.readings) / float64(b.count)
	found := Finding{Rate: float64(b.readings) * 1e9 / float64(b.span), Pause: float64(pause), Span: float64(b.span)}
	const (
		fewestShared = 8   // readings under one stamp, more than several sources would give
		mostlySingle = 1.2 // below this, a shared stamp is an accident
		slowest      = 10  // readings a second
	)
	switch shared := b.busy == 0; {
	case b.count == 0:
		if most := slices.Max(s.Counts); isSensor && most >= fewestShared && s.Gaps > 0 {
			return Finding{Doubt: Doubt{Kind: NoRate}}
		}
	case !isSensor:
		if shared && b.count > 2 && size >= fewestShared && float64(b.largest-b.smallest) <= 1+size/20 {
			return found
		}
	case size < mostlySingle:
		return s.measureStalls(pause)
	case found.Rate < slowest && size < fewestShared:
	case shared:
		return found
	case 4*b.busy > b.span: // the pauses are too short to be waits for a buffer
		return s.measureStalls(b.busy / int64(max(b.readings-b.count, 1)))
	case size < shortestSnapshot || 4*b.unsteady > b.readings:
		found.Doubt = Doubt{Kind: Bursts, Rate: found.Rate}
		return found
	}
	return Finding{}
}

// usualPause returns the step in which a moment taken at random most likely falls: the
// median of the steps, each weighted by its length.
func (s *Survey) usualPause() int64 {
	var steps []int64
	for i := 1; i < len(s.Times); i++ {
		if step := s.Times[i] - s.Times[i-1]; !isGap(step) {
			steps = append(steps, step)
		}
	}
	slices.Sort(steps)
	var below int64
	for _, step := range steps {
		if below += step; 2*below >= s.Span {
			return step
		}
	}
	return 0
}

// bursts sums up the whole bursts: the readings from one usual pause to the next.
type bursts struct {
	count, readings   int
	smallest, largest int
	span, busy        int64 // with the pause before each, and without
	unsteady          int   // readings whose step differs from the one before by over a quarter
}

func (s *Survey) bursts(pause int64) (all bursts) {
	var open bursts // it has a count of 1 if a usual pause began it
	var before int64
	for i := 1; i < len(s.Times); i++ {
		step := s.Times[i] - s.Times[i-1]
		if isGap(step) || 2*step >= pause {
			usual := !isGap(step) && 10*step < 19*pause // twice as long is a burst lost
			if open.count == 1 && !isGap(step) {
				all.add(open)
			}
			if open, before = (bursts{span: step, readings: s.Counts[i]}), 0; usual {
				open.count = 1
			}
			continue
		}
		open.span, open.busy, open.readings = open.span+step, open.busy+step, open.readings+s.Counts[i]
		if open.unsteady += s.Counts[i] - 1; before > 0 && 4*max(step-before, before-step) > before {
			open.unsteady++
		}
		before = step
	}
	return all
}

func (b *bursts) add(one bursts) {
	if b.count == 0 {
		b.smallest = one.readings
	}
	b.smallest, b.largest = min(b.smallest, one.readings), max(b.largest, one.readings)
	b.count, b.readings, b.unsteady = b.count+1, b.readings+one.readings, b.unsteady+one.unsteady
	b.span, b.busy = b.span+one.span, b.busy+one.busy
}

// measureStalls finds the rate of a reader that falls behind now and then. It catches
// up after each pause, whereas one that has lost readings goes on at the usual step.
func (s *Survey) measureStalls(usual int64) Finding {
	const stallSteps = 8
	var stalls, losses int
	var longest int64
	for i := 1; i < len(s.Times); i++ {
		step := s.Times[i] - s.Times[i-1]
		if isGap(step) || usual == 0 {
			return Finding{}
		}
		if step <= stallSteps*usual {
			continue
		}
		soon := 0 // the readings within a quarter of the pause after it
		for k := i; k < len(s.Times) && 4*(s.Times[k]-s.Times[i]) <= step; k++ {
			soon += s.Counts[k]
		}
		if int64(2*soon)*usual > step {
			stalls, longest = stalls+1, max(longest, step)
		} else if 4*(s.Times[len(s.Times)-1]-s.Times[i]) > step {
			losses++
		}
	}
	if stalls <= losses {
		return Finding{}
	}
	return Finding{Rate: float64(s.Readings()-1) * 1e9 / float64(s.Span), Pause: float64(longest), Span: float64(s.Span)}
}
