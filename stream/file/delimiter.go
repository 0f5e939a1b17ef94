package file

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/ouwatch/ouwatch/stream/internal/number"
)

// declaredDelimiter reads the first line that Excel understands: sep=;
func declaredDelimiter(lines []record) byte {
	text := bytes.Trim(lines[0].text, `"`)
	if len(text) == 5 && bytes.EqualFold(text[:4], []byte("sep=")) {
		return text[4]
	}
	return 0
}

func (c classifier) splitRows(records []record, delimiter byte) []row {
	s := splitter{delimiter: delimiter}
	rows := make([]row, len(records))
	for i, r := range records {
		cells, _ := s.split(r.text) // a broken row shows what it has
		rows[i] = c.newRow(r, cells)
	}
	return rows
}

// findDelimiter returns the delimiter under which most of the text reads as
// numbers and times. Counting delimiters would not do: "1,5;2,5" has more commas.
func (c classifier) findDelimiter(lines []record, decimal byte, hasNames bool) (byte, error) {
	const each = 60 // lines from the top, for the header, and from the bottom, for the data
	if len(lines) > 2*each {
		lines = slices.Concat(lines[:each], lines[len(lines)-each:])
	}
	best, bestScore := byte(noDelimiter), 0.0
	scores := map[byte]float64{}
	for _, delimiter := range [...]byte{'\t', ';', ',', '|', noDelimiter, spaces} {
		occurs := func(r record) bool { return bytes.IndexByte(r.text, delimiter) >= 0 }
		if delimiter != noDelimiter && !slices.ContainsFunc(lines, occurs) {
			continue
		}
		scores[delimiter] = scoreRows(c.splitRows(lines, delimiter), delimiter)
		if scores[delimiter] > bestScore+1e-9 {
			best, bestScore = delimiter, scores[delimiter]
		}
	}
	if best != ',' || decimal == '.' || hasNames || scores[noDelimiter] < bestScore-1e-9 {
		return best, nil
	}
	// Every line is like 1,5, and no header says whether that is one number or two.
	rows := c.splitRows(lines, ',')
	first := slices.IndexFunc(rows, func(r row) bool { return r.hasData() })
	switch {
	case decimal == ',':
		return noDelimiter, nil
	case hasHeader(rows, usualWidth(rows), ',') || firstColumnRises(rows[first:]):
		return ',', nil
	}
	return 0, fmt.Errorf("line %d: %s could be two columns or one number: give --delimiter comma for two, "+
		"or --delimiter none with --decimal comma or point for one", rows[first].line, number.Quote(rows[first].text))
}

// scoreRows returns the share of the text that is numbers and times in rows of
// the usual width, with a bonus for a header of that width.
func scoreRows(rows []row, delimiter byte) float64 {
	width := usualWidth(rows)
	if width == 0 || width == 1 && delimiter != noDelimiter {
		return 0
	}
	var total, read float64
	var numbers bool
	for _, r := range rows {
		if r.comment {
			continue
		}
		total++
		if len(r.cells) != width || !r.hasData() {
			continue
		}
		unread := 0
		for i, k := range r.kinds {
			if numbers = numbers || k == numeric; k == textual {
				unread += len(r.cells[i])
			}
		}
		read += 1 - float64(unread)/float64(len(r.text))
	}
	score := read / total
	if !numbers {
		return score / 10
	}
	if hasHeader(rows, width, delimiter) {
		// Titles have words, so that spaces match a width by chance.
		if delimiter == spaces {
			return score * 1.2
		}
		return score * 1.5
	}
	return score
}

// hasHeader reports whether a row of text above the data has the given width.
// The nearest may be wider, since rows can leave out empty cells.
func hasHeader(rows []row, width int, delimiter byte) bool {
	wider := false
	for _, r := range rows {
		switch {
		case r.comment:
		case r.hasData():
			if len(r.cells) == width {
				return wider
			}
		case !slices.Contains(r.kinds, textual):
		case len(r.cells) == width || filled(r.cells) == width:
			// "x,y" names two columns, though "Speed, m/s" may name one.
			if delimiter != noDelimiter || bytes.Count(r.text, []byte(",")) == bytes.Count(r.text, []byte(", ")) {
				return true
			}
		default:
			wider = len(r.cells) > width && delimiter != spaces
		}
	}
	return false
}

// firstColumnRises reports whether the rows start with a counter or a time.
func firstColumnRises(rows []row) bool {
	var previous float64
	for i, r := range rows {
		value, reason := number.Parse(cellAt(r.cells, 0))
		if reason != "" || i > 0 && value <= previous {
			return false
		}
		previous = value
	}
	return len(rows) >= fewestRows
}
