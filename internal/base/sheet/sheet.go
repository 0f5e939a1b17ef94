// Package sheet reads the small CSV files of settings that people keep in a spreadsheet,
// such as a calendar or a book of positions.
package sheet

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/ouwatch/ouwatch/internal/maths"
)

// Row is one row, with its cells by the names of their columns in lower case.
type Row struct {
	Line  int
	Cells map[string]string
	comma bool // the file has semicolons, so a comma is a decimal mark
}

// Read returns the rows of a text whose first line names the columns. Cells may be
// parted by commas, semicolons or tabs. Blank rows and those after a # are passed over.
func Read(text string) (columns []string, rows []Row, err error) {
	r := csv.NewReader(strings.NewReader(text))
	r.Comma, r.Comment, r.FieldsPerRecord = delimiter(text), '#', -1
	for {
		cells, err := r.Read()
		if errors.Is(err, io.EOF) {
			return columns, rows, nil
		} else if err != nil {
			return nil, nil, err
		}
		for i := range cells {
			cells[i] = strings.TrimSpace(cells[i])
		}
		line, _ := r.FieldPos(0)
		switch {
		case strings.Join(cells, "") == "":
		case columns == nil:
			for _, cell := range cells {
				columns = append(columns, strings.ToLower(cell))
			}
		case strings.Join(cells[min(len(columns), len(cells)):], "") != "":
			return nil, nil, fmt.Errorf("line %d has %d cells, and the header %d: write numbers without commas, or in quotes", line, len(cells), len(columns))
		default:
			row := Row{Line: line, Cells: map[string]string{}, comma: r.Comma == ';'}
			for i := range min(len(cells), len(columns)) {
				row.Cells[columns[i]] = cells[i]
			}
			rows = append(rows, row)
		}
	}
}

// delimiter returns the one that the first line that is no comment has.
func delimiter(text string) rune {
	for line := range strings.Lines(text) {
		if at := strings.IndexAny(line, ",;\t"); at >= 0 && !strings.HasPrefix(line, "#") {
			return rune(line[at])
		}
	}
	return ','
}

var (
	grouped   = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$`)
	ambiguous = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}[.,]\d{3}$`)
)

// Number reads a cell that holds a finite number, as spreadsheets write them.
func (r Row) Number(column string) (float64, error) {
	text := strings.NewReplacer("−", "-", " ", "", "\u00a0", "").Replace(r.Cells[column])
	switch {
	case r.comma && ambiguous.MatchString(text):
		return 0, r.Errorf(column, "may be a whole number or a fraction: write thousands without a mark, or add a decimal place")
	case grouped.MatchString(text):
		text = strings.ReplaceAll(text, ",", "")
	case r.comma && strings.Contains(text, ","):
		text = strings.NewReplacer(".", "", ",", ".").Replace(text)
	}
	x, err := strconv.ParseFloat(text, 64)
	if err != nil || !maths.Finite(x) {
		return 0, r.Errorf(column, "is not a number")
	}
	return x, nil
}

// Errorf returns an error that names a cell's line, column and text.
func (r Row) Errorf(column, format string, args ...any) error {
	return fmt.Errorf("line %d: %s %q %s", r.Line, column, r.Cells[column], fmt.Sprintf(format, args...))
}
