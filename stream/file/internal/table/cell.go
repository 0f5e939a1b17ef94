package table

import (
	"bytes"

	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/internal/number"
	"github.com/ouwatch/ouwatch/stream/internal/timestamp"
)

// Kind is what a cell, or most of a column, holds.
type Kind uint8

const (
	Nothing Kind = iota // empty, or a stand-in such as NaN
	Numeric
	Temporal
	Textual
)

// Classifier tells the kinds of cells, before the layout is known.
type Classifier struct {
	Pattern *timestamp.Parser // the user's time format, if it is a pattern
}

func (c Classifier) kindOf(cell []byte) Kind {
	if number.IsDecimal(cell) {
		return Numeric
	}
	if _, reason := number.Parse(cell); reason != stream.NotANumber || startsSheetError(cell) {
		return Nothing
	}
	if timestamp.FormOf(cell) != 0 {
		return Temporal
	}
	if c.Pattern != nil {
		if _, err := c.Pattern.Parse(cell); err == nil {
			return Temporal
		}
	}
	for _, mark := range [...]byte{'.', ','} {
		if _, ok := PlainNumber(nil, cell, mark, ""); ok {
			return Numeric
		}
	}
	return Textual
}

// Row is a record of the sample, taken apart.
type Row struct {
	Record
	Cells   [][]byte
	Kinds   []Kind
	Comment bool
}

func (c Classifier) newRow(r Record, cells [][]byte) Row {
	out := Row{Record: r, Comment: IsComment(r.Text)}
	for _, cell := range cells {
		out.Cells = append(out.Cells, bytes.Clone(cell))
		out.Kinds = append(out.Kinds, c.kindOf(cell))
	}
	return out
}

// HasData reports whether any cell is a number or a time.
func (r *Row) HasData() bool {
	for _, k := range r.Kinds {
		if k == Numeric || k == Temporal {
			return !r.Comment
		}
	}
	return false
}

// Filled returns the number of cells up to the last that is not empty.
func Filled(cells [][]byte) int {
	n := len(cells)
	for n > 0 && len(cells[n-1]) == 0 {
		n--
	}
	return n
}

// CellAt returns nil if the row is too short.
func CellAt(cells [][]byte, i int) []byte {
	if i < len(cells) {
		return cells[i]
	}
	return nil
}

// UsualWidth returns the commonest number of cells in rows that have data, or 0.
func UsualWidth(rows []Row) int {
	counts, best := map[int]int{}, 0
	for i := range rows {
		if !rows[i].HasData() {
			continue
		}
		n := len(rows[i].Cells)
		if counts[n]++; counts[n] >= counts[best] {
			best = n
		}
	}
	return best
}

// ColumnKind returns what most of column i holds.
func ColumnKind(rows []Row, i int) Kind {
	var counts [Textual + 1]int
	for r := range rows {
		if i < len(rows[r].Kinds) {
			counts[rows[r].Kinds[i]]++
		}
	}
	switch most := max(counts[Numeric], counts[Temporal]); {
	case counts[Textual] > 2*most:
		return Textual
	case most == 0:
		return Nothing
	case most == counts[Numeric]:
		return Numeric
	}
	return Temporal
}

// SplitRows takes delimited records apart.
func (c Classifier) SplitRows(records []Record, delimiter byte) []Row {
	s := Splitter{Delimiter: delimiter}
	rows := make([]Row, len(records))
	for i, r := range records {
		cells, _ := s.Split(r.Text) // a broken row shows what it has
		rows[i] = c.newRow(r, cells)
	}
	return rows
}
