package detect

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ouwatch/ouwatch/stream/file/internal/table"
)

// Layout is where the table lies in the sample.
type Layout struct {
	Headers [][]string // rows of names, the best first
	Top     int        // the first row of the header, or of the data if there is none
	Start   int        // the first row of the data
	Width   int
}

// layoutFinder looks for the header and the first row of data.
type layoutFinder struct {
	rows      []table.Row
	delimiter byte
	usual     int          // the number of cells in most rows
	kinds     []table.Kind // of the columns, up to the last that has anything
}

// FindLayout takes the header's line, or "none", or "" to look for it.
func FindLayout(rows []table.Row, delimiter byte, header string) (Layout, error) {
	f := layoutFinder{rows: rows, delimiter: delimiter, usual: table.UsualWidth(rows)}
	var data []table.Row
	width := 0
	for _, r := range rows {
		if len(r.Cells) == f.usual && r.HasData() {
			data, width = append(data, r), max(width, table.Filled(r.Cells))
		}
	}
	for i := range width {
		f.kinds = append(f.kinds, table.ColumnKind(data, i))
	}
	if header != "" && header != "none" {
		return f.given(header)
	}
	first := f.firstData()
	if first < 0 {
		if len(rows) >= table.SampleRows {
			return Layout{}, fmt.Errorf("%w in the first %d lines: see --delimiter and --header", table.ErrNoNumbers, table.SampleRows)
		}
		if len(rows) == 1 {
			return Layout{}, table.ErrHeaderAlone
		}
		return Layout{}, table.ErrNoNumbers
	}
	if header == "none" {
		return f.headless(first), nil
	}
	return f.around(first)
}

func (f *layoutFinder) given(header string) (Layout, error) {
	line, err := strconv.Atoi(header)
	at := slices.IndexFunc(f.rows, func(r table.Row) bool { return r.Line == line })
	if err != nil || at < 0 {
		return Layout{}, table.OptionErrorf("--header %q is not the number of a line with text among the first %d, or none", header, table.SampleRows)
	}
	return f.under(at), nil
}

// under returns the layout whose only header is row i.
func (f *layoutFinder) under(i int) Layout {
	names := f.names(i)
	return Layout{Headers: [][]string{names}, Top: i, Start: i + 1, Width: max(len(names), len(f.kinds))}
}

// tally counts, in the columns of numbers and times, a row's cells that are
// such and those that are text.
func (f *layoutFinder) tally(r *table.Row) (good, bad int) {
	for i, k := range r.Kinds[:min(len(r.Kinds), len(f.kinds))] {
		switch {
		case f.kinds[i] != table.Numeric && f.kinds[i] != table.Temporal || k == table.Nothing:
		case k == table.Textual:
			bad++
		default:
			good++
		}
	}
	return good, bad
}

// fits reports whether a row has the data's shape, and no text where numbers belong.
func (f *layoutFinder) fits(r *table.Row) bool {
	_, bad := f.tally(r)
	return !r.Comment && bad == 0 && len(r.Cells) >= len(f.kinds) && table.Filled(r.Cells) <= f.usual
}

// firstData returns the first row that is clearly data, or -1.
func (f *layoutFinder) firstData() int {
	first := slices.IndexFunc(f.rows, f.isData)
	if first < 0 || len(f.kinds) == 1 {
		return first
	}
	// Details above a header can be numbers too: look on for a better header.
	const lookAhead = 30
	best, data := 0, first
	for i := range min(first+lookAhead, len(f.rows)) {
		names := f.headerAt(i)
		if names == nil || f.rows[i].Comment || f.rank(names) <= best || i > first && distinct(names) < len(f.kinds) {
			continue
		}
		if best = f.rank(names); len(names) == 1 {
			best = 0
		}
		if next := slices.IndexFunc(f.rows[i:], f.isData); i > first && next > 0 {
			data = i + next
		}
	}
	return data
}

func (f *layoutFinder) isData(r table.Row) bool { return r.HasData() && f.fits(&r) }

