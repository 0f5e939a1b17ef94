// Package payload decodes the readings in a message: a bare number, JSON
// objects, arrays or lines of them, blocks of samples as text or packed, or InfluxDB line protocol.
package payload

import (
	"bytes"
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/internal/intern"
	"github.com/ouwatch/ouwatch/stream/internal/jsonscan"
	"github.com/ouwatch/ouwatch/stream/internal/number"
	"github.com/ouwatch/ouwatch/stream/internal/pcm"
	"github.com/ouwatch/ouwatch/stream/internal/timestamp"
)

// The positions in Decoder.paths.
const (
	timePath = iota
	keyPath
	idPath
	companionPath
	ratePath
	firstValuePath
)

// Decoder reads the messages of one watch. It is not safe for concurrent use:
// make one for each goroutine.
type Decoder struct {
	config    Config
	paths     []path
	fields    []string // the Field of each value's readings
	takesBare bool     // whether a number with no name is the value
	times     *timestamp.Parser
	keys      intern.Table
	format    pcm.Format
	scale     number.Scale
	channels  []channel // nil unless there is a SampleFormat

	subject        string // of the current message
	sources        map[string]*tagHistory
	counter        timestamp.Counter
	guessed        *stream.Warning // of the unit of the times
	fractions      timestamp.Fractions
	unpadded       *stream.Warning
	unpaddedDigits int

	doc               jsonscan.Document
	cursors           []cursor
	lastKey, lastTime memo
	point             point
}

// Decode appends the readings in data to dst, good and bad, in order of time.
// They do not refer to data. With room in dst, good JSON costs no allocation,
// but for the first sight of a key.
func (d *Decoder) Decode(dst []stream.Reading, data []byte) []stream.Reading {
	return d.DecodeFrom(dst, "", data)
}

// DecodeFrom is Decode for a watch of many subjects. The tags of line protocol
// may differ from one subject to the next without a warning.
func (d *Decoder) DecodeFrom(dst []stream.Reading, subject string, data []byte) []stream.Reading {
	if len(data) > d.config.MaxBytes {
		return dropf(dst, stream.TooLarge, "the message has %d bytes, and the limit is %d", len(data), d.config.MaxBytes)
	}
	if d.channels != nil && d.config.Format != "json" && isRaw(data) {
		return d.decodeRaw(dst, data)
	}
	start := len(dst)
	d.subject = subject
	if dst = d.decodeText(dst, trim(data)); len(dst)-start > 1 {
		putInOrder(dst[start:])
	}
	return dst
}

func (d *Decoder) decodeText(dst []stream.Reading, data []byte) []stream.Reading {
	switch {
	case len(data) == 0:
		return dropf(dst, stream.Malformed, "the message is empty")
	case d.config.Format == "influx":
		return d.decodeInflux(dst, data)
	}
	for len(data) > 0 {
		switch {
		case startsJSON(data[0]):
			dst, data = d.decodeJSON(dst, data)
		case d.config.Format != "json" && looksLikeInflux(data):
			return d.decodeInflux(dst, data)
		default:
			dst, data = d.decodeBare(dst, data)
		}
		data = data[jsonscan.SkipSpace(data, 0):]
	}
	return dst
}

// trim removes a byte-order mark, white space, and the zero that ends a C string.
func trim(data []byte) []byte {
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	if n := len(data); n > 0 && data[n-1] == 0 {
		data = data[:n-1]
	}
	return data[jsonscan.SkipSpace(data, 0):]
}

func startsJSON(c byte) bool { return c == '{' || c == '[' || c == '"' }

func cutLine(data []byte) (line, rest []byte) {
	if end := bytes.IndexAny(data, "\r\n"); end >= 0 {
		return data[:end], data[end+1:]
	}
	return data, nil
}

// decodeJSON reads the value that data starts with, and returns what follows it.
func (d *Decoder) decodeJSON(dst []stream.Reading, data []byte) ([]stream.Reading, []byte) {
	end, err := d.doc.Parse(data, d.config.MaxDepth)
	if err == nil && endsValue(data[end:]) {
		return d.readDocument(dst), data[end:]
	}
	if errors.Is(err, jsonscan.ErrDepth) {
		dst = dropf(dst, stream.TooDeep, "the JSON is nested more than %d deep", d.config.MaxDepth)
	} else {
		dst = dropf(dst, stream.Malformed, "%s is not valid JSON at byte %d", number.Quote(data), end+1)
	}
	// Go on at the next line that starts as this one did. Other lines are the
	// insides of the broken value, and must not pass for readings.
	if next := bytes.Index(data, []byte{'\n', data[0]}); next >= 0 && !spansLines(data) {
		return dst, data[next:]
	}
	return dst, nil
}

// endsValue reports whether rest may follow a whole JSON value.
func endsValue(rest []byte) bool {
	for _, c := range rest {
		if c != ' ' && c != '\t' {
			return c == '\n' || c == '\r' || c == '{'
		}
	}
	return true
}

