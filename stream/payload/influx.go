package payload

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/influxdata/line-protocol/v2/lineprotocol"

	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/internal/number"
)

// looksLikeInflux tells line protocol from a bare number, by the first line.
func looksLikeInflux(data []byte) bool {
	line, rest := cutLine(data)
	return bytes.HasPrefix(line, []byte("# ")) && len(rest) > 0 || bytes.IndexByte(line, '=') > 0 && bytes.IndexByte(line, ' ') > 0
}

// point holds the text that one line has for each of the Decoder's paths.
type point struct {
	measurement []byte
	tags        []byte // the measurement too, as a tagHistory keeps them
	texts       [][]byte
	found       []bool
}

func (d *Decoder) decodeInflux(dst []stream.Reading, data []byte) []stream.Reading {
	if d.point.texts == nil {
		d.point = point{texts: make([][]byte, len(d.paths)), found: make([]bool, len(d.paths))}
	}
	for lines := lineprotocol.NewDecoderWithBytes(data); lines.Next(); {
		if err := d.scanPoint(lines); err != nil {
			dst = dropf(dst, stream.Malformed, "not valid line protocol: %.200q", err.Error())
		} else {
			dst = d.appendPoint(dst)
		}
	}
	return dst
}

func (d *Decoder) scanPoint(lines *lineprotocol.Decoder) error {
	clear(d.point.found)
	measurement, err := lines.Measurement()
	if err != nil {
		return err
	}
	d.point.measurement = append(d.point.measurement[:0], measurement...)
	d.point.tags = d.point.tags[:0]
	d.offerTag([]byte("measurement"), measurement)
	for {
		name, text, err := lines.NextTag()
		if err != nil {
			return err
		}
		if name == nil {
			break
		}
		d.offerTag(name, text)
	}
	for {
		name, kind, text, err := lines.NextFieldBytes()
		if err != nil {
			return err
		}
		if name == nil {
			break
		}
		if kind == lineprotocol.Unknown {
			return fmt.Errorf("the field %s has no value", name)
		}
		d.offer(name, text)
	}
	text, err := lines.TimeBytes()
	if text != nil && !d.point.found[timePath] {
		d.point.keep(timePath, text)
	}
	return err
}

func (d *Decoder) offerTag(name, text []byte) {
	d.point.tags = append(append(append(append(d.point.tags, name...), '='), text...), '\n')
	d.offer(name, text)
}

// offer keeps a tag or field if a path is its name, or its measurement's and its name.
func (d *Decoder) offer(name, text []byte) {
	for i := range d.paths {
		wanted, n := d.paths[i].name, len(d.point.measurement)
		if len(wanted) == n+1+len(name) && wanted[n] == '.' && wanted[:n] == string(d.point.measurement) {
			wanted = wanted[n+1:]
		}
		if wanted == string(name) {
			d.point.keep(i, text)
		}
	}
}

// keep copies text, which the line decoder is free to overwrite.
func (p *point) keep(i int, text []byte) {
	p.texts[i], p.found[i] = append(p.texts[i][:0], text...), true
}

func (d *Decoder) appendPoint(dst []stream.Reading) []stream.Reading {
	p := &d.point
	var shared stream.Reading
	if p.found[keyPath] {
		d.setKey(&shared, p.texts[keyPath])
	} else if d.config.Key != "" {
		return dropf(dst, stream.MissingField, "%s has no tag %q", number.Quote(p.measurement), d.config.Key)
	}
	if p.found[timePath] && shared.Drop == "" {
		d.setTime(&shared, p.texts[timePath], true)
	}
	if shared.Drop != "" {
		return append(dst, shared)
	}
	if p.found[companionPath] {
		shared.Companion = number.Companion(number.Parse(p.texts[companionPath]))
	}
	if p.found[idPath] {
		shared.ID = number.ID(p.texts[idPath])
	}
	if d.config.Key == "" && slices.Contains(p.found[firstValuePath:], true) {
		shared.Warning = cmp.Or(d.checkTags(p.tags, &shared), shared.Warning)
	}
	for i := range d.fields {
		dst = append(dst, shared)
		d.setValue(&dst[len(dst)-1], i, p.texts[firstValuePath+i], p.found[firstValuePath+i])
	}
	return d.combine(dst)
}
