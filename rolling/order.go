package rolling

import (
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/internal/maths/clock"
)

// Whether a time is believable is judged against the series' own pace, never
// against the wall clock, so that old data at full speed is treated as it was
// when live.
const (
	// Without a grace, a reading may be this many typical steps late.
	lateSteps        = 5
	minLate, maxLate = 5 * time.Second, time.Hour

	// A reading more than this many typical steps ahead must be confirmed.
	aheadSteps = 10
	minAhead   = 10 * time.Minute

	// Later readings vote on one that is in doubt. A step back takes more votes
	// than a step forward: gaps are common, and old data comes in bursts.
	votesForward, votesBack, votesAgainst = 2, 4, 2

	// With no reading left to vote, a gap of this length is still believed.
	lastGap = 31 * 24 * time.Hour

	// maxWaiting bounds the readings that wait out a grace.
	maxWaiting = 100_000
)

// order decides which readings' times to believe.
type order struct {
	Started bool      `cbor:"Started"`
	Latest  int64     `cbor:"Latest"` // the latest time believed
	Step    float64   `cbor:"Step"`   // typical nanoseconds from one time to the next; 0 until known
	Held    []Reading `cbor:"Held"`   // a reading in doubt, and those that came after it
	Climb   climb     `cbor:"Climb"`
}

// verdict is what becomes of a reading.
type verdict int

const (
	undecided verdict = iota
	believed
	rewound // believed, and the clock has stepped back to it
	tooLate
	tooEarly
)

// tolerance returns how late a reading may be, in nanoseconds.
func (o *order) tolerance(grace time.Duration) float64 {
	if grace > 0 {
		return float64(grace)
	}
	return min(max(lateSteps*o.Step, float64(minLate)), float64(maxLate))
}

// horizon returns how far ahead a reading may be without confirmation.
func (o *order) horizon(grace time.Duration) float64 {
	return max(aheadSteps*o.Step, float64(minAhead)) + float64(grace)
}

// fits reports whether a time is believable by itself.
func (o *order) fits(at int64, grace time.Duration) bool {
	d := distance(o.Latest, at)
	if d >= 0 {
		return d <= float64(minAhead) || d <= o.horizon(grace) || !o.Started
	}
	return -d <= o.tolerance(grace) || !o.Started
}

// believe moves the clock on to a time.
func (o *order) believe(at int64) {
	if !o.Started {
		o.Started = true
		o.restart(at)
	}
	o.Climb.add(at)
	if at <= o.Latest {
		return
	}
	o.Step = clock.OfReadings.Learn(o.Step, distance(o.Latest, at))
	o.Latest = at
}

// restart sets the clock to a time, whatever it was.
func (o *order) restart(at int64) { o.Latest, o.Climb = at, climb{Floor: at, Last: at} }

// next decides on the first held reading, and removes it unless it is undecided.
// final says that no more readings will come.
func (o *order) next(grace time.Duration, final bool) (Reading, verdict) {
	if len(o.Held) == 0 {
		return Reading{}, undecided
	}
	r, v := o.Held[0], believed
	switch {
	case o.fits(r.Time, grace):
		if o.mayHaveWrapped(r.Time, grace) {
			v = o.voteOnWrap(final)
		}
	case r.Time > o.Latest:
		v = o.voteAhead(final)
	default:
		v = o.voteBehind(grace, final)
	}
	if v != undecided {
		o.Held = slices.Delete(o.Held, 0, 1)
	}
	return r, v
}

// voteAhead lets each later reading vote for the clock that it is nearer to.
func (o *order) voteAhead(final bool) verdict {
	jump := distance(o.Latest, o.Held[0].Time)
	var pro, contra int
	for _, r := range o.Held[1:] {
		if distance(o.Latest, r.Time) > jump/2 {
			pro++
		} else {
			contra++
		}
	}
	switch {
	case pro >= votesForward:
		return believed
	case contra >= votesAgainst:
		return tooEarly
	case !final:
		return undecided
	case pro > contra, pro == contra && (jump <= float64(lastGap) || o.Step == 0):
		return believed
	}
	return tooEarly
}

// voteBehind counts the later readings that carry on from the held one.
func (o *order) voteBehind(grace time.Duration, final bool) verdict {
	reached, tolerance := o.Held[0].Time, o.tolerance(grace)
	var pro, contra int
	for _, r := range o.Held[1:] {
		onward, behind := distance(reached, r.Time), distance(r.Time, o.Latest)
		if onward >= -tolerance && (behind > tolerance || behind > 0 && onward <= o.horizon(grace)) {
			pro, reached = pro+1, max(reached, r.Time)
		} else {
			contra++
		}
	}
	switch {
	case pro >= votesBack, final && pro > contra:
		return rewound
	case contra >= votesAgainst, final:
		return tooLate
	}
	return undecided
}

// queue keeps readings in order of time while they wait out a grace.
type queue struct {
	Readings []Reading `cbor:"Readings"`
	Head     int       `cbor:"Head"` // those before it have left
}

func (q *queue) len() int { return len(q.Readings) - q.Head }

// add puts r after the readings that are not later than it.
func (q *queue) add(r Reading) {
	if q.Head > q.len() {
		q.Readings, q.Head = slices.Delete(q.Readings, 0, q.Head), 0
	}
	at := len(q.Readings)
	for at > q.Head && q.Readings[at-1].Time > r.Time {
		at--
	}
	q.Readings = slices.Insert(q.Readings, at, r)
}

// next removes the earliest reading, if it is grace before now or room is short.
func (q *queue) next(now int64, grace time.Duration) (r Reading, ok bool) {
	if q.len() == 0 || later(q.Readings[q.Head].Time, grace) > now && q.len() <= maxWaiting {
		return r, false
	}
	q.Head++
	return q.Readings[q.Head-1], true
}
