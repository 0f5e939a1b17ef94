// Package file reads the readings in files as they were exported: text in rows,
// JSON, WAV, Parquet, Arrow, NumPy, MATLAB, Excel, LabVIEW or UFF, packed or not,
// one file or many.
// Memory does not grow with the input, unless its format demands that.
//
// It finds the format, the encoding, the delimiter, the header, the decimal mark
// and the time column by itself. Where two readings of a file are plausible it
// fails, and the error names the option that settles it.
package file

import (
	"fmt"
	"io"
	"slices"

	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/file/internal/detect"
	"github.com/ouwatch/ouwatch/stream/file/internal/notes"
	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/file/internal/unpack"
)

// Reader reads one input, a row at a time, the oldest first.
type Reader struct {
	options Options
	listing listing

	first   *part // for what all the files have in common
	current *part // the source of the latest row
	rows    interface {
		next(dst []stream.Reading) ([]stream.Reading, error)
	}
	open     []*part
	surveyed bool // whether a preview has found rows
	notes    []string
	skipped  notes.Skips // of the files that are closed
}

// Open opens a file, a folder or a pattern such as data/*.csv, or stdin if path
// is "-", and works out its layout.
func Open(path string, stdin io.Reader, o Options) (*Reader, error) {
	return OpenAll([]string{path}, stdin, o)
}