// around returns the layout of a table whose first clear row of data is first.
func (f *layoutFinder) around(first int) (Layout, error) {
	l := Layout{Top: -1, Width: len(f.kinds)}
	for i := range first {
		if names := f.headerAt(i); names != nil && !f.rows[i].Comment {
			if l.Start > 0 && f.rows[i].Line > f.rows[l.Start-1].Line+1 && len(names) > 1 {
				l.Headers = nil // a header's rows stand together
			}
			l.Headers, l.Start = append(l.Headers, names), i+1
		}
	}
	isNames := func(names []string) bool { return len(names) > 1 || len(f.kinds) == 1 }
	if !slices.ContainsFunc(l.Headers, isNames) { // a title may be padded with delimiters
		return f.oddHeader(first)
	}
	slices.Reverse(l.Headers) // of equals, the nearest to the data wins
	slices.SortStableFunc(l.Headers, func(a, b []string) int { return f.rank(b) - f.rank(a) })
	for l.Top = 0; !slices.Equal(f.headerAt(l.Top), l.Headers[0]); {
		l.Top++
	}
	l.Width = max(l.Width, len(l.Headers[0]))
	return l, nil
}

// oddHeader tries the headers that are comments, or have numbers for names.
func (f *layoutFinder) oddHeader(first int) (Layout, error) {
	if f.isCounted(first) {
		return f.under(first), nil
	}
	l := f.headless(first)
	for i := l.Start - 1; i >= 0; i-- {
		r, names := &f.rows[i], f.names(i)
		switch _, bad := f.tally(r); {
		case r.Comment:
			if len(names) == len(f.kinds) && !strings.ContainsAny(strings.Join(names, ""), ":=`") && !bytes.HasPrefix(r.Text, []byte("`")) {
				return f.under(i), nil
			}
		case i < l.Start-1:
		case bad > 0 && len(names) == len(f.kinds) && (f.delimiter != table.Spaces || TimeRank(names[0]) > 0):
			return f.under(i), nil
		case f.delimiter != table.Spaces && !r.HasData() && len(names) > 1 && len(r.Cells) < len(f.kinds):
			return l, fmt.Errorf("line %d has %d names, but line %d has %d cells: put quotes round numbers "+
				"that contain the delimiter, or give --header none if line %[1]d is a title",
				r.Line, len(names), f.rows[first].Line, len(f.kinds))
		}
	}
	return l, nil
}

// headless returns the layout with no header. Rows such as "NaN" may come before first.
func (f *layoutFinder) headless(first int) Layout {
	for first > 0 && f.fits(&f.rows[first-1]) {
		first--
	}
	return Layout{Top: first, Start: first, Width: max(len(f.kinds), f.usual)}
}

// isCounted recognises the header 0,1,2 that pandas gives to nameless columns.
func (f *layoutFinder) isCounted(at int) bool {
	names := f.names(at)
	indexed := len(names) > 0 && names[0] == ""
	if indexed {
		names = names[1:]
	}
	for i, name := range names {
		if name != strconv.Itoa(i) {
			return false
		}
	}
	if len(names) == 0 || at+1 == len(f.rows) {
		return false
	}
	next := f.rows[at+1]
	if indexed {
		return len(table.CellAt(next.Cells, 0)) > 0
	}
	// Data that starts at 0,1 is likely to go on in whole numbers, or from a later time.
	last := table.CellAt(next.Cells, len(names)-1)
	return len(names) > 2 && bytes.IndexByte(last, '.') >= 0
}

// headerAt returns the names in a row, if it could be a header.
func (f *layoutFinder) headerAt(i int) []string {
	good, bad := f.tally(&f.rows[i])
	names := f.names(i)
	switch {
	case bad == 0 || good > 0:
		return nil
	case f.delimiter == table.Spaces && len(names) != len(f.kinds):
		return nil
	case len(names) < len(f.kinds) && len(f.rows[i].Cells) < len(f.kinds):
		return nil
	}
	return names
}

