// Package rolling holds the windows of a series and the statistics that slide
// with them.
//
// A [Window] owns the samples and their eviction. A statistic owns only its
// arithmetic: it remembers the [Range] that it has summarised, and catches up
// with the window when asked for its value. Work per sample therefore does not
// grow with the window, and happens in one tight loop per hop.
package rolling

import (
	"iter"
	"slices"
	"time"
)

// Extent is a length of a series: a number of samples or a duration. Exactly
// one of the two is positive, unless an engine is to find the length.
type Extent struct {
	Samples  int           `cbor:"Samples"`
	Duration time.Duration `cbor:"Duration"`
	Auto     bool          `cbor:"Auto,omitempty"` // a snapshot, or about a second
}

// Range is the samples with From ≤ index < To. A sample's index is the number
// of samples that entered the window before it, and never changes.
type Range struct {
	From int64 `cbor:"From"`
	To   int64 `cbor:"To"`
}

// Len returns the number of samples in r.
func (r Range) Len() int { return int(max(r.To-r.From, 0)) }

// Window holds the latest samples of a series, oldest first. Evicted samples
// stay readable until [Window.Release], so that statistics can take them out
// of their counts.
type Window struct {
	size    Extent
	base    int64 // index of values[0]
	kept    int64 // index of the oldest readable sample
	start   int64 // index of the oldest sample in the window
	values  []float64
	times   []int64
	gaps    []int64  // ascending indices of the samples that follow a gap
	branch  bool     // the slices are another window's, whose samples must not move
	archive *archive // has the samples before base; nil unless the window is compact
}

// NewWindow returns an empty window. A size with both fields set keeps the
// duration, but never more than that many samples; the zero size keeps all.
func NewWindow(size Extent) *Window { return &Window{size: size} }

// Push adds a finite value, and evicts what no longer fits. The time is in
// nanoseconds and must not be less than the one before. afterGap says that no
// lag may reach back from this sample to earlier ones.
func (w *Window) Push(value float64, at int64, afterGap bool) {
	w.PushPoint(&Point{Clock: at, Value: value, Level: value, AfterGap: afterGap})
}

// PushPoint is Push for what an [Intake] gave out. A compact window packs a
// return far better if it knows the level.
func (w *Window) PushPoint(p *Point) {
	switch full := len(w.values) == cap(w.values); {
	case w.archive == nil && full:
		w.makeRoom()
	case w.archive != nil && !w.branch:
		if full {
			w.pack()
		}
		w.archive.levels = append(w.archive.levels, p.Level)
	}
	if p.AfterGap {
		w.gaps = append(w.gaps, w.Range().To)
	}
	w.values = append(w.values, p.Value)
	w.times = append(w.times, p.Clock)
	w.evict()
}

func (w *Window) evict() {
	end, at := w.Range().To-1, w.times[len(w.times)-1]
	if n := int64(w.size.Samples); n > 0 {
		w.start = max(w.start, end+1-n)
	}
	if d := w.size.Duration; d > 0 {
		// Unsigned, because two times can be more than an int64 apart.
		for w.start < end && uint64(at-w.timeAt(w.start)) >= uint64(d) {
			w.start++
		}
	}
}

// makeRoom moves the readable samples to the front, leaving at least a
// sixteenth as many free places, so that a sample is moved sixteen times at most.
func (w *Window) makeRoom() {
	values, times := w.values[w.kept-w.base:], w.times[w.kept-w.base:]
	n := len(values)
	if c := cap(w.values); c < n+n/16+1 || c > 4*n+64 || w.branch {
		c = 2*n + 16
		if w.start > 0 {
			c = n + n/8 + 16
		} else if full := w.size.Samples; full > n && c > full/3 && w.size.Duration == 0 {
			c = full + full/7 + 16 // in one step, which leaves less garbage
		}
		w.values, w.times = make([]float64, 0, c), make([]int64, 0, c)
	}
	w.values, w.times = append(w.values[:0], values...), append(w.times[:0], times...)
	w.base, w.branch = w.kept, false
}

// Branch returns a window with the same samples, which can be pushed to without
// changing w. It reads them in place, and is valid until w next changes.
func (w *Window) Branch() *Window {
	branch := *w
	branch.gaps, branch.branch = slices.Clone(w.gaps), true
	if w.archive != nil {
		branch.archive = &archive{blocks: w.archive.blocks}
	}
	return &branch
}

// Keep evicts all but the latest n samples.
func (w *Window) Keep(n int) { w.start = max(w.start, w.Range().To-int64(n)) }

// Release lets go of the evicted samples. A statistic that has not caught up
// by then starts afresh from the window.
func (w *Window) Release() {
	w.kept = w.start
	i, _ := slices.BinarySearch(w.gaps, w.kept)
	w.gaps = slices.Delete(w.gaps, 0, i)
}

// Range returns the samples now in the window.
func (w *Window) Range() Range { return Range{w.start, w.base + int64(len(w.values))} }

// Len returns the number of samples now in the window.
func (w *Window) Len() int { return w.Range().Len() }

// Values returns the values of r, which must be readable. The slice is the
// window's own, and is valid until the next Push.
func (w *Window) Values(r Range) []float64 {
	if r.From < w.base {
		v := w.unpack(r, true)
		return v.values[r.From-v.first : r.To-v.first]
	}
	return w.values[r.From-w.base : r.To-w.base]
}

// Times returns the times of r, as [Window.Values] does the values.
func (w *Window) Times(r Range) []int64 {
	if r.From < w.base {
		v := w.unpack(r, false)
		return v.times[r.From-v.first : r.To-v.first]
	}
	return w.times[r.From-w.base : r.To-w.base]
}

// Runs yields the pieces into which gaps cut r, oldest first.
func (w *Window) Runs(r Range) iter.Seq[Range] {
	return func(yield func(Range) bool) {
		i, _ := slices.BinarySearch(w.gaps, r.From+1)
		for from := r.From; from < r.To; i++ {
			to := r.To
			if i < len(w.gaps) {
				to = min(to, w.gaps[i])
			}
			if !yield(Range{from, to}) {
				return
			}
			from = to
		}
	}
}

// CanSlide reports whether a summary of the samples in seen can be brought up
// to date by removing the evicted samples and adding the new ones, and whether
// that is less work than starting afresh.
func (w *Window) CanSlide(seen Range) bool {
	now := w.Range()
	return w.kept <= seen.From && seen.From <= now.From && seen.To <= now.To &&
		now.From-seen.From < seen.To-now.From
}
