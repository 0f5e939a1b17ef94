package rolling

import (
	"slices"
	"sync"

	"github.com/ouwatch/ouwatch/internal/base/packed"
)

const blockLen = packed.BlockLen

// archive holds all but the newest samples of a compact window, packed in blocks.
// Between hops nobody reads them, and a hop mostly reads only the two ends.
type archive struct {
	blocks packed.Queue // they end at the window's base
	// levels are what the unpacked samples were made from, after the level before them.
	levels []float64
	view   *view // nil while compact

	// The times of one block, for a window that evicts by time.
	front     []int64
	frontFrom int64
}

// view is the memory into which an archive is unpacked, each block when it is first
// read. A copy of the window's unpacked samples follows them.
type view struct {
	first  int64 // the index of the first sample, which begins a block
	values []float64
	times  []int64
	// A block has been unpacked if its stamp is the number of the present use.
	valueStamps, timeStamps []uint64
	use                     uint64
}

var views = sync.Pool{New: func() any { return new(view) }}

// NewCompactWindow is [NewWindow] for one of many series. It packs its samples
// without loss, at some cost to read them. Reading changes it, so it is for one
// goroutine at a time.
func NewCompactWindow(size Extent) *Window {
	return &Window{size: size, archive: &archive{levels: []float64{0}}}
}

// Compact gives back the memory that reading a compact window has borrowed. Until
// then, no sample is unpacked twice. Like Push, it ends the validity of the slices
// that were read.
func (w *Window) Compact() {
	if s := w.archive; s != nil && s.view != nil {
		views.Put(s.view)
		s.view = nil
	}
}

// firstPacked returns the index of the oldest packed sample.
func (w *Window) firstPacked() int64 { return w.base - int64(w.archive.blocks.Len())*blockLen }

// largestBlock is the bytes of times and samples that do not pack at all.
const largestBlock = 2 * (8*blockLen + 40)

func appendBlock(dst []byte, times []int64, values, levels []float64) []byte {
	return packed.AppendSamples(packed.AppendPath(dst, times), values, levels)
}

func readBlock(times []int64, values, levels []float64, block []byte) error {
	rest, err := packed.ReadPath(times, block)
	if err == nil {
		_, err = packed.ReadSamples(values, levels, rest)
	}
	return err
}

// pack makes room for a sample in a compact window.
func (w *Window) pack() {
	s := w.archive
	if n := len(w.values); n < blockLen {
		size := min(4*n+4, blockLen) // a name that is seen once stays cheap
		w.values = append(make([]float64, 0, size), w.values...)
		w.times = append(make([]int64, 0, size), w.times...)
		s.levels = append(make([]float64, 0, size+1), s.levels...)
		return
	}
	s.blocks.Drop(int(min(w.kept, w.base)-w.firstPacked()) / blockLen)
	var buffer [largestBlock]byte
	s.blocks.Push(appendBlock(buffer[:0], w.times, w.values, s.levels))
	w.base += blockLen
	w.values, w.times, s.levels = w.values[:0], w.times[:0], append(s.levels[:0], s.levels[blockLen])
}

// unpack returns the view with the values of r in it, or else the times.
func (w *Window) unpack(r Range, values bool) *view {
	s, firstPacked := w.archive, w.firstPacked()
	if s.view == nil {
		s.view = views.Get().(*view)
		s.view.reuse(firstPacked)
	}
	v := s.view
	v.cover(Range{firstPacked, w.Range().To})
	stamps := v.timeStamps
	if values {
		stamps = v.valueStamps
	}
	var levels [blockLen + 1]float64
	gone := int(firstPacked-v.first) / blockLen
	for i := int(r.From-v.first) / blockLen; i <= int(min(r.To, w.base)-1-v.first)/blockLen; i++ {
		if stamps[i] == v.use {
			continue
		}
		stamps[i] = v.use
		// The blocks are the window's own, so they read without error.
		if at, block := i*blockLen, s.blocks.Block(i-gone); values {
			samples, _ := packed.SkipPath(blockLen, block)
			_, _ = packed.ReadSamples(v.values[at:][:blockLen], levels[:], samples)
		} else {
			_, _ = packed.ReadPath(v.times[at:][:blockLen], block)
		}
	}
	if r.To > w.base {
		copy(v.values[w.base-v.first:], w.values)
		copy(v.times[w.base-v.first:], w.times)
	}
	return v
}

// reuse empties the view for another window.
func (v *view) reuse(first int64) {
	v.use++
	v.first = first
	v.resize(0)
}

// cover makes room for r, and keeps what has been unpacked of it. An eighth as much
// stays free, so that a sample is moved eight times at most.
func (v *view) cover(r Range) {
	if r.To <= v.first+int64(len(v.values)) {
		return
	}
	gone := min(int(r.From-v.first), len(v.values))
	copy(v.values, v.values[gone:])
	copy(v.times, v.times[gone:])
	for _, stamps := range [2][]uint64{v.valueStamps, v.timeStamps} {
		clear(stamps[copy(stamps, stamps[gone/blockLen:]):])
	}
	v.first = r.From
	v.resize(max((r.Len()+r.Len()/8)/blockLen+1, len(v.valueStamps)))
}

func (v *view) resize(blocks int) {
	v.values, v.times = resized(v.values, blocks*blockLen), resized(v.times, blocks*blockLen)
	v.valueStamps, v.timeStamps = resized(v.valueStamps, blocks), resized(v.timeStamps, blocks)
}

func resized[T any](items []T, n int) []T { return slices.Grow(items, max(n-len(items), 0))[:n] }

// timeAt returns the time of a readable sample. It is quick for indices that rise.
func (w *Window) timeAt(index int64) int64 {
	if index >= w.base {
		return w.times[index-w.base]
	}
	s := w.archive
	if s.front == nil || index < s.frontFrom || index >= s.frontFrom+blockLen {
		block := (index - w.firstPacked()) / blockLen
		s.front, s.frontFrom = resized(s.front, blockLen), w.firstPacked()+block*blockLen
		_, _ = packed.ReadPath(s.front, s.blocks.Block(int(block)))
	}
	return s.front[index-s.frontFrom]
}
