package format

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/ouwatch/ouwatch/stream/file/internal/detect"
	"github.com/ouwatch/ouwatch/stream/file/internal/format/arrays"
	"github.com/ouwatch/ouwatch/stream/file/internal/format/uff"
	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/file/internal/unpack"
)

// rateNames are what data sets call their samples per second, the surest first.
// Beside another of them, a plain "rate" may be the shaft's.
const rateNames = "samplerate samplingrate samplingfrequency samplingfreq samplefrequency fs sr rate"

// statedRate returns the samples per second among a file's scalars, or 0.
func statedRate(scalars map[string]float64) float64 {
	names := slices.Sorted(maps.Keys(scalars))
	for wanted := range strings.FieldsSeq(rateNames) {
		for _, name := range names {
			if rate := scalars[name]; table.Simplify(name) == wanted && rate > 0 && rate <= 1e9 {
				return rate
			}
		}
	}
	return 0
}

// openArrays reads the arrays of one length side by side, as a table.
func (o *opener) openArrays(file *arrays.File) error {
	chosen, err := chooseArrays(file.Arrays, &o.Wanted)
	if err != nil {
		return err
	}
	if others := otherNames(file.Arrays, chosen); len(others) > 0 && len(o.Wanted.Columns) == 0 {
		o.log.Notef("arrays of other lengths or rates, which --column can choose: %q", others[:min(len(others), 12)])
	}
	if len(file.Unread) > 0 {
		o.log.Notef("left out: %s", strings.Join(file.Unread[:min(len(file.Unread), 3)], "; "))
	}
	t, err := o.tabulate(chosen)
	if err != nil {
		return err
	}
	t.Kind, t.Rate, o.file.Table = file.Kind, cmp.Or(chosen[0].Rate, statedRate(file.Scalars)), t
	return nil
}

// tabulate makes the columns of arrays, and samples their rows.
func (o *opener) tabulate(chosen []*arrays.Array) (*table.Table, error) {
	headers, width := headersOf(chosen)
	t, err := o.tableOf(rowsOf(chosen), headers, width)
	if err != nil {
		return nil, err
	}
	columns := t.Columns
	for _, array := range chosen {
		for _, i := range array.Durations {
			columns[i].Seconds = true
		}
		columns[len(array.Columns)-1].StatedUnit = array.Unit
		columns = columns[len(array.Columns):]
	}
	return t, nil
}

// tableOf samples rows that a reader of some format has written as CSV.
func (o *opener) tableOf(rest table.Source, headers [][]string, width int) (*table.Table, error) {
	s, err := table.TakeSample(rest, table.SampleRows, 0)
	if err != nil {
		return nil, err
	}
	t := &table.Table{Sample: s, Next: table.Prepend(s.Records, rest), Delimiter: ',', Split: (&table.Splitter{Delimiter: ','}).Split}
	t.Rows = o.Classifier.SplitRows(s.Records, ',')
	t.Columns = table.NewColumns(headers, width, t.Rows)
	for _, c := range t.Columns {
		c.Mark = '.'
	}
	return t, nil
}

// headersOf returns rows of names for the arrays' columns, the main ones first.
func headersOf(chosen []*arrays.Array) (headers [][]string, width int) {
	for _, array := range chosen {
		for _, names := range array.Columns {
			for i, name := range names {
				if i == len(headers) {
					headers = append(headers, nil)
				}
				headers[i] = append(append(headers[i], make([]string, width-len(headers[i]))...), name)
			}
			width++
		}
	}
	return headers, width
}

func rowsOf(chosen []*arrays.Array) table.Source {
	var text []byte
	var row int64
	return func() (_ table.Record, err error) {
		if row >= chosen[0].Rows {
			return table.Record{}, io.EOF
		}
		text = text[:0]
		for _, array := range chosen {
			if text, err = array.Append(text, row); err != nil {
				return table.Record{}, fmt.Errorf("row %d: %w", row+1, err)
			}
		}
		row++
		return table.Record{Line: int(row), Text: text[1:]}, nil
	}
}

// chooseArrays returns those as long and as fast as the one with the first column that the
// options name, or else the longest. Of several that are tables by themselves,
// each with its own times, it keeps those that have a named column.
func chooseArrays(all []arrays.Array, w *detect.Wanted) (chosen []*arrays.Array, err error) {
	var owners []*arrays.Array
	var rows int64
	for i := range all {
		chosen, rows = append(chosen, &all[i]), max(rows, all[i].Rows)
		for range all[i].Columns {
			owners = append(owners, &all[i])
		}
	}
	if rows <= 0 {
		return nil, table.ErrEmpty
	}
	headers, width := headersOf(chosen)
	columns := table.NewColumns(headers, width, nil)
	var named []*arrays.Array
	for _, wanted := range slices.Concat(w.Columns, []string{w.Time}) {
		if _, err := strconv.Atoi(wanted); err == nil {
			continue // a number counts the columns of the table
		}
		if c, err := table.FindColumn(columns, "--column", wanted); err == nil {
			named = append(named, owners[c.Index])
		} else if at := slices.IndexFunc(chosen, func(a *arrays.Array) bool { return a.Name == wanted }); at >= 0 && wanted != "" {
			named = append(named, chosen[at])
		} else if wanted != w.Time {
			return nil, err
		}
	}
	model := chosen[slices.IndexFunc(chosen, func(a *arrays.Array) bool { return a.Rows == rows })]
	if len(named) > 0 {
		model, rows = named[0], named[0].Rows
	}
	for _, array := range named {
		if array.Rows != rows {
			return nil, table.OptionErrorf("%q has %d rows and %q has %d: read each by itself", named[0].Name, rows, array.Name, array.Rows)
		} else if array.Rate != model.Rate {
			return nil, table.OptionErrorf("%q and %q have different rates: read each by itself", model.Name, array.Name)
		}
	}
	return slices.DeleteFunc(chosen, func(a *arrays.Array) bool {
		return a.Rows != rows || a.Rate != model.Rate || len(a.Columns) > 1 && len(named) > 0 && !slices.Contains(named, a)
	}), nil
}

func otherNames(all []arrays.Array, chosen []*arrays.Array) (names []string) {
	for i := range all {
		if !slices.Contains(chosen, &all[i]) {
			names = append(names, all[i].Name)
		}
	}
	return names
}

func (o *opener) openWorkbook(c *unpack.Content) error {
	sheet, err := arrays.OpenSheet(c, o.Sheet)
	if errors.Is(err, arrays.ErrNoSheet) {
		return table.OptionErrorf("--sheet %v", err)
	} else if err != nil {
		return err
	}
	if len(sheet.Others) > 0 && o.Sheet == "" {
		o.log.Notef("other sheets, which --sheet can choose: %s", strings.Trim(fmt.Sprintf("%q", sheet.Others), "[]"))
	}
	line := 0
	rows := func() (table.Record, error) {
		text, err := sheet.Next()
		line++
		return table.Record{Line: line, Text: text}, err
	}
	o.Delimiter = ','
	if err := o.openDelimited(o.skipBlank(rows)); err != nil {
		return err
	}
	o.file.Table.Kind = fmt.Sprintf("the sheet %q", sheet.Name)
	return nil
}

// openUFF takes the content of a universal file, or the failure to get at it.
func (o *opener) openUFF(whole *io.SectionReader, err error) error {
	if err != nil {
		return err
	}
	file, err := uff.Read(whole)
	if err != nil {
		return err
	}
	return o.openArrays(file)
}
