// Package packed holds lists of numbers that are stored as compact bytes. The
// forms are part of checkpoints, and never change.
package packed

import (
	"encoding/binary"
	"math"
	"slices"
)

// Floats are stored as little-endian float64.
type Floats []float64

// Ints are stored as varints of their second differences, which take one byte
// each for a steady clock.
type Ints []int64

// Hashes are stored as little-endian uint32.
type Hashes []uint32

// MarshalBinary never fails.
func (f Floats) MarshalBinary() ([]byte, error) {
	data := make([]byte, 0, 8*len(f))
	for _, v := range f {
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(v))
	}
	return data, nil
}

// UnmarshalBinary never fails: the caller checks the length.
func (f *Floats) UnmarshalBinary(data []byte) error {
	*f = make(Floats, len(data)/8)
	for i := range *f {
		(*f)[i] = math.Float64frombits(binary.LittleEndian.Uint64(data[8*i:]))
	}
	return nil
}

// MarshalBinary never fails.
func (n Ints) MarshalBinary() ([]byte, error) {
	data := make([]byte, 0, len(n)+32)
	var last, step int64
	for _, v := range n {
		data = binary.AppendVarint(data, v-last-step)
		last, step = v, v-last
	}
	return data, nil
}

// UnmarshalBinary never fails: the caller checks the length.
func (n *Ints) UnmarshalBinary(data []byte) error {
	values := make(Ints, 0, len(data))
	var last, step int64
	for {
		change, size := binary.Varint(data)
		if size <= 0 {
			*n = slices.Clone(values)
			return nil
		}
		data, step = data[size:], step+change
		last += step
		values = append(values, last)
	}
}

// MarshalBinary never fails.
func (h Hashes) MarshalBinary() ([]byte, error) {
	data := make([]byte, 0, 4*len(h))
	for _, v := range h {
		data = binary.LittleEndian.AppendUint32(data, v)
	}
	return data, nil
}

// UnmarshalBinary never fails: the caller checks the length.
func (h *Hashes) UnmarshalBinary(data []byte) error {
	*h = make(Hashes, len(data)/4)
	for i := range *h {
		(*h)[i] = binary.LittleEndian.Uint32(data[4*i:])
	}
	return nil
}
