package table

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/ouwatch/ouwatch/stream/file/internal/notes"
)

// PassOver reports whether a row is no data, and counts it.
func (t *Table) PassOver(row Record, cells [][]byte, fault error) bool {
	first := slices.IndexFunc(cells, func(cell []byte) bool { return len(cell) > 0 })
	var what string
	switch {
	case first < 0 && fault == nil && t.JSON == nil:
		what = notes.Empties
	case IsComment(row.Text), t.Delimiter != ';' && bytes.HasPrefix(row.Text, []byte(";")) && !t.IsRepeat(row.Text):
		what = notes.Comments
	case t.JSON != nil || first < 0 || isNumberStart(cells[first][0]):
		return false
	case t.IsRepeat(row.Text):
		what = notes.Repeats
	case t.isTotal(first, cells[first]):
		what = notes.Totals
	default:
		return false
	}
	t.Log.Skipped.Add(what, row.Line, "")
	return true
}

func isNumberStart(c byte) bool { return c-'0' <= 9 || c == '-' }

// IsRepeat reports whether a line stood above the data too, as in joined files.
func (t *Table) IsRepeat(text []byte) bool {
	return slices.ContainsFunc(t.Above, func(above Record) bool { return bytes.Equal(above.Text, text) })
}

// isTotal reports whether a row's first cell labels a summary of the others.
func (t *Table) isTotal(index int, cell []byte) bool {
	const labels = "total totals subtotal grandtotal sum average avg mean median min max minimum maximum count std stdev summe gesamt"
	if index >= len(t.Columns) || len(cell) > 16 {
		return false
	}
	// In a column of text the word may be a ticker. Times tell: a total has none.
	c := t.Columns[index]
	if c.Kind == Textual && t.Timed || !InList(labels, string(bytes.ToLower(bytes.ReplaceAll(bytes.TrimRight(cell, ":"), []byte(" "), nil)))) {
		return false
	}
	uses := 0
	for _, other := range c.Cells {
		if bytes.Equal(other, cell) {
			uses++
		}
	}
	return uses <= 1
}

// CheckWidth refuses a row whose cells may have slipped into other columns.
func (t *Table) CheckWidth(cells [][]byte, values []*Column) error {
	n := len(cells)
	if n > len(t.Columns) {
		n = max(Filled(cells), len(t.Columns))
	}
	hasValue := func(c *Column) bool { return c.Index < n }
	if n > len(t.Columns) || n < t.FewestCells && slices.ContainsFunc(values, hasValue) {
		return fmt.Errorf("has %d cells, where the table has %d", n, len(t.Columns))
	}
	return nil
}

// CellsNeeded returns the length below which a row must be damaged: it lacks a
// number that most rows have. Some programs leave out empty cells at the end.
func (t *Table) CellsNeeded() int {
	for _, c := range slices.Backward(t.Columns) {
		if c.Kind == Numeric && 5*len(c.Cells) >= 4*len(t.Rows) || t.Delimiter == Spaces && 2*len(c.Cells) > len(t.Rows) {
			return c.Index + 1
		}
	}
	return 0
}
