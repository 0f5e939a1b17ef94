package screen

import (
	"fmt"
	"time"
)

// A clock has stopped once this many changes of value have had one time, and
// standstillFactor times as many as any time before. One large order fills at many
// prices in an instant, and a coarse clock gives each second hundreds of samples.
const fewestFrozen, standstillFactor = 100, 8

// Standstill finds a sender's clock that has stopped while its values go on.
type Standstill struct {
	Time    int64   `cbor:"Time"`
	Value   float64 `cbor:"Value"`
	Changes int64   `cbor:"Changes"` // of the value, at that time
	Most    int64   `cbor:"Most"`    // at an earlier time that was no standstill
	Ticks   int64   `cbor:"Ticks"`   // changes of the time
}

// Add takes a reading, and reports whether it is the one that shows a standstill.
func (s *Standstill) Add(at int64, value float64) (begins bool) {
	switch {
	case at != s.Time:
		if !s.stands() || s.Ticks <= 1 { // the first time may only be coarse
			s.Most = max(s.Most, s.Changes)
		}
		s.Time, s.Changes, s.Ticks = at, 0, s.Ticks+1
	case value != s.Value:
		s.Changes++
		begins = s.Changes == s.limit()
	}
	s.Value = value
	return begins
}

func (s *Standstill) limit() int64 { return max(fewestFrozen, standstillFactor*s.Most) }
func (s *Standstill) stands() bool { return s.Changes >= s.limit() }

// Append appends the finding, while the clock stands.
func (s *Standstill) Append(dst []Finding) []Finding {
	if !s.stands() {
		return dst
	}
	return append(dst, Finding{Code: Clock, Message: fmt.Sprintf("the values change but their time is frozen at %s, so no bar closes and no rate is known: "+
		"mend the sender's clock, or leave time out of the watch (--time-column none) to use the time of arrival", time.Unix(0, s.Time).UTC().Format(time.RFC3339Nano))})
}
