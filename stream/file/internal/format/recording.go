package format

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/ouwatch/ouwatch/stream/file/internal/format/wav"
	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/file/internal/unpack"
	"github.com/ouwatch/ouwatch/stream/internal/pcm"
)

// Recording is a WAV file, or raw samples. Its channels are columns, and its frames are rows.
type Recording struct {
	wav.Header
	in     io.Reader
	left   int64 // the bytes still promised; negative if there was no promise
	frames []byte
}

func (o *opener) openWAV(in *unpack.Content) error {
	header, err := wav.ReadHeader(in)
	if err != nil {
		return err
	}
	if size, known := in.Size(); known && size < header.Bytes {
		return fmt.Errorf("the WAV file is cut short: it has %d bytes, and promises %d of samples", size, header.Bytes)
	}
	o.openRecording(in, header, "a "+header.Kind+" WAV file", nil)
	return nil
}

// openRaw opens samples that have no header. The options stand in for one.
func (o *opener) openRaw(in io.Reader) error {
	format, ok := pcm.Lookup(o.SampleFormat)
	if !ok {
		return table.OptionErrorf("--sample-format %q is unknown: use %s", o.SampleFormat, pcm.Names)
	}
	header := wav.Header{Channels: max(1, len(o.Wanted.Columns)), Rate: o.Rate, Format: format, Bytes: wav.ToTheEnd}
	if o.Rate == 0 {
		return table.OptionErrorf("raw samples need --rate")
	}
	o.openRecording(in, header, "raw "+o.SampleFormat+" samples", o.Wanted.Columns)
	return nil
}

// openRecording takes the channels' names, or nil for the usual ones.
func (o *opener) openRecording(in io.Reader, header wav.Header, kind string, given []string) {
	t := &table.Table{Kind: kind, Rate: header.Rate}
	for i := range header.Channels {
		names := channelNames(i, header.Channels)
		if given != nil {
			names = given[i : i+1]
		}
		t.Columns = append(t.Columns, &table.Column{Index: i, Name: names[0], Aliases: names, Kind: table.Numeric})
	}
	o.file = File{Table: t, Recording: &Recording{Header: header, in: in, left: header.Bytes}}
}

// channelNames returns what channel i of n is called, the main name first.
func channelNames(i, n int) []string {
	numbered := "ch" + strconv.Itoa(i+1)
	switch n {
	case 1:
		return []string{"value", numbered, "x"}
	case 2:
		return []string{numbered, "xy"[i : i+1], [...]string{"left", "right"}[i]}
	case 3:
		return []string{"xyz"[i : i+1], numbered}
	}
	return []string{numbered}
}

// Read returns up to n whole frames, and at least one.
func (w *Recording) Read(n int) ([]byte, error) {
	frameSize := w.Channels * w.Format.Size
	size := n * frameSize
	if w.left >= 0 {
		size = int(min(int64(size), w.left))
	}
	w.frames = slices.Grow(w.frames[:0], size)[:size]
	got, err := io.ReadFull(w.in, w.frames)
	w.left -= int64(got)
	ended := errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
	switch {
	case got >= frameSize:
		return w.frames[:got-got%frameSize], nil
	case ended && w.left > 0:
		return nil, fmt.Errorf("the WAV file is cut short: it lacks %d of its %d bytes of samples", w.left, w.Bytes)
	case ended || err == nil:
		return nil, io.EOF
	}
	return nil, err
}
