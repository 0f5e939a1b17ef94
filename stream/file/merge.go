package file

import (
	"errors"
	"io"
	"math"
	"math/bits"
	"slices"

	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/file/internal/notes"
)

// merge reads files by the times of their rows. A file is open only from its
// first time to its last, so that files that follow one another cost what one does.
type merge struct {
	*Reader
	waiting  []preview // by their starts
	heads    []*head   // by their times, and then their order
	consumed *head     // its row has been given out, and AppendMessage may still want it

	opened int
	latest int // the order of the last file to give out a row

	now   int64
	given map[rowValue]int // the rows given out at the time now
	seen  map[ownRow]int   // and those that each file has had
}

// head is an open file and its next row.
type head struct {
	part  *part
	row   []stream.Reading
	time  int64
	order int // in which the files were opened
}

// rowValue tells apart the rows that share a time.
type rowValue struct {
	key string
	sum uint64
}

type ownRow struct {
	order int
	rowValue
}

func (m *merge) next(dst []stream.Reading) ([]stream.Reading, error) {
	for {
		if h := m.consumed; h != nil {
			m.consumed = nil
			if err := m.refill(h); err != nil {
				return dst, err
			}
		}
		if err := m.admit(); err != nil {
			return dst, err
		}
		if len(m.heads) == 0 {
			return dst, io.EOF
		}
		h := m.heads[0]
		m.heads = slices.Delete(m.heads, 0, 1)
		if m.consumed, m.current = h, h.part; m.options.SeriesFromName || !m.isCopy(h) {
			return append(dst, h.row...), nil
		}
		h.part.Skipped.Add(notes.Copies, h.row[0].Line, "")
	}
}

// admit opens the files whose turn has come.
func (m *merge) admit() error {
	for len(m.waiting) > 0 && (len(m.heads) == 0 || m.waiting[0].start <= m.heads[0].time) {
		v := m.waiting[0]
		m.waiting, m.opened = m.waiting[1:], m.opened+1
		p, err := m.start(v.entry)
		if err == nil {
			err = m.refill(&head{part: p, time: v.start, order: m.opened})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// refill reads a file's next row, and queues it. One with no time keeps its place.
func (m *merge) refill(h *head) (err error) {
	if h.row, err = h.part.Next(h.row[:0]); errors.Is(err, io.EOF) {
		m.finish(h.part)
		return nil
	} else if err != nil {
		return h.part.entry.explain(err)
	}
	if start, ok := timeOf(h.row); ok {
		h.time = start
	}
	at, _ := slices.BinarySearchFunc(m.heads, h, func(other, h *head) int {
		if other.time > h.time || other.time == h.time && other.order > h.order {
			return 1
		}
		return -1
	})
	m.heads = slices.Insert(m.heads, at, h)
	return nil
}

// isCopy reports whether another file has given out h's row, as where two
// downloads overlap. Rows that repeat within one file are all kept.
func (m *merge) isCopy(h *head) bool {
	if !h.row[0].HasTime {
		return false
	}
	if h.time != m.now {
		m.now = h.time
		clear(m.given)
		clear(m.seen)
	}
	value := rowValue{key: h.row[0].Key}
	for i := range h.row {
		const odd = 0x9e3779b97f4a7c15 // mixes the bits, so that order counts
		value.sum = (bits.RotateLeft64(value.sum, 29) ^ math.Float64bits(h.row[i].Value) ^ h.row[i].ID) * odd
	}
	own := ownRow{h.order, value}
	if m.seen[own]++; m.seen[own] <= m.given[value] {
		return true
	}
	m.given[value]++
	// Going back to an earlier file means that the two have different rows for one stretch of time.
	if h.order < m.latest && m.options.KeyColumn == "" {
		h.part.Skipped.Add(notes.Interleaved, h.row[0].Line, "")
	}
	m.latest = h.order
	return false
}
