package file

import (
	"bytes"

	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/internal/number"
	"github.com/ouwatch/ouwatch/stream/internal/timestamp"
)

// kind is what a cell, or most of a column, holds.
type kind uint8

const (
	nothing kind = iota // empty, or a stand-in such as NaN
	numeric
	temporal
	textual
)

// classifier tells the kinds of cells, before the layout is known.
type classifier struct {
	pattern *timestamp.Parser // the user's time format, if it is a pattern
}

func (c classifier) kindOf(cell []byte) kind {
	if number.IsDecimal(cell) {
		return numeric
	}
	if _, reason := number.Parse(cell); reason != stream.NotANumber || startsSheetError(cell) {
		return nothing
	}
	if timestamp.FormOf(cell) != 0 {
		return temporal
	}
	if c.pattern != nil {
		if _, err := c.pattern.Parse(cell); err == nil {
			return temporal
		}
	}
	for _, mark := range [...]byte{'.', ','} {
		if _, ok := plainNumber(nil, cell, mark, ""); ok {
			return numeric
		}
	}
	return textual
}

// row is a record of the sample, taken apart.
type row struct {
	record
	cells   [][]byte
	kinds   []kind
	comment bool
}

func (c classifier) newRow(r record, cells [][]byte) row {
	out := row{record: r, comment: isComment(r.text)}
	for _, cell := range cells {
		out.cells = append(out.cells, bytes.Clone(cell))
		out.kinds = append(out.kinds, c.kindOf(cell))
	}
	return out
}

// hasData reports whether any cell is a number or a time.
func (r *row) hasData() bool {
	for _, k := range r.kinds {
		if k == numeric || k == temporal {
			return !r.comment
		}
	}
	return false
}

// filled returns the number of cells up to the last that is not empty.
func filled(cells [][]byte) int {
	n := len(cells)
	for n > 0 && len(cells[n-1]) == 0 {
		n--
	}
	return n
}

// cellAt returns nil if the row is too short.
func cellAt(cells [][]byte, i int) []byte {
	if i < len(cells) {
		return cells[i]
	}
	return nil
}

// usualWidth returns the commonest number of cells in rows that have data, or 0.
func usualWidth(rows []row) int {
	counts, best := map[int]int{}, 0
	for i := range rows {
		if !rows[i].hasData() {
			continue
		}
		n := len(rows[i].cells)
		if counts[n]++; counts[n] >= counts[best] {
			best = n
		}
	}
	return best
}

// columnKind returns what most of column i holds.
func columnKind(rows []row, i int) kind {
	var counts [textual + 1]int
	for r := range rows {
		if i < len(rows[r].kinds) {
			counts[rows[r].kinds[i]]++
		}
	}
	switch most := max(counts[numeric], counts[temporal]); {
	case counts[textual] > 2*most:
		return textual
	case most == 0:
		return nothing
	case most == counts[numeric]:
		return numeric
	}
	return temporal
}
