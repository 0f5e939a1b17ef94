package wav

import (
	"bytes"
	"io"
	"slices"
	"strings"
	"testing"
)

func chunk(id string, size uint32, body ...byte) []byte {
	return append(le.AppendUint32([]byte(id), size), body...)
}

// formatChunk describes two channels at 8 kHz.
func formatChunk(tag, bits uint16) []byte {
	body := le.AppendUint32(le.AppendUint16(le.AppendUint16(nil, tag), 2), 8000)
	return chunk("fmt ", 16, le.AppendUint16(le.AppendUint16(le.AppendUint32(body, 0), bits/4), bits)...)
}

func recording(chunks ...[]byte) *bytes.Reader {
	return bytes.NewReader(append([]byte("RIFF\x00\x00\x00\x00WAVE"), slices.Concat(chunks...)...))
}

func TestTheHeaderEndsAtTheFirstFrame(t *testing.T) {
	for _, c := range []struct {
		tag, bits    uint16
		kind, sample string
		want         float64
	}{
		{integers, 8, "8-bit", "\x7e", -2},
		{integers, 16, "16-bit", "\xfe\xff", -2},
		{integers, 24, "24-bit", "\xfe\xff\xff", -2},
		{floats, 32, "32-bit float", "\x00\x00\x20\xc0", -2.5},
	} {
		oddChunk := chunk("LIST", 3, 1, 2, 3, 0)
		in := recording(oddChunk, formatChunk(c.tag, c.bits), chunk("data", 24, []byte(c.sample)...))
		h, err := ReadHeader(in)
		if err != nil {
			t.Fatal(err)
		}
		if rest, _ := io.ReadAll(in); h.Channels != 2 || h.Rate != 8000 || h.Bytes != 24 || h.Kind != c.kind || h.Format.Value(rest) != c.want {
			t.Errorf("%s gives %+v and % x", c.kind, h, rest)
		}
	}
}

func TestAStreamedLengthIsNotBelieved(t *testing.T) {
	for _, size := range []uint32{0, 1<<31 - 1, 1 << 31, 1<<32 - 1} {
		if h, err := ReadHeader(recording(formatChunk(integers, 16), chunk("data", size))); err != nil || h.Bytes != ToTheEnd {
			t.Errorf("%d gives %d, %v", size, h.Bytes, err)
		}
	}
}

func TestRF64HasItsLengthApart(t *testing.T) {
	sizes := chunk("ds64", 16, le.AppendUint64(make([]byte, 8), 5<<30)...)
	if h, err := ReadHeader(recording(sizes, formatChunk(integers, 16), chunk("data", 1<<32-1))); err != nil || h.Bytes != 5<<30 {
		t.Errorf("got %d, %v", h.Bytes, err)
	}
}

func TestFaultsAreNamed(t *testing.T) {
	for want, in := range map[string]io.Reader{
		"cut short":           recording(formatChunk(integers, 16)[:12]),
		"before their format": recording(chunk("data", 4)),
		"compressed":          recording(formatChunk(0x11, 4)),
		"64-bit samples":      recording(formatChunk(integers, 64)),
	} {
		if _, err := ReadHeader(in); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
