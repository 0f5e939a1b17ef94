package packed

import (
	"encoding/binary"
	"slices"
)

// Queue holds blocks of bytes, oldest first, in one piece of memory with little to
// spare. The zero value is ready for use.
type Queue struct {
	data   []byte
	starts []int // of each block in data
	gone   int   // blocks at the front that have been dropped
}

// Len returns the number of blocks.
func (q *Queue) Len() int { return len(q.starts) - q.gone }

// Block returns a block, which is valid until the next Push. The oldest is 0.
func (q *Queue) Block(i int) []byte {
	if i += q.gone; i+1 < len(q.starts) {
		return q.data[q.starts[i]:q.starts[i+1]]
	}
	return q.data[q.starts[i]:]
}

// Drop removes the oldest n blocks.
func (q *Queue) Drop(n int) { q.gone += n }

// Push adds a copy of a block.
func (q *Queue) Push(block []byte) {
	if len(q.data)+len(block) > cap(q.data) || len(q.starts) == cap(q.starts) {
		q.makeRoom(len(block))
	}
	q.starts = append(q.starts, len(q.data))
	q.data = append(q.data, block...)
}

func (q *Queue) makeRoom(size int) {
	front := len(q.data)
	if q.Len() > 0 {
		front = q.starts[q.gone]
	}
	q.data, q.starts, q.gone = toFront(q.data, front, size), toFront(q.starts, q.gone, 1), 0
	for i := range q.starts {
		q.starts[i] -= front
	}
}

// toFront drops the first items, and leaves room for more. A 32nd as many places
// as items stay free, which bounds how often an item is moved. Memory is given back
// only after a burst, as a window without hops swings between two sizes.
func toFront[T any](items []T, dropped, more int) []T {
	kept := items[dropped:]
	if need := len(kept) + more; cap(items) < need+len(kept)/32 || cap(items) > 3*need+16 {
		items = slices.Grow([]T(nil), need+len(kept)/16)
	}
	return append(items[:0], kept...)
}

// MarshalBinary gives each block after its length, and never fails.
func (q Queue) MarshalBinary() ([]byte, error) {
	data := make([]byte, 0, len(q.data)+2*q.Len())
	for i := range q.Len() {
		block := q.Block(i)
		data = append(binary.AppendUvarint(data, uint64(len(block))), block...)
	}
	return data, nil
}

// UnmarshalBinary does not look inside the blocks.
func (q *Queue) UnmarshalBinary(data []byte) error {
	*q = Queue{data: make([]byte, 0, len(data))}
	for len(data) > 0 {
		length, size := binary.Uvarint(data)
		if size <= 0 || length > uint64(len(data)-size) {
			return ErrDamaged
		}
		data = data[size:]
		q.starts = append(q.starts, len(q.data))
		q.data, data = append(q.data, data[:length]...), data[length:]
	}
	return nil
}

// Clone returns a copy with room for one more block of up to a size.
func (q *Queue) Clone(size int) Queue {
	return Queue{
		data:   append(make([]byte, 0, len(q.data)+size), q.data...),
		starts: append(make([]int, 0, len(q.starts)+1), q.starts...),
		gone:   q.gone,
	}
}