// names returns a row's cells, lined up with the columns.
func (f *layoutFinder) names(i int) []string {
	r := &f.rows[i]
	cells := r.Cells
	if r.Comment || f.delimiter == table.Spaces && bytes.HasPrefix(r.Text, []byte("%")) {
		s := table.Splitter{Delimiter: f.delimiter}
		cells, _ = s.Split(bytes.TrimLeft(r.Text, "#/% "))
	}
	var names []string
	for _, cell := range cells[:table.Filled(cells)] {
		isUnit := bytes.IndexAny(cell, "([") == 0
		if f.delimiter == table.Spaces && isUnit && len(names) > 0 && len(cells) > len(f.kinds) {
			names[len(names)-1] += " " + string(cell)
		} else {
			names = append(names, string(cell))
		}
	}
	if len(names) > 0 && f.delimiter != table.Spaces {
		names[0] = leadingLabel.ReplaceAllString(names[0], "")
	}
	if f.startsWithLabel(names) {
		names = names[1:]
	}
	if f.delimiter == table.Spaces && len(names) > len(f.kinds) {
		names = splitWide(string(r.Text), names)
	}
	if len(names) == len(f.kinds)-1 && len(names) > 0 && (f.delimiter == table.Spaces || f.delimiter != ',' && len(cells) == len(names)) {
		return f.addMissingName(names, i)
	}
	return names
}

// labelWords say that a row is the header.
const labelWords = "header headers column columns field fields name names label labels legend format channels variables"

// leadingLabel is such a word in the first name's cell, as in "Columns: time".
var leadingLabel = regexp.MustCompile(`(?i)^\W*(` + strings.ReplaceAll(labelWords, " ", "|") + `)\s*[:=]\s*\b`)

// startsWithLabel reports whether a header's first cell names the row, and no
// column. The signs are that the header is one cell longer than the data, that the
// cell is marked as a comment or a label, and that the time's name comes second.
func (f *layoutFinder) startsWithLabel(names []string) bool {
	if len(names) < 2 || len(f.kinds) == 0 {
		return false
	}
	first, longer := names[0], len(names) == len(f.kinds)+1
	marked := strings.HasSuffix(first, ":") || strings.IndexAny(first, ";#%!*@$>'") == 0 && TimeRank(first) == 0
	if table.InList(labelWords, table.Simplify(first)) && f.kinds[0] != table.Textual && (longer || marked && TimeRank(names[1]) == strongName) {
		return true
	}
	timeIsSecond := TimeRank(first) == 0 && TimeRank(names[1]) == strongName && f.kinds[0] != table.Textual && (len(f.kinds) < 2 || f.kinds[1] != table.Temporal)
	return longer && f.usual == len(f.kinds) && (marked || timeIsSecond)
}

// addMissingName lines up the header in row i, which is one name short. A date
// and a time of day may share a name; or, as R writes tables, the first column has none.
func (f *layoutFinder) addMissingName(names []string, i int) []string {
	for at := 1; at < len(f.kinds) && f.delimiter == table.Spaces; at++ {
		if f.kinds[at-1] == table.Temporal && f.kinds[at] == table.Temporal {
			return slices.Insert(names, at, "")
		}
	}
	numbered := i+1 < len(f.rows) && bytes.HasPrefix(f.rows[i+1].Text, []byte(`"1"`))
	labelled := len(names) > 1 && f.kinds[0] != table.Numeric && TimeRank(names[0]) == 0 && f.delimiter != table.Spaces
	if numbered || labelled {
		return slices.Insert(names, 0, "")
	}
	return names
}

// splitWide cuts a header at runs of two spaces or more, if it has any.
func splitWide(text string, words []string) []string {
	var names []string
	for name := range strings.SplitSeq(strings.TrimLeft(text, "#% "), "  ") {
		if name = strings.TrimSpace(name); name != "" {
			names = append(names, name)
		}
	}
	if len(names) < 2 {
		return words
	}
	return names
}

// rank is higher for a row of names than for a title, a row of groups or of units.
func (f *layoutFinder) rank(names []string) int {
	rank := 2 * min(distinct(names), len(f.kinds))
	if slices.ContainsFunc(names, func(name string) bool { return TimeRank(name) > 0 }) {
		rank++
	}
	if !slices.ContainsFunc(names, func(name string) bool { return !table.IsUnit(name) }) {
		rank -= 3
	}
	if len(names) > 1 && table.InList("ticker unit units", table.Simplify(names[0])) && f.kinds[0] != table.Textual {
		rank = 3 // the label of a row, above a column of something else
	}
	return rank
}

// distinct counts the different names that are not empty.
func distinct(names []string) int {
	seen := map[string]bool{"": true}
	for _, name := range names {
		seen[name] = true
	}
	return len(seen) - 1
}
