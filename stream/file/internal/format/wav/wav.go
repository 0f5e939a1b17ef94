// Package wav reads the header of a WAV file, in its RIFF or RF64 form, without
// seeking, so that a pipe or a compressed file will do.
package wav

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/ouwatch/ouwatch/stream/internal/pcm"
)

// Header describes the frames that follow it. A frame has a sample of each channel.
type Header struct {
	Channels int
	Rate     float64 // frames per second
	Format   pcm.Format
	Kind     string // for people, such as "16-bit"
	Bytes    int64  // of all the frames, or ToTheEnd
}

// ToTheEnd is the length of a recording that was written as a stream.
const ToTheEnd = -1

// The format tags.
const (
	integers   = 1
	floats     = 3
	extensible = 0xfffe // the real tag is further on
)

var le = binary.LittleEndian

// ReadHeader reads up to the first frame.
func ReadHeader(in io.Reader) (Header, error) {
	h, err := readChunks(in)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the WAV file is cut short before its samples")
	}
	return h, err
}

func readChunks(in io.Reader) (h Header, err error) {
	var buffer [40]byte // the longest format chunk
	if _, err := io.ReadFull(in, buffer[:12]); err != nil {
		return h, err
	}
	h.Bytes = ToTheEnd
	for {
		if _, err := io.ReadFull(in, buffer[:8]); err != nil {
			return h, err
		}
		id, size := string(buffer[:4]), int64(le.Uint32(buffer[4:]))
		if id == "data" {
			return h, h.setLength(size)
		}
		body := buffer[:min(size, int64(len(buffer)))]
		if _, err := io.ReadFull(in, body); err != nil {
			return h, err
		}
		if _, err := io.CopyN(io.Discard, in, size+size%2-int64(len(body))); err != nil {
			return h, err
		}
		switch {
		case len(body) < 16:
		case id == "ds64":
			h.Bytes = int64(min(le.Uint64(body[8:]), math.MaxInt64))
		case id == "fmt ":
			if err := h.setFormat(body); err != nil {
				return h, err
			}
		}
	}
}

func (h *Header) setLength(size int64) error {
	if h.Channels == 0 {
		return errors.New("the WAV file is damaged: its samples come before their format")
	}
	// A program that cannot go back to write the length leaves 0, or a number
	// just short of 2 or 4 GiB.
	const nearly = 1 << 16
	if size != 0 && size%(1<<31) < 1<<31-nearly && size != 1<<31 {
		h.Bytes = size
	}
	return nil
}

func (h *Header) setFormat(chunk []byte) error {
	tag, frameSize := le.Uint16(chunk), int(le.Uint16(chunk[12:]))
	if tag == extensible && len(chunk) >= 26 {
		tag = le.Uint16(chunk[24:])
	}
	if tag != integers && tag != floats {
		return fmt.Errorf("the WAV file is compressed (format %#x): convert it, as with ffmpeg -i FILE -c:a pcm_s16le out.wav", tag)
	}
	h.Channels, h.Rate = int(le.Uint16(chunk[2:])), float64(le.Uint32(chunk[4:]))
	if h.Channels == 0 || frameSize%h.Channels != 0 || h.Rate == 0 || h.Rate > 1e9 {
		return fmt.Errorf("the WAV file is damaged: it claims %d channels in %d bytes, at %g Hz", h.Channels, frameSize, h.Rate)
	}
	bits := 8 * frameSize / h.Channels
	h.Kind = fmt.Sprintf("%d-bit", bits)
	name := fmt.Sprintf("int%dle", bits)
	if tag == floats {
		h.Kind, name = h.Kind+" float", fmt.Sprintf("float%dle", bits)
	}
	var ok bool
	if name == "int8le" { // these alone are unsigned, with silence at 128
		h.Format = pcm.Format{Size: 1, Value: func(b []byte) float64 { return float64(b[0]) - 128 }}
	} else if h.Format, ok = pcm.Lookup(name); !ok {
		return fmt.Errorf("the WAV file has %s samples: convert it to 16, 24 or 32 bits", h.Kind)
	}
	return nil
}
