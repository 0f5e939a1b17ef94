package arrays

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/ouwatch/ouwatch/stream/file/internal/unpack"
	"github.com/ouwatch/ouwatch/stream/internal/number"
)

// Sheet is one sheet of a workbook. Unlike an Array it may have titles, a
// header and totals, as its CSV would.
type Sheet struct {
	Name   string
	Others []string // the names of the other sheets

	rows     *excelize.Rows
	forms    map[int]cellForm // of the columns that are formatted as times
	width    int
	from1904 bool
	text     []byte
}

// ErrNoSheet is the error for a sheet that a workbook does not have.
var ErrNoSheet = errors.New("is not in the workbook")

// studiedRows are enough to get past any titles.
const studiedRows = 200

var rawCells = excelize.Options{RawCellValue: true}

// OpenSheet opens the sheet with the wanted name or number, or else the one
// with the most numbers at its start.
func OpenSheet(c *unpack.Content, wanted string) (best *Sheet, err error) {
	defer recoverDamage("Excel", &err)
	whole, err := c.Whole()
	if err != nil {
		return nil, err
	}
	// The size has been checked. A larger sheet is read from a temporary file.
	const inMemory = 4 << 20
	book, err := excelize.OpenReader(whole, excelize.Options{UnzipSizeLimit: math.MaxInt64, UnzipXMLSizeLimit: inMemory})
	if err != nil {
		return nil, fmt.Errorf("the Excel workbook is damaged: %w", err)
	}
	c.OnClose(func() { _ = book.Close() })
	if err := markTimeFormats(book); err != nil {
		return nil, fmt.Errorf("the Excel workbook is damaged: %w", err)
	}
	names, most := book.GetSheetList(), -1
	for i, name := range names {
		byNumber := wanted == strconv.Itoa(i+1) && !slices.Contains(names, wanted)
		if wanted != "" && !strings.EqualFold(wanted, name) && !byNumber {
			continue
		}
		s := &Sheet{Name: name, Others: slices.Delete(slices.Clone(names), i, i+1), forms: map[int]cellForm{}}
		if rows := s.study(book); rows > most {
			best, most = s, rows
		}
	}
	if best == nil {
		return nil, fmt.Errorf("%q %w, which has %q", wanted, ErrNoSheet, names)
	}
	if properties, err := book.GetWorkbookProps(); err == nil && properties.Date1904 != nil {
		best.from1904 = *properties.Date1904
	}
	if best.rows, err = book.Rows(best.Name); err != nil {
		return nil, fmt.Errorf("the sheet %q cannot be read: %w", best.Name, err)
	}
	c.OnClose(func() { _ = best.rows.Close() })
	return best, nil
}

// study returns how many of the first rows have numbers, and finds the columns
// of times. Those are stored as numbers, and only their number format tells.
func (s *Sheet) study(book *excelize.File) (rowsOfNumbers int) {
	stored, shown := firstRows(book, s.Name, rawCells), firstRows(book, s.Name, excelize.Options{})
	for r, row := range stored[:min(len(stored), len(shown))] {
		if slices.ContainsFunc(row, func(cell string) bool { return number.IsDecimal([]byte(cell)) }) {
			rowsOfNumbers++
		}
		s.width = max(s.width, len(row))
		for i, cell := range row[:min(len(row), len(shown[r]))] {
			if number.IsDecimal([]byte(cell)) {
				s.forms[i] = formOf(cell, shown[r][i]) // the last rows are past the titles
			}
		}
	}
	// Beside a column of dates, elapsed hours are the time of day.
	for i, form := range s.forms {
		if form == elapsed && slices.Contains(slices.Collect(maps.Values(s.forms)), date) {
			s.forms[i] = clock
		}
	}
	return rowsOfNumbers
}

func firstRows(book *excelize.File, sheet string, o excelize.Options) (first [][]string) {
	rows, err := book.Rows(sheet)
	if err != nil {
		return nil // as for a sheet that is a chart
	}
	defer rows.Close()
	for len(first) < studiedRows && rows.Next() {
		row, _ := rows.Columns(o) // Next reports it when it gets there
		first = append(first, row)
	}
	return first
}

// Next returns the next row as CSV, which is valid until the next call, or io.EOF.
func (s *Sheet) Next() (_ []byte, err error) {
	defer recoverDamage("Excel", &err)
	var cells []string
	if !s.rows.Next() {
		if err = s.rows.Error(); err == nil {
			return nil, io.EOF
		}
	} else {
		cells, err = s.rows.Columns(rawCells)
	}
	if err != nil {
		return nil, fmt.Errorf("the Excel workbook is damaged: %w", err)
	}
	s.text = s.text[:0]
	if len(cells) == 0 {
		return s.text, nil
	}
	for i, cell := range cells {
		s.text = append(s.appendCell(s.text, s.forms[i], cell), ',')
	}
	for range s.width - len(cells) {
		s.text = append(s.text, ',')
	}
	return s.text[:len(s.text)-1], nil
}

func (s *Sheet) appendCell(dst []byte, form cellForm, cell string) []byte {
	days, reason := number.Parse([]byte(cell))
	switch {
	case cell == "":
		return dst
	case reason != "":
		return appendText(dst, cell)
	case form == plain:
		return append(dst, cell...)
	}
	// A spreadsheet's 15 digits resolve little more than milliseconds.
	epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if form == elapsed {
		epoch = time.Unix(0, 0)
	} else if s.from1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	at := time.UnixMilli(epoch.UnixMilli() + int64(math.Round(days*86400e3))).UTC()
	switch {
	case form == clock:
		return at.AppendFormat(dst, "15:04:05.999")
	case form == date && days == math.Floor(days):
		return at.AppendFormat(dst, time.DateOnly)
	}
	return at.AppendFormat(dst, localTime)
}
