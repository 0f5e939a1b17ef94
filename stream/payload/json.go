package payload

import (
	"fmt"
	"math"

	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/internal/jsonscan"
	"github.com/ouwatch/ouwatch/stream/internal/number"
)

// block spaces the samples that share one start time.
type block struct {
	rate  float64 // samples per second; 0 outside a block
	index int     // of the next sample
}

// readDocument appends the readings of the value that has just been parsed.
func (d *Decoder) readDocument(dst []stream.Reading) []stream.Reading {
	d.cursors, d.lastKey.node, d.lastTime.node = d.cursors[:0], jsonscan.None, jsonscan.None
	for i := range d.paths {
		root := cursor{}
		if len(d.paths[i].steps) == 0 {
			root.node = jsonscan.None
		}
		d.cursors = append(d.cursors, root)
	}
	return d.read(dst, d.cursors, &block{})
}

// read follows every path from its cursor. If a value's path meets an array,
// there is a record for each element; otherwise there is one record.
func (d *Decoder) read(dst []stream.Reading, at []cursor, b *block) []stream.Reading {
	many := false
	for i := range at {
		if i == ratePath {
			continue // only blocks pay for this search
		}
		d.paths[i].follow(&d.doc, &at[i])
		many = many || i >= firstValuePath && d.isArray(&at[i])
	}
	if many {
		return d.readArrays(dst, at, b)
	}
	return d.readRecord(dst, at, b)
}

func (d *Decoder) isArray(c *cursor) bool {
	return c.node != jsonscan.None && !c.nested && d.doc.Kind(c.node) == jsonscan.Array
}

// readArrays steps through all the arrays that the cursors are at, side by side.
func (d *Decoder) readArrays(dst []stream.Reading, at []cursor, b *block) []stream.Reading {
	d.paths[ratePath].follow(&d.doc, &at[ratePath])
	for i := range at {
		if at[i].inArray = d.isArray(&at[i]); at[i].inArray {
			at[i].element = d.doc.First(at[i].node)
		}
	}
	if b.rate == 0 && d.startsBlock(at) {
		rate, fault := d.blockRate(&at[ratePath])
		if fault != "" {
			return dropf(dst, stream.BadRate, "%s", fault)
		}
		b = &block{rate: rate}
	}
	for hasElements(at[firstValuePath:]) {
		base := len(d.cursors)
		for i := range at {
			inner := at[i]
			if at[i].inArray {
				inner = d.paths[i].enter(&at[i])
				if at[i].element != jsonscan.None {
					at[i].element = d.doc.Next(at[i].element)
				}
			} else {
				at[i].spent = true
			}
			d.cursors = append(d.cursors, inner)
		}
		dst = d.read(dst, d.cursors[base:], b)
		d.cursors = d.cursors[:base]
	}
	return dst
}

func hasElements(values []cursor) bool {
	for i := range values {
		if values[i].inArray && values[i].element != jsonscan.None {
			return true
		}
	}
	return false
}

// startsBlock reports whether the arrays hold successive samples with one start
// time. An array of objects is a block only if there is a rate: a list of
// trades can share a time too.
func (d *Decoder) startsBlock(at []cursor) bool {
	if !d.paths[timePath].found(&at[timePath]) || at[timePath].inArray || at[keyPath].inArray {
		return false
	}
	if d.config.Rate != 0 || d.config.RateField != "" || d.paths[ratePath].found(&at[ratePath]) {
		return true
	}
	for i := firstValuePath; i < len(at); i++ {
		if c := &at[i]; c.inArray && d.paths[i].found(c) && c.element != jsonscan.None && d.doc.Next(c.element) != jsonscan.None {
			return true
		}
	}
	return false
}

func (d *Decoder) blockRate(c *cursor) (rate float64, fault string) {
	p := &d.paths[ratePath]
	if d.config.Rate != 0 {
		return d.config.Rate, ""
	}
	if !p.found(c) {
		return 0, fmt.Sprintf("a block of readings has one time and no %q: set rate to its samples per second, or to the field that has them", p.name)
	}
	text := d.doc.Text(c.node)
	if rate, _ = number.Parse(text); !usableRate(rate) {
		return 0, fmt.Sprintf("the rate %q is %s, which is not a number of samples per second", p.name, number.Quote(text))
	}
	return rate, ""
}

// memo is the key or the time last read from the document. The samples of a
// block share theirs, which is then read once.
type memo struct {
	node    jsonscan.Node
	reading stream.Reading
}

// readRecord appends a reading for each value, or one for a bad key or time.
func (d *Decoder) readRecord(dst []stream.Reading, at []cursor, b *block) []stream.Reading {
	var shared stream.Reading
	if d.config.Time != "" {
		d.readTime(&shared, &at[timePath], b)
	}
	if d.config.Key != "" {
		if key := d.readKey(&at[keyPath]); key.Drop != "" {
			shared = *key
		} else {
			shared.Key = key.Key
		}
	}
	b.index++
	if shared.Drop != "" {
		return append(dst, shared)
	}
	start := len(dst)
	for i := range d.fields {
		c := &at[firstValuePath+i]
		if c.spent {
			continue
		}
		found := d.paths[firstValuePath+i].found(c) || d.takesBare && c.node != jsonscan.None
		var text []byte
		if found {
			text = d.doc.Text(c.node)
		}
		dst = append(dst, shared)
		r := &dst[len(dst)-1]
		if d.setValue(r, i, text, found); r.Drop == stream.NotANumber && d.doc.Kind(c.node) == jsonscan.Array {
			r.Detail += `: in a table, "*.1" is the second number of every row, and "1.*" is all of the second row`
		}
	}
	if len(dst)-start < len(d.fields) {
		return dst
	}
	return d.appendMagnitude(dst)
}

func (d *Decoder) readKey(c *cursor) *stream.Reading {
	m, found := &d.lastKey, d.paths[keyPath].found(c)
	if found && m.node == c.node {
		return &m.reading
	}
	*m = memo{node: c.node}
	r := &m.reading
	if !found {
		r.Drop, r.Detail = stream.MissingField, fmt.Sprintf("the key %q is missing", d.config.Key)
	} else if kind := d.doc.Kind(c.node); kind == jsonscan.String || kind == jsonscan.Number {
		d.setKey(r, d.doc.Text(c.node))
	} else {
		r.Drop = stream.BadKey
		r.Detail = fmt.Sprintf("the key %q is %s, which is not text or a number", d.config.Key, number.Quote(d.doc.Raw(c.node)))
	}
	return r
}

func (d *Decoder) readTime(r *stream.Reading, c *cursor, b *block) {
	if !d.paths[timePath].found(c) {
		r.Drop, r.Detail = stream.MissingField, fmt.Sprintf("the time %q is missing", d.config.Time)
		return
	}
	if m := &d.lastTime; m.node != c.node {
		*m = memo{node: c.node}
		d.setTime(&m.reading, d.doc.Text(c.node), d.doc.Kind(c.node) == jsonscan.Number)
	}
	*r = d.lastTime.reading
	if b.rate == 0 || r.Drop != "" {
		return
	}
	// Each offset is rounded by itself, so that errors do not add up along the block.
	offset := math.Round(float64(b.index) * 1e9 / b.rate)
	if offset >= 1<<62 || r.Time > math.MaxInt64-int64(offset) {
		r.Drop, r.Detail = stream.BadRate, fmt.Sprintf("at a rate of %g the block runs past the year 2261", b.rate)
		return
	}
	r.Time += int64(offset)
}
