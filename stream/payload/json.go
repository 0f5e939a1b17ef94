package payload

import (
	"fmt"
	"math"

	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/internal/jsonscan"
	"github.com/ouwatch/ouwatch/stream/internal/number"
)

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
	return d.read(dst, d.cursors, &stream.Block{})
}

// read follows every path from its cursor. If a value's path meets an array,
// there is a record for each element; otherwise there is one record.
func (d *Decoder) read(dst []stream.Reading, at []cursor, b *stream.Block) []stream.Reading {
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
func (d *Decoder) readArrays(dst []stream.Reading, at []cursor, b *stream.Block) []stream.Reading {
	d.paths[ratePath].follow(&d.doc, &at[ratePath])
	for i := range at {
		if at[i].inArray = d.isArray(&at[i]); at[i].inArray {
			at[i].element = d.doc.First(at[i].node)
		}
	}
	if b.Rate > 0 || !d.startsBlock(at) {
		return d.readElements(dst, at, b)
	}
	block, fault := d.newBlock(&at[ratePath])
	if fault != "" {
		return dropf(dst, stream.BadRate, "%s", fault)
	}
	start := len(dst)
	dst = d.readElements(dst, at, &block)
	for i := start; i < len(dst); i++ {
		dst[i].Block.Size = block.Index
	}
	return dst
}

func (d *Decoder) readElements(dst []stream.Reading, at []cursor, b *stream.Block) []stream.Reading {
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
				at[i].consumed = true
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
	if d.config.Time != "" && !d.paths[timePath].found(&at[timePath]) || at[timePath].inArray || at[keyPath].inArray {
		return false
	}
	if d.channels != nil && d.doc.Kind(0) == jsonscan.Array && at[firstValuePath].node == 0 {
		return false // a list of packed blocks
	}
	if d.config.Rate != 0 || d.config.RateField != "" || d.paths[ratePath].found(&at[ratePath]) {
		return true
	}
	for i := firstValuePath; i < len(at) && d.config.Time != ""; i++ {
		if c := &at[i]; c.inArray && d.paths[i].found(c) && c.element != jsonscan.None && d.doc.Next(c.element) != jsonscan.None {
			return true
		}
	}
	return false
}

// newBlock returns the place of a block's first sample, given its rate's cursor.
func (d *Decoder) newBlock(c *cursor) (b stream.Block, fault string) {
	if d.doc.Kind(0) == jsonscan.Object {
		mark := d.doc.Member(0, "snapshot")
		b.Snapshot = mark != jsonscan.None && string(d.doc.Raw(mark)) == "true"
	}
	b.Rate, fault = d.blockRate(c)
	return b, fault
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
func (d *Decoder) readRecord(dst []stream.Reading, at []cursor, b *stream.Block) []stream.Reading {
	var shared stream.Reading
	if d.config.Time != "" {
		d.readTime(&shared, &at[timePath])
	}
	if b.Rate > 0 && shared.Drop == "" {
		place(&shared, b)
	}
	if c := &at[idPath]; d.config.ID != "" && b.Rate == 0 && d.paths[idPath].found(c) {
		shared.ID = number.ID(d.doc.Text(c.node))
	}
	if c := &at[companionPath]; d.config.Companion != "" && d.paths[companionPath].found(c) {
		shared.Companion = number.Companion(number.Parse(d.doc.Text(c.node)))
	}
	if d.config.Key != "" {
		if key := d.readKey(&at[keyPath]); key.Drop != "" {
			shared = *key
		} else {
			shared.Key = key.Key
		}
	}
	b.Index++
	if shared.Drop != "" {
		return append(dst, shared)
	}
	if d.hasBase64(at) {
		return d.readBase64(dst, at, shared)
	}
	start := len(dst)
	for i := range d.fields {
		c := &at[firstValuePath+i]
		if c.consumed {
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
	return d.combine(dst)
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

func (d *Decoder) readTime(r *stream.Reading, c *cursor) {
	if !d.paths[timePath].found(c) {
		r.Drop, r.Detail = stream.MissingField, fmt.Sprintf("the time %q is missing", d.config.Time)
		return
	}
	if m := &d.lastTime; m.node != c.node {
		*m = memo{node: c.node}
		d.setTime(&m.reading, d.doc.Text(c.node), d.doc.Kind(c.node) == jsonscan.Number)
	}
	*r = d.lastTime.reading
}

const pastTheEnd = "at a rate of %g the block runs past the year 2261"

// place moves r from the start of its block to its own place.
func place(r *stream.Reading, b *stream.Block) {
	if !fitsInTime(r.Time, b.Index, b.Rate) {
		r.Drop, r.Detail = stream.BadRate, fmt.Sprintf(pastTheEnd, b.Rate)
		return
	}
	r.Time, r.Block = r.Time+b.Offset(), *b
}

// fitsInTime reports whether sample n of a block has a time that an int64 can hold.
func fitsInTime(start int64, n int32, rate float64) bool {
	offset, ok := stream.Offset(int64(n), rate)
	return ok && start <= math.MaxInt64-offset
}
