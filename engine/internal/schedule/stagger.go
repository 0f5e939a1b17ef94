package schedule

import (
	"time"

	"github.com/cespare/xxhash/v2"
)

// Stagger is how far a series is out of step with the others: in its hops, in the
// hops that refit a model, and in the refits that pass over the window.
type Stagger struct{ Hop, Refit, Review Share }

// Share is from 0 up to 1.
type Share float64

// Of returns that share of n.
func (s Share) Of(n int64) int64 { return int64(float64(s) * float64(n)) }

// StaggerOf follows from a series' name, so every process and every replay agrees on it.
func StaggerOf(name string) Stagger {
	const bits = 21 // a third of the hash
	hash := xxhash.Sum64String(name)
	part := func(i int) Share { return Share(hash>>(i*bits)%(1<<bits)) / (1 << bits) }
	return Stagger{part(0), part(1), part(2)}
}

// Interval numbers the interval of a length that a time falls in. They are aligned
// to the Unix epoch, less the offset.
func Interval(at int64, length time.Duration, offset Share) int64 {
	number, into := at/int64(length), at%int64(length)
	if into < 0 {
		number, into = number-1, into+int64(length)
	}
	if into >= int64(length)-offset.Of(int64(length)) {
		number++
	}
	return number
}
