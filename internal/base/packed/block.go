package packed

import (
	"encoding/binary"
	"errors"
	"math/bits"
)

// BlockLen is the most numbers in a block: enough to make its header small beside
// them, and few enough that one outlier widens only a few.
const BlockLen = 64

// ErrDamaged is the error for bytes that no function here wrote.
var ErrDamaged = errors.New("a block of numbers is damaged")

// A frame holds integers as their distances from the least, in as many bits each
// as the largest needs:
//
//	frame = varint(least) byte(thousands) byte(width) bits
//
// The distances are in units of 1000^thousands, as times in nanoseconds mostly
// come in milliseconds or seconds. The bits are little-endian.

const (
	maxThousands = 3
	// widest is the width beyond which 64 is used, so that any number lies within
	// the eight bytes from its first.
	widest = 56
)

// AppendFrame appends a frame of up to BlockLen numbers, which it overwrites.
func AppendFrame(dst []byte, numbers []int64) []byte {
	var least int64
	for i, n := range numbers {
		if i == 0 || n < least {
			least = n
		}
	}
	var all uint64
	for i := range numbers {
		numbers[i] -= least
		all |= uint64(numbers[i])
	}
	var thousands byte
	for ; all != 0 && thousands < maxThousands && inThousands(numbers); thousands++ {
		all = 0
		for i, n := range numbers {
			numbers[i] = int64(uint64(n) / 1000)
			all |= uint64(numbers[i])
		}
	}
	width := uint(bits.Len64(all))
	if width > widest {
		width = 64
	}
	dst = append(binary.AppendVarint(dst, least), thousands, byte(width))
	end := len(dst) + frameBytes(len(numbers), width)
	var word uint64
	var filled uint
	for _, n := range numbers {
		word |= uint64(n) << filled
		if filled += width; filled >= 64 {
			dst = binary.LittleEndian.AppendUint64(dst, word)
			filled -= 64
			word = uint64(n) >> (width - filled)
		}
	}
	return binary.LittleEndian.AppendUint64(dst, word)[:end]
}

func inThousands(numbers []int64) bool {
	for _, n := range numbers {
		if uint64(n)%1000 != 0 {
			return false
		}
	}
	return true
}

func frameBytes(count int, width uint) int { return (count*int(width) + 7) / 8 }

// frame is one that is being read.
type frame struct {
	least      int64
	unit, mask uint64
	width      uint
	bits       []byte
}

// open reads the head of a frame of so many numbers, and returns what follows the frame.
func (f *frame) open(count int, data []byte) (rest []byte, err error) {
	least, size := binary.Varint(data)
	if size <= 0 || len(data) < size+2 {
		return nil, ErrDamaged
	}
	thousands, width, data := data[size], uint(data[size+1]), data[size+2:]
	if size = frameBytes(count, width); thousands > maxThousands || width > 64 || len(data) < size {
		return nil, ErrDamaged
	}
	*f = frame{least, [...]uint64{1, 1e3, 1e6, 1e9}[thousands], 1<<width - 1, width, data[:size]}
	return data[size:], nil
}

// read fills numbers. With a carry of −1 each is added to the one before, the first
// to sum; with 0 they stand alone.
func (f *frame) read(numbers []int64, sum, carry int64) {
	var padded [8*BlockLen + 8]byte
	copy(padded[:], f.bits)
	least, unit, mask, width, at := f.least, f.unit, f.mask, f.width, uint(0)
	for i := range numbers {
		word := binary.LittleEndian.Uint64((*[8]byte)(padded[at/8%(8*BlockLen):])[:])
		sum = sum&carry + (least + int64(word>>(at%8)&mask*unit))
		numbers[i], at = sum, at+width
	}
}

// ReadFrame fills numbers from a frame of as many, and returns what follows it.
func ReadFrame(numbers []int64, data []byte) (rest []byte, err error) {
	var f frame
	if rest, err = f.open(len(numbers), data); err == nil {
		f.read(numbers, 0, 0)
	}
	return rest, err
}

// AppendPath appends from 1 to BlockLen+1 numbers as the first, and a frame of the
// steps from each to the next. The times of a steady clock take no bits at all.
func AppendPath(dst []byte, numbers []int64) []byte {
	var buffer [BlockLen]int64
	steps := buffer[:len(numbers)-1]
	for i := range steps {
		steps[i] = numbers[i+1] - numbers[i]
	}
	return AppendFrame(binary.AppendVarint(dst, numbers[0]), steps)
}

// ReadPath is [ReadFrame] for what [AppendPath] wrote.
func ReadPath(numbers []int64, data []byte) (rest []byte, err error) {
	var f frame
	if numbers[0], rest, err = f.openPath(len(numbers), data); err == nil {
		f.read(numbers[1:], numbers[0], -1)
	}
	return rest, err
}

// SkipPath returns what follows a path of so many numbers.
func SkipPath(count int, data []byte) (rest []byte, err error) {
	_, rest, err = new(frame).openPath(count, data)
	return rest, err
}

func (f *frame) openPath(count int, data []byte) (first int64, rest []byte, err error) {
	first, size := binary.Varint(data)
	if size <= 0 {
		return 0, nil, ErrDamaged
	}
	rest, err = f.open(count-1, data[size:])
	return first, rest, err
}
