package file

import (
	"cmp"
	"math"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/ouwatch/ouwatch/stream/file/internal/detect"
	"github.com/ouwatch/ouwatch/stream/file/internal/format"
	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/internal/charset"
	"github.com/ouwatch/ouwatch/stream/internal/timestamp"
)

// DefaultMaxLine is the default limit on a line, in bytes.
const DefaultMaxLine = 1 << 20

// Options chooses the columns of a file, and settles what the file leaves
// open. With the zero value, everything is found from the file itself.
//
// A column is given by its number, from 1, or by its name, ignoring case,
// brackets and a unit. Errors name the options by ouwatch's flags.
type Options struct {
	Columns    []string // the values; none takes the only candidate
	AllColumns bool     // with no Columns, take every candidate
	List       bool     // give readings a Field even if there is one column
	Quote      bool     // Columns are a bid and an ask, and the one reading is their midpoint
	Magnitude  bool     // add the norm of the values, as the Field "magnitude"
	KeyColumn  string   // the column that gives readings their Key, or "none"; empty looks for one
	IDColumn   string   // the column that gives readings their ID
	Companion  string   // the column that gives readings their Companion

	TimeColumn string // one column, several joined by commas, or "none"
	Timezone   string // of times that carry none; empty is UTC
	TimeFormat string

	// Rate, in samples per second, gives times to rows that have none. With
	// RateField it also spaces blocks in JSON records, as in a payload.Config.
	Rate      float64
	RateField string
	Snapshot  Snapshot // if it is set, the rows come in bursts with gaps between
	// FilesApart takes each of several files that have a rate and no times for a
	// snapshot, rather than for a piece of one recording.
	FilesApart bool

	// SampleFormat, such as "int16le", is that of base64 blocks in JSON records,
	// or of a file that is nothing but samples, with those of the Columns in turn.
	SampleFormat string

	Gain float64 // multiplies every value; 0 means 1
	// CountType, such as "int16", is the true type of counts whose sign is wrapped.
	CountType string

	Encoding  string // such as "shift_jis"; a byte-order mark overrides it
	Delimiter string // one character, or comma, semicolon, tab, space or none
	Decimal   string // "." or ",", or point or comma
	Header    string // the header's line number, or "none"
	MaxLine   int    // 0 means DefaultMaxLine

	Sheet          string // of a workbook, by name or number; empty takes the fullest
	SeriesFromName bool   // each file's name starts its readings' Key
	// MaxUnpacked is the most bytes that a file may unpack to. With 0 that is
	// 250 times its size, or 8 MiB if that is more.
	MaxUnpacked int64

	// LiveAfter suits a pipe that is still being written. If the first rows take
	// longer than this to arrive, the layout is judged from those that have, and
	// nothing waits for the end. With 0, the result never depends on timing.
	LiveAfter time.Duration
}

// OptionError is a fault of the Options rather than of the file: one is not
// valid, names no column, or is needed to choose between columns.
type OptionError = table.OptionError

// parseDelimiter returns 0 if the delimiter is to be found.
func parseDelimiter(text string) (byte, error) {
	switch strings.ToLower(text) {
	case "":
		return 0, nil
	case "comma":
		return ',', nil
	case "semicolon":
		return ';', nil
	case "tab", `\t`:
		return '\t', nil
	case "space":
		return table.Spaces, nil
	case "none":
		return table.NoDelimiter, nil
	}
	if len(text) != 1 || text[0] >= utf8.RuneSelf || text[0] == '"' {
		return 0, table.OptionErrorf("--delimiter %q is unknown: give one ASCII character, or comma, semicolon, tab, space or none", text)
	}
	return text[0], nil
}

// parseDecimal returns 0 if the decimal mark is to be found.
func parseDecimal(text string) (byte, error) {
	switch strings.ToLower(text) {
	case "":
		return 0, nil
	case ".", "point", "dot":
		return '.', nil
	case ",", "comma":
		return ',', nil
	}
	return 0, table.OptionErrorf("--decimal %q is unknown: give point or comma", text)
}

func (o *Options) wanted() detect.Wanted {
	return detect.Wanted{Columns: o.Columns, AllColumns: o.AllColumns, Time: o.TimeColumn, Key: o.KeyColumn, ID: o.IDColumn,
		Companion: o.Companion, HasRate: o.Rate > 0, Packed: o.SampleFormat != ""}
}

// parseOptions checks o, and returns its part that concerns formats and a parser of its times.
func parseOptions(o *Options) (s format.Options, times *timestamp.Parser, err error) {
	s = format.Options{Wanted: o.wanted(), Header: o.Header, LiveAfter: o.LiveAfter, Sheet: o.Sheet, SampleFormat: o.SampleFormat, Rate: o.Rate}
	if s.Delimiter, err = parseDelimiter(o.Delimiter); err != nil {
		return s, nil, err
	}
	if s.Decimal, err = parseDecimal(o.Decimal); err != nil {
		return s, nil, err
	}
	if s.Encoding, err = charset.Lookup(o.Encoding); err != nil {
		return s, nil, table.OptionErrorf("--encoding: %v", err)
	}
	if times, err = timestamp.NewParser(o.Timezone, o.TimeFormat); err != nil {
		return s, nil, table.OptionErrorf("%v", err)
	}
	if times.HasPattern() {
		pattern := *times
		s.Classifier.Pattern = &pattern
	}
	if !(o.Rate == 0 || o.Rate >= 1e-9 && o.Rate <= 1e9) {
		return s, nil, table.OptionErrorf("--rate %v is not a number of samples per second: make it between 1e-9 and 1e9", o.Rate)
	}
	if n, period := o.Snapshot.Samples, o.Snapshot.Period; n < 0 || period < 0 || (n == 0) != (period == 0) {
		return s, nil, table.OptionErrorf("--snapshot %d/%v needs a positive count and period, as in 2560/10s", n, period)
	}
	if math.IsNaN(o.Gain) || math.IsInf(o.Gain, 0) {
		return s, nil, table.OptionErrorf("--gain %v is not a finite number", o.Gain)
	}
	if s.MaxLine = cmp.Or(o.MaxLine, DefaultMaxLine); s.MaxLine < 0 || s.MaxLine > 1<<30 {
		return s, nil, table.OptionErrorf("--max-line %d is out of range: make it between 1 byte and 1 GiB", o.MaxLine)
	}
	return s, times, nil
}
