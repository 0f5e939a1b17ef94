// Package format knows the formats of files, and opens each as a table: text in
// rows, JSON, arrays, workbooks and recordings.
package format

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"time"

	"golang.org/x/text/encoding"

	"github.com/ouwatch/ouwatch/stream/file/internal/detect"
	"github.com/ouwatch/ouwatch/stream/file/internal/format/arrays"
	"github.com/ouwatch/ouwatch/stream/file/internal/format/uff"
	"github.com/ouwatch/ouwatch/stream/file/internal/notes"
	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/file/internal/unpack"
)

// Options is what the user has said of a file. What is zero is found from the file.
type Options struct {
	Wanted     detect.Wanted // where a file has several tables, the columns choose one
	Classifier table.Classifier

	Encoding           encoding.Encoding
	Delimiter, Decimal byte
	Header             string // the header's line number, or "none"
	MaxLine            int
	LiveAfter          time.Duration // the longest wait for a sample; 0 has no limit

	Sheet        string
	SampleFormat string
	Rate         float64
}

// File is a file that is ready to be read.
type File struct {
	Table     *table.Table
	Recording *Recording // if it is set, the table has columns but no records
}

// Open tells a file's format by its content, and samples its first rows.
func Open(c *unpack.Content, options Options, log *notes.Log) (File, error) {
	o := opener{Options: options, log: log}
	if err := o.openContent(c, 0); err != nil {
		return File{}, err
	}
	o.file.Table.Log = log
	return o.file, nil
}

// opener has a method for each format, which sets the file.
type opener struct {
	Options
	log  *notes.Log
	file File
}

// openContent tells a file's format by its first bytes, and opens it. It takes
// the number of archives that the content lies in.
func (o *opener) openContent(c *unpack.Content, depth int) error {
	if err := c.Decompress(); err != nil {
		return err
	}
	var file *arrays.File
	var err error
	switch {
	case c.IsZip():
		return o.openZip(c, depth)
	case isWAV(c):
		return o.openWAV(c)
	case c.Starts("\x93NUMPY"):
		file, err = arrays.ReadNPY(c)
	case c.Starts("MATLAB 5"):
		file, err = arrays.ReadMAT(c)
	case c.Starts("PAR1\x15"), c.Starts("PAR1\x19"):
		file, err = arrays.ReadParquet(c)
	case c.Starts(arrays.ArrowMagic), o.SampleFormat == "" && isArrowStream(c):
		file, err = arrays.ReadArrow(c)
	case uff.Starts(buffered(c.Reader)):
		return o.openUFF(c.Whole())
	default:
		if err := refuseByName(c); err != nil {
			return err
		}
		if o.SampleFormat != "" && !slices.ContainsFunc([]string{`{"`, `[{"`, "{\n", "{\r", "[\n "}, c.Starts) {
			return o.openRaw(c)
		}
		return o.openText(c)
	}
	if err != nil {
		return err
	}
	return o.openArrays(file)
}

// isArrowStream looks for a marker, the length of a schema, and that schema's
// offset to its root. The format has no magic of its own.
func isArrowStream(c *unpack.Content) bool {
	if !c.Starts("\xff\xff\xff\xff") {
		return false
	}
	head, _ := c.Peek(12)
	if len(head) < 12 {
		return false
	}
	length, root := binary.LittleEndian.Uint32(head[4:]), binary.LittleEndian.Uint32(head[8:])
	return length%8 == 0 && length >= 48 && length < 1<<24 && root%4 == 0 && root >= 4 && root <= 32
}

func isWAV(c *unpack.Content) bool {
	if !c.Starts("RIFF") && !c.Starts("RF64") {
		return false
	}
	head, _ := c.Peek(12)
	return bytes.HasSuffix(head, []byte("WAVE"))
}

func (o *opener) openZip(c *unpack.Content, depth int) error {
	members, err := c.Zip()
	if err != nil {
		return err
	}
	switch BundleOf(members) {
	case Workbook:
		return o.openWorkbook(c)
	case OtherDocument:
		return errors.New("the file is an office document, but not an .xlsx workbook: save the sheet as .xlsx or CSV")
	case NumPyArrays:
		file, err := arrays.ReadNPZ(c, members)
		if err != nil {
			return err
		}
		return o.openArrays(file)
	}
	const mostArchives = 3
	if members = new(NameFilter).DataMembers(members); len(members) == 0 {
		return errors.New("the zip archive has no files of data")
	} else if len(members) > 1 || depth == mostArchives {
		return errors.New("this zip archive is packed within another file: unpack that first")
	}
	inner, err := unpack.Member(members[0], c.Limit)
	if err != nil {
		return err
	}
	c.OnClose(inner.Close)
	return o.openContent(inner, depth+1)
}
