package samples

import (
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/rolling"
)

// ring holds a series' latest readings. It grows only as far as they need.
type ring struct {
	readings []rolling.Reading
	next     int // where the next goes, which is the oldest once it is full
}

// add takes a reading. Each time round, it asks size how many to hold from then on,
// given their number and the time that they span.
func (r *ring) add(reading rolling.Reading, size func(n int, span time.Duration) int) {
	if n := len(r.readings); r.next == cap(r.readings) {
		span := time.Duration(0)
		if n > 0 {
			span = time.Duration(reading.Time - r.readings[0].Time)
		}
		if want := size(n, span); want != n {
			r.readings = append(make([]rolling.Reading, 0, want), r.readings[max(n-want, 0):]...)
		}
		r.next = len(r.readings) % cap(r.readings)
	}
	r.readings = r.readings[:max(len(r.readings), r.next+1)]
	r.readings[r.next] = reading
	r.next++
}

// copy returns the readings in the order in which they came.
func (r *ring) copy() []rolling.Reading {
	return slices.Concat(r.readings[r.next:], r.readings[:r.next])
}
