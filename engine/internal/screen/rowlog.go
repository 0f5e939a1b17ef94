package screen

import (
	"math"
	"slices"

	"github.com/ouwatch/ouwatch/internal/base/packed"
)

const (
	// shortMark is the part of its mark that is kept of a row that has no id, and is
	// the first with its time. The time alone nearly tells such a row.
	shortMark = 1<<16 - 1
	// unpackedRows are the fewest that stay unpacked, which late rows go among.
	unpackedRows = maxOvertaken + 1
	mostUnpacked = unpackedRows + packed.BlockLen
)

// rowLog remembers the latest rows, in order of time. The older ones are packed for
// as long as no row comes with a time among theirs.
type rowLog struct {
	Times packed.Ints   `cbor:"Times"` // ascending
	Marks packed.Hashes `cbor:"Marks"` // of their values and ids
	Older packed.Queue  `cbor:"Older"` // the rows before those, in full blocks
	// Wait is the rows until packing begins again, which spares a disorderly feed
	// doing and undoing it.
	Wait int `cbor:"Wait"`
}

// isMark reports whether a mark that was kept is that of a row.
func isMark(kept, mark uint32, id uint64) bool {
	return kept == mark || id == 0 && kept == mark&shortMark
}

// add takes the latest row, and reports whether old ones have been forgotten.
func (r *rowLog) add(at int64, mark uint32, memory int) (forgot bool) {
	switch old := len(r.Times) - memory; {
	case r.Wait > 0 && old >= memory/4:
		r.Times, r.Marks, forgot = slices.Delete(r.Times, 0, old), slices.Delete(r.Marks, 0, old), true
	case r.Wait == 0 && len(r.Times) >= mostUnpacked:
		r.pack()
		spare := max((r.Older.Len()*packed.BlockLen+len(r.Times)-memory)/packed.BlockLen, 0)
		r.Older.Drop(spare)
		forgot = spare > 0
	}
	r.Wait = max(r.Wait-1, 0)
	r.Times, r.Marks = append(r.Times, at), append(r.Marks, mark)
	return forgot
}

func (r *rowLog) pack() {
	times, marks := r.Times, r.Marks
	for ; len(times) >= mostUnpacked; times, marks = times[packed.BlockLen:], marks[packed.BlockLen:] {
		var wide [packed.BlockLen]int64
		for i := range wide {
			wide[i] = int64(marks[i])
		}
		var buffer [16 * packed.BlockLen]byte
		r.Older.Push(packed.AppendFrame(packed.AppendPath(buffer[:0], times[:packed.BlockLen]), wide[:]))
	}
	if cap(r.Times) != mostUnpacked {
		r.Times, r.Marks = make([]int64, 0, mostUnpacked), make([]uint32, 0, mostUnpacked)
	}
	r.Times, r.Marks = append(r.Times[:0], times...), append(r.Marks[:0], marks...)
}

// unpack puts all the rows into Times and Marks, and reports whether they were whole.
func (r *rowLog) unpack() bool {
	older := r.Older.Len() * packed.BlockLen
	times, marks := make([]int64, older, older+len(r.Times)), make([]uint32, 0, older+len(r.Marks))
	for i := range r.Older.Len() {
		var wide [packed.BlockLen]int64
		rest, err := packed.ReadPath(times[i*packed.BlockLen:][:packed.BlockLen], r.Older.Block(i))
		if err == nil {
			_, err = packed.ReadFrame(wide[:], rest)
		}
		if err != nil {
			return false
		}
		for _, mark := range wide {
			marks = append(marks, uint32(mark))
		}
	}
	*r = rowLog{Times: append(times, r.Times...), Marks: append(marks, r.Marks...), Wait: older}
	return true
}

// valid reports whether a stored log can be gone on from.
func (r rowLog) valid() bool {
	return len(r.Times) == len(r.Marks) && r.Wait >= 0 && (r.Older.Len() == 0 || len(r.Times) > 0 && r.unpack())
}

// find returns the place of an unpacked row, or −1. It looks at no more than LiveRows.
func (r *rowLog) find(at int64, mark uint32, id uint64) int {
	from, _ := slices.BinarySearch(r.Times, at)
	to := r.after(at)
	for i := max(from, to-LiveRows); i < to; i++ {
		if isMark(r.Marks[i], mark, id) {
			return i
		}
	}
	return -1
}

// after returns the place of the first row that is later than a time.
func (r *rowLog) after(at int64) int {
	if at == math.MaxInt64 {
		return len(r.Times)
	}
	i, _ := slices.BinarySearch(r.Times, at+1)
	return i
}
