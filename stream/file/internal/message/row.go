// Package message writes the rows of a file as JSON messages, from which package
// payload decodes the same readings.
package message

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/file/internal/detect"
	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/internal/jsonscan"
	"github.com/ouwatch/ouwatch/stream/internal/number"
)

// member is one field of the rows' messages.
type member struct {
	name   string
	label  []byte        // the name as JSON, with its colon
	column *table.Column // nil for the row's time
	number bool
}

// Row is a row that has just been read.
type Row struct {
	Cells    [][]byte // nil if the row is malformed
	Line     int
	Time     int64
	TimeText []byte
	TimeErr  error
}

// Encoder writes the rows of one table.
type Encoder struct {
	table   *table.Table
	roles   *detect.Roles
	scale   number.Scale
	members []member
}

// Verbatim returns an encoder that sends JSON records with only their own fields.
func Verbatim(t *table.Table) *Encoder { return &Encoder{table: t} }

// NewEncoder lists the members of a row's message. Of two with one name, the
// first is kept. hasRate says that the rows' times come from a rate.
func NewEncoder(t *table.Table, r *detect.Roles, scale number.Scale, hasRate, everyColumn bool) *Encoder {
	e := &Encoder{table: t, roles: r, scale: scale}
	taken := map[string]bool{}
	add := func(name string, c *table.Column, number bool) {
		if !taken[name] {
			taken[name] = true
			e.members = append(e.members, member{name, append(appendString(nil, []byte(name)), ':'), c, number})
		}
	}
	if hasRate || r.Clock.Exists() && !r.Clock.Columns[0].Many {
		add("time", nil, false)
		if c := r.Clock.Columns; len(c) == 1 && len(c[0].Aliases) > 0 {
			add(c[0].Name, nil, false)
		}
	}
	for i, c := range r.Values {
		if len(r.Values) == 1 && !c.Many {
			add("value", c, true)
		}
		// A JSON record is sent with its own fields, so it needs only other spellings.
		if !t.HasNamedJSON() || r.Names[i] != c.Name {
			add(r.Names[i], c, true)
		}
	}
	if t.HasNamedJSON() {
		return e
	}
	for _, c := range t.Columns {
		if wanted := everyColumn || c.Kind == table.Textual || c == r.Key || c == r.ID; wanted && (c.Kind != table.Nothing || len(c.Aliases) > 0) &&
			(len(c.Aliases) > 0 || !slices.Contains(r.Clock.Columns, c)) {
			add(c.Name, c, c.Kind == table.Numeric && c != r.Key && c != r.ID)
		}
	}
	return e
}

// Append appends the message of the row that the table has just split.
func (e *Encoder) Append(dst []byte, row *Row) []byte {
	if row.Cells == nil {
		return fmt.Appendf(dst, "unreadable row at line %d", row.Line)
	}
	if e.table.HasNamedJSON() && e.table.JSON.Doc.Kind(0) == jsonscan.Array {
		return append(dst, e.table.JSON.Doc.Raw(0)...)
	}
	start := len(dst)
	for i := range e.members {
		m := &e.members[i]
		cell := row.TimeText
		if m.column != nil {
			cell = table.CellAt(row.Cells, m.column.Index)
		}
		if cell == nil {
			continue
		}
		switch dst = append(append(dst, ','), m.label...); {
		case m.column == nil && row.TimeErr == nil:
			dst = appendTime(dst, row.Time)
		case m.column == nil:
			dst = appendUnreadable(dst, cell)
		case m.number:
			dst = e.appendNumber(dst, m.column, cell)
		default:
			dst = appendString(dst, cell)
		}
	}
	if e.table.JSON != nil && e.table.JSON.Doc.Kind(0) == jsonscan.Object {
		dst = e.appendOwnMembers(dst)
	}
	if len(dst) == start {
		dst = append(dst, ',')
	}
	dst[start] = '{'
	return append(dst, '}')
}

func (e *Encoder) appendOwnMembers(dst []byte) []byte {
	doc := &e.table.JSON.Doc
	for n := doc.First(0); n != jsonscan.None; n = doc.Next(n) {
		key := doc.Key(n)
		if !slices.ContainsFunc(e.members, func(m member) bool { return m.name == string(key) }) {
			dst = append(append(appendString(append(dst, ','), key), ':'), doc.Raw(n)...)
		}
	}
	return dst
}

// appendNumber keeps the cell's own digits, so that no rounding comes between
// the file and the feed. Those that JSON forbids, such as 007, go as a string.
func (e *Encoder) appendNumber(dst []byte, c *table.Column, cell []byte) []byte {
	text, ok := e.table.Plain(c, cell)
	if ok {
		if e.scale.Changes() && slices.Contains(e.roles.Values, c) {
			if value, reason := number.Parse(text); reason == "" {
				return appendFloat(dst, e.scale.Apply(value))
			}
		}
		if d, _ := number.Split(text); isJSONNumber(text, d) {
			return append(dst, text...)
		}
		return appendString(dst, text)
	}
	switch _, reason := number.Parse(cell); reason {
	case "":
		return appendUnreadable(dst, cell)
	case stream.Null:
		return append(dst, "null"...)
	}
	return appendString(dst, cell)
}

func appendTime(dst []byte, nanos int64) []byte {
	return append(time.Unix(0, nanos).UTC().AppendFormat(append(dst, '"'), time.RFC3339Nano), '"')
}

func isJSONNumber(text []byte, d number.Decimal) bool {
	barePoint := len(d.Fraction) == 0 && slices.Contains(text, '.')
	return text[0] != '+' && !barePoint && (len(d.Whole) == 1 || len(d.Whole) > 1 && d.Whole[0] != '0')
}

// appendUnreadable marks a cell that the file refused, and that a message by
// itself might get away with.
func appendUnreadable(dst, cell []byte) []byte {
	return appendString(dst, append([]byte("unreadable: "), cell...))
}

func appendString(dst, text []byte) []byte {
	if slices.ContainsFunc(text, func(c byte) bool { return c < ' ' || c == '"' || c == '\\' }) {
		quoted, _ := json.Marshal(string(text)) // a string cannot fail
		return append(dst, quoted...)
	}
	return append(append(append(dst, '"'), text...), '"')
}