// OpenAll is Open for several paths, which it reads as one input. Files with
// times are merged by them. Others are read in the natural order of their names.
func OpenAll(paths []string, stdin io.Reader, o Options) (*Reader, error) {
	r := &Reader{options: o, listing: listing{limit: unpack.Limit(o.MaxUnpacked)}}
	_, _, err := parseOptions(&o)
	if err == nil {
		err = r.listing.addAll(paths, stdin)
	}
	if err == nil {
		err = r.plan()
	}
	if err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

// NewReader works out the layout of in from its first thousand rows. It reads
// to the end, into a temporary file, if the rows are newest first, if only
// later rows can tell days from months or decimal marks from thousands
// separators, or if the format cannot be read in order.
func NewReader(in io.Reader, o Options) (*Reader, error) { return Open("-", in, o) }

// Columns returns the names of the values: as the Options spell them, or as the
// file does if they were found or given by number.
func (r *Reader) Columns() []string { return slices.Clone(r.first.Names) }

// Fields are the names that a watch needs, beside those of the values, to read
// the messages of a file.
type Fields struct {
	Time  string   // empty if the rows have no times
	Key   string   // the column that names series, even if it has shown only one
	Texts []string // the columns of text
	All   []string // every column, also those that only count
}

// Fields returns the names in the messages that [Reader.AppendMessage] writes.
// For records of JSON, which may be a capture of a feed, they are the records' own.
func (r *Reader) Fields() (f Fields) {
	p := r.first
	if p.Table.HasNamedJSON() && len(p.Clock.Columns) == 1 {
		f.Time = p.Clock.Columns[0].Name
	} else if p.HasTime() && p.counted == nil {
		f.Time = "time"
	}
	keyCells := 0 // a feed's greeting may name the series too, but only once
	for _, c := range p.Table.Columns {
		f.All = append(f.All, c.Name)
		if c == p.Key || p.Key == nil && detect.NamesSeries(c) && len(c.Cells) > keyCells {
			f.Key, keyCells = c.Name, len(c.Cells)
		}
		if c.Kind == table.Textual {
			f.Texts = append(f.Texts, c.Name)
		}
	}
	return f
}

// Unit returns the unit that the file states for all of the values, in a field
// for it as LabVIEW and UFF files have. It is empty if there is none, or a gain.
func (r *Reader) Unit() string {
	values := r.first.Values
	differs := func(c *table.Column) bool { return c.StatedUnit != values[0].StatedUnit }
	if r.first.scale.Changes() || slices.ContainsFunc(values, differs) {
		return ""
	}
	return values[0].StatedUnit
}

// HasTime reports whether the rows have times.
func (r *Reader) HasTime() bool { return r.first.HasTime() }

// Next appends the readings of the next row to dst: one for each value, good or
// bad, or a single bad one if the whole row is. Empty rows, comments, totals and
// repeated headers give none, and are passed over. At the end it returns io.EOF.
//
// Of a WAV file, or a file of snapshots, it reads a block of rows at once.
func (r *Reader) Next(dst []stream.Reading) ([]stream.Reading, error) {
	start := len(dst)
	dst, err := r.rows.next(dst)
	if name := r.Series(); name != "" {
		for i := range dst[start:] {
			dst[start+i].Key = stream.SeriesName(name, dst[start+i].Key)
		}
	}
	return dst, err
}

// Series returns the name that the latest row has from its file, if
// Options.SeriesFromName is set.
func (r *Reader) Series() string {
	if !r.options.SeriesFromName {
		return ""
	}
	return r.current.entry.series
}

// AppendMessage appends the row that Next has just read, as a JSON object from
// which package payload decodes the same readings, good and bad.
//
// It has every column under the file's name for it; or, if Options.Columns was
// given, those columns and the columns of text. The time is also "time", in
// RFC 3339, and a single value is also "value". A row of JSON keeps its fields.
// A block of rows has "time", "rate" and an array for each column of values.
func (r *Reader) AppendMessage(dst []byte) []byte { return r.current.AppendMessage(dst) }

// Notes says, in sentences for people, which columns are read and how. Users'
// text is quoted, with control characters escaped.
func (r *Reader) Notes() []string { return slices.Concat(r.first.Notes, r.notes) }

// Skipped says, as [Reader.Notes] does, which lines have so far given no good
// reading and why, and which went back in time.
func (r *Reader) Skipped() []string {
	all := slices.Clone(r.skipped)
	for _, p := range r.open {
		all.Merge(p.Skipped, p.entry.label)
	}
	return all.Describe()
}

// Close releases the files, and any temporary ones.
func (r *Reader) Close() error {
	for len(r.open) > 0 {
		r.finish(r.open[0])
	}
	r.listing.close()
	return nil
}

// start opens a file to be read, and checks that it is like the first.
func (r *Reader) start(e *entry) (*part, error) {
	p, err := openPart(e, r.options)
	if err != nil {
		return nil, e.explain(err)
	}
	if r.open = append(r.open, p); r.first == nil {
		r.first, r.current = p, p
	}
	return p, r.compare(r.first, p)
}

func (r *Reader) finish(p *part) {
	p.Close()
	r.skipped.Merge(p.Skipped, p.entry.label)
	r.open = slices.DeleteFunc(r.open, func(other *part) bool { return other == p })
}

// compare refuses a file whose values may be something else than the first's.
func (r *Reader) compare(first, p *part) error {
	var fault string
	switch {
	case p.HasTime() != first.HasTime():
		fault = "only one of them has times"
	case len(first.Values[0].Aliases) == 0 && len(p.Table.Columns) != len(first.Table.Columns):
		fault = fmt.Sprintf("they have %d and %d columns", len(first.Table.Columns), len(p.Table.Columns))
	case len(r.options.Columns) == 0 && !r.options.SeriesFromName && !slices.EqualFunc(p.Names, first.Names, sameButForDigits):
		fault = fmt.Sprintf("their values are %s and %s", table.JoinColumns(first.Values), table.JoinColumns(p.Values))
	default:
		return nil
	}
	advice := fmt.Sprintf("choose the files with a pattern such as %q", digitRuns.ReplaceAllString(first.entry.label, "*"))
	if len(r.options.Columns) == 0 {
		advice += ", or give --column"
	}
	return table.OptionErrorf("%q and %q are not alike, as %s: %s", first.entry.label, p.entry.label, fault, advice)
}
