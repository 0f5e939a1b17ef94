package rule

import (
	"math"
	"time"

	"github.com/ouwatch/ouwatch/internal/maths/clock"
	"github.com/ouwatch/ouwatch/rolling"
)

// Sample is one value as it enters a series' window, after bars and transform.
type Sample struct {
	Seq      int64   `cbor:"Seq"`  // counts from 1
	Time     int64   `cbor:"Time"` // Unix nanoseconds; unused if the series has no times
	Value    float64 `cbor:"Value"`
	AfterGap bool    `cbor:"AfterGap"` // no lag may reach back from this sample
	// Unconfirmed is the logarithm of a bar's close over the price that the latest
	// trades agree on. It is 0 where that is not followed.
	Unconfirmed float64 `cbor:"Unconfirmed,omitempty"`
}

// Position is a place in a series.
type Position struct {
	Seq  int64 `cbor:"Seq"`
	Time int64 `cbor:"Time"`
}

// Series is what the trackers of one series know of it, and their way to raise
// alerts. The monitor keeps it up to date.
type Series struct {
	Watch *Watch
	Name  string
	Timed bool
	// Window holds its latest samples, or is nil if the monitor was not given one.
	Window   *rolling.Window
	Trackers []Tracker // one for each of the watch's checks

	// Shared is what a model lends of its state, up to the latest sample, and Origin what
	// a derived series tells of that sample. Either may be nil.
	Shared, Origin any

	Last, Previous Position
	Pace           clock.Mean
	// Trace is a hash of all values so far. It keeps ids apart when a series
	// starts again from seq 1, without tying them to arrival times.
	Trace uint64
	// Historical says that the samples are past data.
	Historical bool

	// These go by the wall clock.
	Now        time.Time // of the last call of Clock
	Heard      bool      // a message has come since then
	Frozen     bool      `cbor:"-"` // what came since the last Clock had no new time
	HeardAt    time.Time // the last call of Clock that followed a message
	QuietSince time.Time // the same, or the first call since the state was loaded

	raised []Alert // and not yet handed over
}

// Advance moves on to the next sample.
func (s *Series) Advance(next Sample) {
	const fnvPrime = 1099511628211
	s.Trace = (s.Trace ^ s.Trace>>32 ^ math.Float64bits(next.Value)) * fnvPrime
	s.Previous, s.Last = s.Last, Position{Seq: next.Seq, Time: next.Time}
	if s.Previous.Seq > 0 {
		s.Pace.Add(s.Previous.Time, s.Last.Time)
	}
	s.Heard = true
}

// Find returns the series' tracker of a type, or the zero value if it has none. The
// rules of a family share their state through it.
func Find[T Tracker](s *Series) (found T) {
	for _, t := range s.Trackers {
		if found, ok := t.(T); ok {
			return found
		}
	}
	return found
}

// NewAlert starts an alert at the latest sample.
func (s *Series) NewAlert(l Label) Alert {
	return Alert{
		Type: "alert", Watch: s.Watch.Name, Series: s.Name, Rule: l.Rule, Severity: l.Severity,
		Seq: s.Last.Seq, Time: s.TimeOf(s.Last), Historical: s.Historical,
	}
}

// Raise gives out an alert.
func (s *Series) Raise(a Alert) { s.raised = append(s.raised, a) }

// HandOver moves to dst the alerts that have been raised since the last call.
func (s *Series) HandOver(dst []Alert) []Alert {
	if s.raised != nil {
		dst, s.raised = append(dst, s.raised...), nil
	}
	return dst
}

// ID identifies the nth alert of the rule with the given key.
func (s *Series) ID(key string, n int64) string {
	return digest(s.Watch.Name, s.Name, key, n, s.Last.Seq, s.Trace)
}

// TimeOf returns the time of a position, or the zero time if the series has none.
func (s *Series) TimeOf(p Position) time.Time {
	if !s.Timed {
		return time.Time{}
	}
	return time.Unix(0, p.Time).UTC()
}
