package detect

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/internal/number"
)

// DeclaredDelimiter reads the first line that Excel understands: sep=;
func DeclaredDelimiter(lines []table.Record) byte {
	text := bytes.Trim(lines[0].Text, `"`)
	if len(text) == 5 && bytes.EqualFold(text[:4], []byte("sep=")) {
		return text[4]
	}
	return 0
}

// Delimiter returns the delimiter under which most of the text reads as
// numbers and times. Counting delimiters would not do: "1,5;2,5" has more commas.
func Delimiter(c table.Classifier, lines []table.Record, decimal byte, hasNames bool) (byte, error) {
	const each = 60 // lines from the top, for the header, and from the bottom, for the data
	if len(lines) > 2*each {
		lines = slices.Concat(lines[:each], lines[len(lines)-each:])
	}
	best, bestScore := byte(table.NoDelimiter), 0.0
	scores := map[byte]float64{}
	for _, delimiter := range [...]byte{'\t', ';', ',', '|', table.NoDelimiter, table.Spaces} {
		occurs := func(r table.Record) bool { return bytes.IndexByte(r.Text, delimiter) >= 0 }
		if delimiter != table.NoDelimiter && !slices.ContainsFunc(lines, occurs) {
			continue
		}
		scores[delimiter] = scoreRows(c.SplitRows(lines, delimiter), delimiter)
		if scores[delimiter] > bestScore+1e-9 {
			best, bestScore = delimiter, scores[delimiter]
		}
	}
	if best != ',' || decimal == '.' || hasNames || scores[table.NoDelimiter] < bestScore-1e-9 {
		return best, nil
	}
	// Every line is like 1,5, and no header says whether that is one number or two.
	rows := c.SplitRows(lines, ',')
	first := slices.IndexFunc(rows, func(r table.Row) bool { return r.HasData() })
	switch {
	case decimal == ',':
		return table.NoDelimiter, nil
	case hasHeader(rows, table.UsualWidth(rows), ',') || firstColumnRises(rows[first:]):
		return ',', nil
	}
	return 0, fmt.Errorf("line %d: %s could be two columns or one number: give --delimiter comma for two, "+
		"or --delimiter none with --decimal comma or point for one", rows[first].Line, number.Quote(rows[first].Text))
}

// scoreRows returns the share of the text that is numbers and times in rows of
// the usual width, with a bonus for a header of that width.
func scoreRows(rows []table.Row, delimiter byte) float64 {
	width := table.UsualWidth(rows)
	if width == 0 || width == 1 && delimiter != table.NoDelimiter {
		return 0
	}
	var total, read float64
	var numbers bool
	for _, r := range rows {
		if r.Comment {
			continue
		}
		total++
		if len(r.Cells) != width || !r.HasData() {
			continue
		}
		unread := 0
		for i, k := range r.Kinds {
			if numbers = numbers || k == table.Numeric; k == table.Textual {
				unread += len(r.Cells[i])
			}
		}
		read += 1 - float64(unread)/float64(len(r.Text))
	}
	score := read / total
	if !numbers {
		return score / 10
	}
	if hasHeader(rows, width, delimiter) {
		// Titles have words, so that spaces match a width by chance.
		if delimiter == table.Spaces {
			return score * 1.2
		}
		return score * 1.5
	}
	return score
}

// hasHeader reports whether a row of text above the data has the given width.
// The nearest may be wider, since rows can leave out empty cells.
func hasHeader(rows []table.Row, width int, delimiter byte) bool {
	wider := false
	for _, r := range rows {
		switch {
		case r.Comment:
		case r.HasData():
			if len(r.Cells) == width {
				return wider
			}
		case !slices.Contains(r.Kinds, table.Textual):
		case len(r.Cells) == width || table.Filled(r.Cells) == width:
			// "x,y" names two columns, though "Speed, m/s" may name one.
			if delimiter != table.NoDelimiter || bytes.Count(r.Text, []byte(",")) == bytes.Count(r.Text, []byte(", ")) {
				return true
			}
		default:
			wider = len(r.Cells) > width && delimiter != table.Spaces
		}
	}
	return false
}

// firstColumnRises reports whether the rows start with a counter or a time.
func firstColumnRises(rows []table.Row) bool {
	var previous float64
	for i, r := range rows {
		value, reason := number.Parse(table.CellAt(r.Cells, 0))
		if reason != "" || i > 0 && value <= previous {
			return false
		}
		previous = value
	}
	return len(rows) >= table.FewestRows
}
