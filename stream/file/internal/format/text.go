package format

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/ouwatch/ouwatch/stream/file/internal/detect"
	"github.com/ouwatch/ouwatch/stream/file/internal/format/lvm"
	"github.com/ouwatch/ouwatch/stream/file/internal/format/uff"
	"github.com/ouwatch/ouwatch/stream/file/internal/notes"
	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/file/internal/unpack"
	"github.com/ouwatch/ouwatch/stream/internal/charset"
)

func (o *opener) openText(c *unpack.Content) (err error) {
	text := charset.NewReader(c, o.Encoding)
	in := bufio.NewReaderSize(text, 64<<10)
	switch f := sniff(in); {
	case f == delimited && lvm.Starts(buffered(in)):
		err = o.openLabVIEW(table.ScanLines(in, o.MaxLine))
	case f == delimited && uff.Starts(buffered(in)): // saved again in UTF-16, or with a byte-order mark
		err = o.openUFF(c.Keep(in))
	case f == delimited:
		err = o.openDelimited(o.skipBlank(table.ScanLines(in, o.MaxLine)))
	case f == jsonArray:
		err = o.openJSON(scanValues(in, o.MaxLine, true))
	default:
		err = o.openObjects(c, in, f)
	}
	if text.Guessed() {
		o.log.Notef("the file is not UTF-8, and was read as Windows-1252: if names look wrong, give --encoding")
	}
	return err
}

// buffered returns what has been read ahead, and waits for no more.
func buffered(in *bufio.Reader) []byte {
	head, _ := in.Peek(in.Buffered())
	return head
}

// openObjects opens one JSON document, or else a record for each value.
func (o *opener) openObjects(c *unpack.Content, in *bufio.Reader, f framing) error {
	switch lists, records, err := o.readDocument(c, in); {
	case err != nil:
		return err
	case lists != nil:
		return o.openArrays(lists)
	case f == jsonLines:
		return o.openJSON(o.skipBlank(table.ScanLines(records, o.MaxLine)))
	default:
		return o.openJSON(scanValues(records, o.MaxLine, false))
	}
}

// skipBlank leaves out blank lines, and counts those that are not at the end.
func (o *opener) skipBlank(lines table.Source) table.Source {
	previous := 0
	return func() (table.Record, error) {
		line, err := lines()
		for err == nil && table.IsBlank(line.Text) {
			line, err = lines()
		}
		for previous++; err == nil && previous < line.Line; previous++ {
			o.log.Skipped.Add(notes.Empties, previous, "")
		}
		return line, err
	}
}

func (o *opener) openDelimited(lines table.Source) error {
	head, err := table.TakeSample(lines, table.SampleRows, o.LiveAfter)
	if err != nil {
		return err
	}
	if err := checkText(head.Records); err != nil {
		return err
	}
	if areObjects(head.Records) {
		return o.openJSON(table.Prepend(head.Records, lines))
	}
	t := &table.Table{Delimiter: o.Delimiter}
	if declared := detect.DeclaredDelimiter(head.Records); declared != 0 {
		t.Delimiter, head.Records = cmp.Or(o.Delimiter, declared), head.Records[1:]
	}
	if t.Delimiter == 0 {
		if t.Delimiter, err = detect.Delimiter(o.Classifier, head.Records, o.Decimal, o.Header != "" && o.Header != "none"); err != nil {
			return err
		}
	}
	rest := table.JoinQuoted(table.Prepend(head.Records, lines), t.Delimiter)
	if t.Sample, err = table.TakeSample(rest, len(head.Records), 0); err != nil {
		return err
	}
	t.Whole, t.Live = head.Whole, head.Live
	if err := o.findColumns(t); err != nil {
		return err
	}
	t.Next, o.file.Table = table.Prepend(t.Records, rest), t
	return nil
}

// findColumns takes the header and the titles off the sample, and describes what is left.
func (o *opener) findColumns(t *table.Table) error {
	rows := o.Classifier.SplitRows(t.Records, t.Delimiter)
	if table.UsualWidth(rows) > table.MaxColumns {
		return fmt.Errorf("each row %w: give each sample a row of its own", table.ErrTooWide)
	}
	l, err := detect.FindLayout(rows, t.Delimiter, o.Header)
	if err != nil {
		return err
	}
	t.Split = (&table.Splitter{Delimiter: t.Delimiter}).Split
	for i, above := range rows[:l.Start] {
		if t.Above = append(t.Above, above.Record); i != l.Top {
			o.log.Skipped.Add(notes.AboveData, above.Line, "")
		}
	}
	t.Records = t.Records[l.Start:]
	t.Rows = slices.DeleteFunc(rows[l.Start:], func(x table.Row) bool { return x.Comment || table.Filled(x.Cells) > l.Width || t.IsRepeat(x.Text) })
	t.Columns = table.NewColumns(l.Headers, l.Width, t.Rows)
	for _, c := range t.Columns {
		c.Mark = o.Decimal
	}
	t.FewestCells = t.CellsNeeded()
	return nil
}

// checkText refuses an empty or a binary file.
func checkText(lines []table.Record) error {
	if len(lines) == 0 {
		return table.ErrEmpty
	}
	binary := 0
	for _, line := range lines {
		if bytes.ContainsAny(line.Text, "\x00\x01\x02\x03") {
			binary++
		}
	}
	if 4*binary > len(lines) {
		return errors.New("the file is not text: give a format that docs/input.md lists, name its encoding with --encoding, " +
			"or give --sample-format and --rate for raw samples")
	}
	return nil
}
