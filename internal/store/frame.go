package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
)

// Version is the newest checkpoint format that this program reads, and the one
// that it writes.
const Version = 1

// ErrNewer says that a later ouwatch wrote a checkpoint.
var ErrNewer = errors.New("written by a newer ouwatch")

// A part of a checkpoint is the magic, a big-endian 16-bit version, the payload,
// and the big-endian CRC-32 (IEEE) of all before it. Every version keeps this
// frame, so that damage is never taken for a newer version, nor the reverse.
const (
	magic     = "OUWC"
	frameHead = len(magic) + 2
	frameTail = 4
)

func appendFrame(dst []byte, version uint16, payload []byte) []byte {
	start := len(dst)
	dst = append(binary.BigEndian.AppendUint16(append(dst, magic...), version), payload...)
	return binary.BigEndian.AppendUint32(dst, crc32.ChecksumIEEE(dst[start:]))
}

// Unframe checks a stored part and returns its payload.
func Unframe(frame []byte) ([]byte, error) {
	if len(frame) < frameHead+frameTail || !bytes.HasPrefix(frame, []byte(magic)) {
		return nil, errors.New("it is not a checkpoint")
	}
	body, sum := frame[:len(frame)-frameTail], frame[len(frame)-frameTail:]
	if crc32.ChecksumIEEE(body) != binary.BigEndian.Uint32(sum) {
		return nil, errors.New("its checksum is wrong")
	}
	if version := binary.BigEndian.Uint16(frame[len(magic):]); version > Version {
		return nil, newerError(int(version))
	}
	return body[frameHead:], nil
}

func newerError(version int) error {
	return fmt.Errorf("%w (format %d, and this one reads up to %d)", ErrNewer, version, Version)
}
