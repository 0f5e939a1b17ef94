package table

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
)

// spool keeps records in a temporary file, to be read again from either end in
// constant memory. An entry is its text between two copies of a frame.
type spool struct {
	file *os.File
	size int64
}

const frameSize = 16 // the text's length, then its line

// newSpool stores all of next, showing each record to visit.
func newSpool(next Source, visit func(Record)) (*spool, error) {
	file, err := os.CreateTemp("", "ouwatch-*.spool")
	if err != nil {
		return nil, fmt.Errorf("this file must be read twice, which needs a temporary file: %w", err)
	}
	_ = os.Remove(file.Name()) // where this works, even a killed process leaves nothing
	s := &spool{file: file}
	if err := s.fill(next, visit); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func (s *spool) fill(next Source, visit func(Record)) error {
	out := bufio.NewWriterSize(s.file, 64<<10)
	frame := make([]byte, frameSize)
	for {
		r, err := next()
		if errors.Is(err, io.EOF) {
			return out.Flush()
		} else if err != nil {
			return err
		}
		visit(r)
		binary.LittleEndian.PutUint64(frame, uint64(len(r.Text)))
		binary.LittleEndian.PutUint64(frame[8:], uint64(r.Line))
		for _, part := range [...][]byte{frame, r.Text, frame} {
			if _, err := out.Write(part); err != nil {
				return err
			}
			s.size += int64(len(part))
		}
	}
}

func (s *spool) close() {
	_ = s.file.Close()
	_ = os.Remove(s.file.Name())
}

// records returns the entries from the first to the last, or the reverse.
func (s *spool) records(backward bool) Source {
	var block []byte
	var blockStart, done int64
	// take returns the next n bytes in the direction of travel.
	take := func(n int64) ([]byte, error) {
		at := done
		if done += n; backward {
			at = s.size - done
		}
		if at < blockStart || at+n > blockStart+int64(len(block)) {
			size := max(n, 64<<10)
			if blockStart = at; backward {
				blockStart = max(0, at+n-size)
			}
			size = min(size, s.size-blockStart)
			block = slices.Grow(block[:0], int(size))[:size]
			if _, err := s.file.ReadAt(block, blockStart); err != nil {
				return nil, fmt.Errorf("reading the temporary file: %v", err.Error())
			}
		}
		return block[at-blockStart:][:n], nil
	}
	return func() (Record, error) {
		if done == s.size {
			return Record{}, io.EOF
		}
		frame, err := take(frameSize)
		if err != nil {
			return Record{}, err
		}
		line := binary.LittleEndian.Uint64(frame[8:])
		text, err := take(int64(binary.LittleEndian.Uint64(frame)))
		done += frameSize
		return Record{int(line), text}, err
	}
}
