package table

import (
	"bytes"
	"cmp"
	"fmt"

	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/internal/number"
)

// SettleMark gives a column its decimal mark: the one that its own cells prove,
// or else that the other columns do. It fails if the two marks give different
// numbers and nothing tells them apart.
func (t *Table) SettleMark(c *Column) error {
	if c.Mark != 0 {
		return nil
	}
	var file Marks
	for _, other := range t.Columns {
		file.point += other.Marks.point
		file.comma += other.Marks.comma
	}
	m := &c.Marks
	switch {
	case m.Proved() != 0:
		c.Mark = m.Proved()
	case m.point > 0:
		return fmt.Errorf("%v has both decimal points and decimal commas: give --decimal point or --decimal comma", c)
	case m.loose.Text == nil:
	case file.Proved() != 0:
		c.Mark = file.Proved()
	case m.looseComma || m.hundreds && t.Delimiter != ',':
		return fmt.Errorf("line %d: %s in %v could have a decimal mark or a thousands separator: "+
			"give --decimal point or --decimal comma", m.loose.Line, number.Quote(m.loose.Text), c)
	default:
		if c.Mark = '.'; t.Delimiter == ';' {
			t.Log.Notef("%s in %v was read with a decimal point: if that separates thousands, give --decimal comma", number.Quote(m.loose.Text), c)
		}
	}
	return nil
}

// Plain returns a cell in the form that package number reads, and whether it is
// a number. The text is valid until the next call.
func (t *Table) Plain(c *Column, cell []byte) ([]byte, bool) {
	if t.JSON != nil {
		return cell, number.IsDecimal(cell) // as in a message
	}
	if text, ok := PlainNumber(t.buffer[:], cell, cmp.Or(c.Mark, '.'), c.Unit); ok {
		return text, true
	}
	return cell, false
}

// LearnMarks settles the columns whose first decimal mark is in this row.
func (t *Table) LearnMarks(numbers []*Column, cells [][]byte, line int) error {
	for _, c := range numbers {
		if cell := CellAt(cells, c.Index); c.Mark == 0 && bytes.ContainsAny(cell, ".,") {
			c.Marks.Observe(cell, line, c.Unit)
			if err := t.SettleMark(c); err != nil {
				return err
			}
		}
	}
	return nil
}

// Value reads a cell of a column of values.
func (t *Table) Value(c *Column, cell []byte) (float64, stream.Reason) {
	if cell == nil {
		return 0, stream.MissingField
	}
	if c.Mark != ',' {
		if value, reason := number.Parse(cell); reason != stream.NotANumber {
			return value, reason
		}
	}
	text, ok := t.Plain(c, cell)
	value, reason := number.Parse(text)
	if !ok && reason == "" {
		return 0, stream.NotANumber // 1.5, where the mark is a comma
	}
	return value, reason
}