// spansLines reports whether the first line is a lone bracket, as in indented JSON.
func spansLines(data []byte) bool {
	line, _ := cutLine(data)
	return len(bytes.TrimSpace(line)) == 1
}

// decodeBare reads a line that should be a number, and returns the other lines.
func (d *Decoder) decodeBare(dst []stream.Reading, data []byte) ([]stream.Reading, []byte) {
	line, rest := cutLine(data)
	value, reason := number.Parse(line)
	switch {
	case reason == stream.NotANumber && !utf8.Valid(line):
		return dropf(dst, stream.Malformed, "%s is not text", number.Quote(line)), nil
	case reason == stream.NotANumber:
		return dropf(dst, stream.Malformed, "%s is not a number, JSON or line protocol", number.Quote(line)), rest
	case reason != "":
		return dropf(dst, reason, "%s", number.Explain(defaultValue, line, reason)), rest
	}
	wanted := d.config.Time
	if !d.takesBare {
		wanted = d.paths[firstValuePath].name
	} else if wanted == "" {
		wanted = d.config.Key
	}
	if wanted != "" {
		return dropf(dst, stream.MissingField, "the message is a bare number, so %q is missing", wanted), rest
	}
	dst = append(dst, stream.Reading{})
	number.Set(&dst[len(dst)-1], defaultValue, d.scale.Apply(value))
	return dst, rest
}

// dropf appends the fault of a whole message or record.
func dropf(dst []stream.Reading, reason stream.Reason, format string, args ...any) []stream.Reading {
	return append(dst, stream.Reading{Drop: reason, Detail: fmt.Sprintf(format, args...)})
}

// setKey gives r its key, or marks it as dropped.
func (d *Decoder) setKey(r *stream.Reading, text []byte) {
	if len(text) == 0 || !utf8.Valid(text) {
		r.Drop = stream.BadKey
		r.Detail = fmt.Sprintf("the key %q is %s, which cannot name a series", d.config.Key, number.Quote(text))
		return
	}
	r.Key = d.keys.String(text)
}

// setTime gives r its time, or marks it as dropped.
func (d *Decoder) setTime(r *stream.Reading, text []byte, isNumber bool) {
	var err error
	if isNumber {
		r.Time, err = d.times.ParseBare(text)
	} else {
		r.Time, err = d.times.Parse(text)
	}
	if r.HasTime = err == nil; err != nil {
		r.Drop = stream.BadTime
		r.Detail = fmt.Sprintf("the time %s %v: %s", number.Quote(text), err, timestamp.Advice(err, "timezone", "time_format"))
	} else if r.Time < timestamp.EarliestEpoch {
		r.Warning = d.checkUnit(text, r.Time)
	}
	if r.Warning == nil && r.HasTime && d.times.FractionDigits == 0 {
		r.Warning = d.checkPadding(text)
	}
}

// checkPadding returns a warning while the fractions of a second seem to lack
// their leading zeros. A feed is not read otherwise unless its watch says so.
func (d *Decoder) checkPadding(text []byte) *stream.Warning {
	d.fractions.Observe(text)
	digits := d.fractions.UnpaddedDigits()
	if digits == 0 {
		return nil
	}
	if d.unpaddedDigits != digits {
		d.unpadded, d.unpaddedDigits = timestamp.UnpaddedWarning(digits), digits
	}
	return d.unpadded
}

// checkUnit returns a warning from the first time whose unit is a guess onwards.
func (d *Decoder) checkUnit(text []byte, nanos int64) *stream.Warning {
	if d.times.Unit != timestamp.BySize || d.times.HasPattern() || !number.IsDecimal(text) {
		return nil
	}
	if d.counter.Doubts(text, nanos) && d.guessed == nil {
		d.guessed = timestamp.UnitWarning(timestamp.UnitOf(text))
	} else if d.counter.HasFractions() {
		d.guessed = nil
	}
	return d.guessed
}

// setValue gives r the value at position i of the list, or marks it as dropped.
func (d *Decoder) setValue(r *stream.Reading, i int, text []byte, found bool) {
	r.Field, r.Drop = d.fields[i], stream.MissingField
	if found {
		r.Value, r.Drop = number.Parse(text)
	}
	if r.Drop != "" {
		r.Detail = number.Explain(d.paths[firstValuePath+i].name, text, r.Drop)
	} else if d.scale.Changes() {
		number.Set(r, d.paths[firstValuePath+i].name, d.scale.Apply(r.Value))
	}
}

func (d *Decoder) combine(dst []stream.Reading) []stream.Reading {
	if d.config.Quote {
		return number.Midpoint(dst)
	}
	if d.config.Magnitude {
		return number.AppendMagnitude(dst, len(d.fields))
	}
	return dst
}
