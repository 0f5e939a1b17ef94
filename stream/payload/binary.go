package payload

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"slices"

	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/internal/jsonscan"
	"github.com/ouwatch/ouwatch/stream/internal/number"
)

// channel is the packed samples of one value in a block.
type channel struct {
	data   []byte // from the first sample on; nil if the channel is dropped
	stride int    // the bytes from one sample to the next
	buffer []byte // for decoded base64
}

// isRaw tells packed samples from JSON, which starts an object and goes on in
// text. Samples that begin like that by chance soon have some other byte.
func isRaw(data []byte) bool {
	const enough = 32
	data = trim(data)
	head := data[:min(len(data), enough)]
	opened := bytes.TrimLeft(head, "[ \t\r\n")
	if !bytes.HasPrefix(opened, []byte("{")) || !bytes.HasPrefix(bytes.TrimLeft(opened[1:], " \t\r\n"), []byte(`"`)) {
		return true
	}
	if slices.ContainsFunc(head, func(c byte) bool { return c < '\t' || c > '\r' && c < ' ' || c > 0xf4 }) {
		return true
	}
	// Text that is not ASCII is JSON only if it ends as JSON does.
	rest := bytes.TrimSpace(data)
	closed := rest[len(rest)-1] == '}' || rest[len(rest)-1] == ']'
	return !closed && slices.ContainsFunc(head, func(c byte) bool { return c > '~' })
}

// decodeRaw reads a message that is nothing but samples. Those of a list of
// values take turns.
func (d *Decoder) decodeRaw(dst []stream.Reading, data []byte) []stream.Reading {
	c := &d.config
	frame := d.format.Size * len(d.fields)
	for _, i := range [...]int{timePath, keyPath} {
		if name := d.paths[i].name; name != "" {
			return dropf(dst, stream.MissingField, "the message is raw samples, so %q is missing: leave time and key out of the watch", name)
		}
	}
	switch {
	case c.Rate == 0:
		return dropf(dst, stream.BadRate, "the message is raw samples: set rate to their number per second")
	case len(data) == 0 || len(data)%frame != 0:
		return dropf(dst, stream.BadBlock, "the block has %d bytes, which is no multiple of %d, the size of %d × %s: check sample_format and value",
			len(data), frame, len(d.fields), c.SampleFormat)
	}
	for i := range d.channels {
		d.channels[i].data, d.channels[i].stride = data[i*d.format.Size:], frame
	}
	return d.appendPacked(dst, stream.Reading{Block: stream.Block{Rate: c.Rate, Size: int32(len(data) / frame)}})
}

// hasBase64 reports whether the record's values are packed.
func (d *Decoder) hasBase64(at []cursor) bool {
	for i := firstValuePath; i < len(at) && d.channels != nil; i++ {
		if d.paths[i].found(&at[i]) && d.doc.Kind(at[i].node) == jsonscan.String {
			return true
		}
	}
	return false
}

// readBase64 reads a record with a field of packed samples for each value. One
// that is shorter than the others has lost some, and is dropped.
func (d *Decoder) readBase64(dst []stream.Reading, at []cursor, shared stream.Reading) []stream.Reading {
	d.paths[ratePath].follow(&d.doc, &at[ratePath])
	b, fault := d.newBlock(&at[ratePath])
	if fault != "" {
		return dropf(dst, stream.BadRate, "%s", fault)
	}
	drop := func(i int, reason stream.Reason, detail string) {
		d.channels[i].data = nil
		dst = append(dst, stream.Reading{Key: shared.Key, Field: d.fields[i], Drop: reason,
			Detail: fmt.Sprintf("%q %s", d.paths[firstValuePath+i].name, detail)})
	}
	longest := 0
	for i := range d.channels {
		ch, c := &d.channels[i], &at[firstValuePath+i]
		switch {
		case !d.paths[firstValuePath+i].found(c):
			drop(i, stream.MissingField, "is missing")
		case d.doc.Kind(c.node) != jsonscan.String || !ch.decode(d.doc.Text(c.node)):
			drop(i, stream.BadBlock, fmt.Sprintf("is %s, which is not base64", number.Quote(d.doc.Text(c.node))))
		case len(ch.data) == 0 || len(ch.data)%d.format.Size != 0:
			drop(i, stream.BadBlock, fmt.Sprintf("has %d bytes, which is no multiple of %d: check sample_format", len(ch.data), d.format.Size))
		}
		ch.stride, longest = d.format.Size, max(longest, len(ch.data))
	}
	for i, ch := range d.channels {
		if ch.data != nil && len(ch.data) < longest {
			drop(i, stream.BadBlock, fmt.Sprintf("has %d bytes, where another value has %d", len(ch.data), longest))
		}
	}
	shared.Block, shared.Block.Size = b, int32(longest/d.format.Size)
	return d.appendPacked(dst, shared)
}

// decode takes base64 in either alphabet, with or without padding.
func (ch *channel) decode(text []byte) bool {
	text = bytes.TrimRight(text, "=\r\n")
	var err error
	if ch.buffer, err = base64.RawStdEncoding.AppendDecode(ch.buffer[:0], text); err != nil {
		ch.buffer, err = base64.RawURLEncoding.AppendDecode(ch.buffer[:0], text)
	}
	ch.data = ch.buffer
	return err == nil
}

// appendPacked appends the samples of the channels, each a copy of shared.
func (d *Decoder) appendPacked(dst []stream.Reading, shared stream.Reading) []stream.Reading {
	start, b := shared.Time, &shared.Block
	if !fitsInTime(start, b.Size, b.Rate) {
		return dropf(dst, stream.BadRate, pastTheEnd, b.Rate)
	}
	for ; b.Index < b.Size; b.Index++ {
		shared.Time = start + b.Offset()
		before := len(dst)
		for i := range d.channels {
			if ch := &d.channels[i]; ch.data != nil {
				dst = append(dst, shared)
				r := &dst[len(dst)-1]
				r.Field = d.fields[i]
				number.Set(r, d.paths[firstValuePath+i].name, d.scale.Apply(d.format.Value(ch.data[int(b.Index)*ch.stride:])))
			}
		}
		if len(dst)-before == len(d.channels) {
			dst = d.combine(dst)
		}
	}
	return dst
}
