package history

import (
	"slices"
	"sort"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/rolling"
)

// Bucket has the extremes of the samples after the bucket before it, up to Seq.
type Bucket struct {
	Seq, Time int64
	Min, Max  float64
}

// Envelope outlines data in a bounded number of buckets, and loses no spike
// however long the data.
type Envelope struct {
	Start   int64 // the seq before the first bucket's samples
	Buckets []Bucket

	shift int // a bucket has 2^shift samples
}

// Add takes a range of a window, which follows all that was added before, and
// keeps at most limit buckets. offset turns the window's clock into the feed's.
func (e *Envelope) Add(w *rolling.Window, r rolling.Range, offset int64, limit int) {
	if r.Len() == 0 {
		return
	}
	if len(e.Buckets) == 0 {
		e.Start = r.From
	}
	e.coarsen(r.To, limit)
	values, times := w.Values(r), w.Times(r)
	for from := r.From; from < r.To; {
		to := min((from>>e.shift+1)<<e.shift, r.To)
		b := Bucket{to, times[to-1-r.From] + offset, values[from-r.From], values[from-r.From]}
		for _, x := range values[from-r.From : to-r.From] { // finite, so comparing will do, and is quicker than min and max
			if x < b.Min {
				b.Min = x
			}
			if x > b.Max {
				b.Max = x
			}
		}
		if n := len(e.Buckets); n == cap(e.Buckets) && n < limit {
			e.reserve(min(2*n+16, limit))
		}
		e.put(b)
		from = to
	}
}

// put appends a bucket, or merges it into the last if they share a run.
func (e *Envelope) put(b Bucket) {
	if n := len(e.Buckets); n > 0 && sameRun(e.Buckets[n-1].Seq, b.Seq, e.shift) {
		e.Buckets[n-1] = e.Buckets[n-1].joined(b)
		return
	}
	e.Buckets = append(e.Buckets, b)
}

func (b Bucket) joined(later Bucket) Bucket {
	return Bucket{later.Seq, later.Time, min(b.Min, later.Min), max(b.Max, later.Max)}
}

func (e *Envelope) len() int        { return len(e.Buckets) }
func (e *Envelope) seq(i int) int64 { return e.Buckets[i].Seq }
func (e *Envelope) truncate(n int)  { e.Buckets = e.Buckets[:n] }

func (e *Envelope) move(from, to int, merge bool) {
	b := e.Buckets[from]
	if merge {
		b = e.Buckets[to].joined(b)
	}
	e.Buckets[to] = b
}

// extend appends what a later envelope has beyond this one.
func (e *Envelope) extend(later *Envelope) {
	if len(e.Buckets) == 0 {
		*e = *later
		return
	}
	end := e.Buckets[len(e.Buckets)-1].Seq
	for _, b := range later.Buckets {
		if b.Seq > end {
			e.put(b)
		}
	}
}

// coarsen widens the buckets until so many reach up to a seq.
func (e *Envelope) coarsen(to int64, limit int) {
	before := e.shift
	for (to-1)>>e.shift-e.Start>>e.shift >= int64(limit) {
		e.shift++
	}
	if e.shift > before {
		thin(e, 0, limit, e.shift)
	}
}

// forget drops the buckets that end by a seq.
func (e *Envelope) forget(seq int64) {
	if n := len(e.Buckets); n == 0 || e.Buckets[0].Seq > seq {
		return
	}
	gone := sort.Search(len(e.Buckets), func(i int) bool { return e.Buckets[i].Seq > seq })
	e.Start = e.Buckets[gone-1].Seq
	e.Buckets = slices.Delete(e.Buckets, 0, gone)
}

// limit brings the envelope and its memory within so many buckets.
func (e *Envelope) limit(buckets int) {
	if n := len(e.Buckets); n > 0 && cap(e.Buckets) > buckets {
		e.coarsen(e.Buckets[n-1].Seq, buckets)
		e.reserve(buckets)
	}
}

func (e *Envelope) reserve(buckets int) { e.Buckets = append(make([]Bucket, 0, buckets), e.Buckets...) }

// ClockOffset returns how far the feed's time was ahead of the window's clock at
// an estimate, which may be nil. They part when the feed's time steps back.
func ClockOffset(w *rolling.Window, e *engine.Estimate) int64 {
	if all := w.Range(); e == nil || e.Time.IsZero() || e.Seq <= all.From || e.Seq > all.To {
		return 0
	}
	return e.Time.UnixNano() - w.Times(rolling.Range{From: e.Seq - 1, To: e.Seq})[0]
}
