package file

import (
	"errors"
	"fmt"
	"io"

	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/internal/number"
)

// readSnapshot appends the readings of the rows up to the end of the snapshot.
func (r *part) readSnapshot(dst []stream.Reading) (_ []stream.Reading, err error) {
	r.block.Begin(r.rows, len(r.Values))
	for range r.sampling.blockLength(r.rows, len(r.Values)) {
		start := len(dst)
		if dst, err = r.nextRow(dst); err != nil {
			break
		}
		for i := range r.Values {
			r.block.Add(&dst[min(start+i, len(dst)-1)]) // a bad row is one reading
		}
	}
	if errors.Is(err, io.EOF) && len(r.block.Values) > 0 {
		err = nil
	}
	return dst, err
}

// readFrames appends the readings of the next block of frames.
func (r *part) readFrames(dst []stream.Reading) ([]stream.Reading, error) {
	w := r.Recording
	frames, err := w.Read(r.sampling.blockLength(r.rows, w.Channels))
	if err != nil {
		return dst, err
	}
	r.block.Begin(r.rows, len(r.Values))
	for ; len(frames) > 0; frames = frames[w.Channels*w.Format.Size:] {
		nanos, err := r.sampling.time(r.rows)
		if err != nil {
			return dst, fmt.Errorf("the time of sample %d %w", r.rows+1, err)
		}
		r.rows++
		for i, c := range r.Values {
			dst = append(dst, stream.Reading{Field: r.fields[i], Time: nanos + r.shift, HasTime: true, Line: r.rows})
			reading := &dst[len(dst)-1]
			value := r.scale.Apply(w.Format.Value(frames[c.Index*w.Format.Size:]))
			if number.Set(reading, r.Names[i], value); reading.Drop != "" {
				r.Skipped.Add(string(reading.Drop), reading.Line, reading.Detail)
			}
			r.block.Add(reading)
		}
		dst = r.combine(dst)
	}
	return dst, nil
}

// appendBlock appends the block of rows as one message.
func (r *part) appendBlock(dst []byte) []byte {
	s, first := &r.sampling, r.block.First
	start, _ := s.time(first)
	startsSnapshot := s.snapshot.Samples > 0 && (s.skip+first)%s.snapshot.Samples == 0
	return r.block.Append(dst, r.Names, start+r.shift, s.rate, startsSnapshot)
}
