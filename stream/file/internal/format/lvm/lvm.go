// Package lvm reads LabVIEW's measurement files. They are delimited text under
// headers of keys and values: one for the file, and one for its first segment or
// for each. A segment's header has the times that its rows may lack.
package lvm

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"

	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/internal/number"
)

var start = regexp.MustCompile(`^\s*"?LabVIEW Measurement"?[\t,; "]*[\r\n]+"?\w+"?([\t,;])`)

// Starts reports whether head is the start of a measurement file.
func Starts(head []byte) bool { return start.Match(head) }

// Channel is one column of values.
type Channel struct {
	Name, Unit string

	cell, timeCell int // where its value and its X_Value are in a row
}

// Reader gives the rows as CSV: a time, and the value of each channel.
type Reader struct {
	Channels []Channel
	Others   []string // the channels that are left out, as their samples have another step

	lines    table.Source
	splitter table.Splitter
	header   map[string][]string // the cells of each key's latest line
	names    []string            // the cells of the line that starts with X_Value
	inHeader bool
	pending  *table.Record // the first row, once Open has found it
	timing   timing
	text     []byte
}

// Open reads up to the first row. The table has the channels with the same step
// as the first that is wanted, or else as the first that has samples.
func Open(lines table.Source, wanted []string) (*Reader, error) {
	r := &Reader{lines: lines, header: map[string][]string{}, inHeader: true}
	first, _, err := r.nextRow()
	if errors.Is(err, io.EOF) {
		return nil, table.ErrHeaderAlone
	} else if err != nil {
		return nil, err
	}
	r.pending = &table.Record{Line: first.Line, Text: bytes.Clone(first.Text)}
	all := r.listChannels()
	if len(all) == 0 {
		return nil, errors.New("the LabVIEW file names no channels: its line that starts with X_Value is missing")
	}
	model := r.choose(all, wanted)
	for _, c := range all {
		if r.value("Delta_X", c) == r.value("Delta_X", model) || !r.hasSamples(c) {
			r.Channels = append(r.Channels, c)
		} else {
			r.Others = append(r.Others, c.Name)
		}
	}
	if dimension := r.value("X_Dimension", model); dimension != "" && dimension != "Time" && dimension != "Unknown" {
		return nil, fmt.Errorf("the LabVIEW file's X_Dimension is %q, so it is no time history: export the signal itself", dimension)
	}
	r.timing.channel = model
	// One column of times is true only of the channels that are as fast as the first.
	r.timing.hasColumn = model.timeCell > 0 || r.value("Delta_X", model) == r.value("Delta_X", r.choose(all, nil))
	return r, nil
}

func (r *Reader) listChannels() (all []Channel) {
	timeCell := 0
	for i, name := range r.names {
		switch {
		case name == "X_Value":
			timeCell = i
		case name != "Comment" || i < len(r.names)-1:
			c := Channel{Name: name, cell: i, timeCell: timeCell}
			c.Unit = r.value("Y_Unit_Label", c)
			all = append(all, c)
		}
	}
	return all
}

func (r *Reader) hasSamples(c Channel) bool { return r.value("Samples", c) != "0" }

func (r *Reader) choose(all []Channel, wanted []string) Channel {
	var names []string
	for _, c := range all {
		names = append(names, c.Name)
	}
	columns := table.NewColumns([][]string{names}, len(names), nil)
	for _, name := range wanted {
		if c, err := table.FindColumn(columns, "", name); err == nil && !number.IsDecimal([]byte(name)) {
			return all[c.Index]
		}
	}
	return all[max(0, slices.IndexFunc(all, r.hasSamples))]
}

// value returns what the header says of a channel.
func (r *Reader) value(key string, c Channel) string {
	if cells := r.header[key]; c.cell < len(cells) {
		return cells[c.cell]
	}
	return ""
}

// keys are the ones that are used. Only they are kept, so that memory stays flat.
const keys = "Samples Date Time Y_Unit_Label X_Dimension X0 Delta_X"

// nextRow returns the next row of values, and takes in any headers on the way.
func (r *Reader) nextRow() (line table.Record, cells [][]byte, err error) {
	for special := false; ; {
		if r.pending != nil {
			line, r.pending = *r.pending, nil
		} else if line, err = r.lines(); err != nil {
			return line, nil, err
		}
		if r.splitter.Delimiter == 0 {
			at := bytes.IndexAny(line.Text, "\t,;")
			if at < 0 {
				continue
			}
			r.splitter.Delimiter = line.Text[at]
		}
		cells, _ = r.splitter.Split(line.Text) // a comment may open a quote, after the values
		switch key := string(table.CellAt(cells, 0)); {
		case table.Filled(cells) == 0:
		case special || key == "***Start_Special***":
			special = key != "***End_Special***"
		case key == "X_Value":
			if err := r.takeNames(cells, line.Line); err != nil {
				return line, nil, err
			}
		case key == "Channels" || key == "LabVIEW Measurement":
			r.inHeader = true
		case table.InList(keys, key):
			r.header[key], r.timing.fresh = texts(cells), true
		case key == "" && !r.inHeader, key != "" && (key[0] == '-' || key[0]-'0' <= 9):
			r.inHeader = false
			return line, cells, nil
		case key == "***End_of_Header***":
			r.inHeader = r.names == nil
		}
	}
}

func (r *Reader) takeNames(cells [][]byte, line int) error {
	names := texts(cells[:table.Filled(cells)])
	if r.Channels != nil && !slices.Equal(names, r.names) {
		return fmt.Errorf("line %d: this segment of the LabVIEW file has other channels than the first: save each by itself", line)
	}
	r.names, r.inHeader = names, false
	return nil
}

func texts(cells [][]byte) (all []string) {
	for _, cell := range cells {
		all = append(all, string(cell))
	}
	return all
}

// Next is a [table.Source].
func (r *Reader) Next() (table.Record, error) {
	for {
		line, cells, err := r.nextRow()
		if err != nil {
			return line, err
		}
		if !slices.ContainsFunc(r.Channels, func(c Channel) bool { return len(table.CellAt(cells, c.cell)) > 0 }) {
			continue // a comment, or the rest of a longer channel
		}
		if r.text, err = r.appendTime(r.text[:0], cells); err != nil {
			return line, fmt.Errorf("line %d: %w", line.Line, err)
		}
		for _, c := range r.Channels {
			r.text = appendCell(append(r.text, ','), table.CellAt(cells, c.cell))
		}
		return table.Record{Line: line.Line, Text: r.text}, nil
	}
}

// appendCell gives a number a decimal point. LabVIEW never groups thousands.
func appendCell(dst, cell []byte) []byte {
	for _, c := range cell {
		switch c {
		case ',':
			c = '.'
		case '"':
			c = '\''
		}
		dst = append(dst, c)
	}
	return dst
}
