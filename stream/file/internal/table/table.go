// Package table holds a file as rows of cells under named columns, whatever its
// format, and reads the numbers in them as people write them.
package table

import (
	"io"
	"slices"

	"github.com/ouwatch/ouwatch/stream/file/internal/notes"
)

// Table is the rows of one file. Its first rows are a sample, which has been
// taken apart so that the columns can be judged before any row is given out.
type Table struct {
	Kind    string // for people, unless the file is text
	Columns []*Column
	Rate    float64 // the rows per second that the file states, or 0

	Sample
	Rows []Row  // the sample's rows of data
	Next Source // every record from the first, the sample's too

	Split       func(text []byte) (cells [][]byte, err error)
	Delimiter   byte
	JSON        *Flattener // nil unless the records are JSON
	Above       []Record   // the header and the titles
	FewestCells int        // a shorter row has lost some
	Timed       bool       // some columns have been taken for the rows' times

	Log    *notes.Log
	spool  *spool
	buffer [64]byte
}

// ReadAhead shows every record to visit, and keeps them all for Next.
func (t *Table) ReadAhead(visit func(Record)) (err error) {
	if t.spool, err = newSpool(t.Next, visit); err == nil {
		t.Next = t.spool.records(false)
	}
	return err
}

// Reverse makes Next give the records from the last to the first.
func (t *Table) Reverse() error {
	if t.Whole {
		slices.Reverse(t.Records)
		t.Next = Prepend(t.Records, func() (Record, error) { return Record{}, io.EOF })
		return nil
	}
	if t.spool == nil {
		if err := t.ReadAhead(func(Record) {}); err != nil {
			return err
		}
	}
	t.Next = t.spool.records(true)
	return nil
}

// HasNamedJSON reports whether the records are JSON with objects in it.
func (t *Table) HasNamedJSON() bool { return t.JSON != nil && t.JSON.named }

// Close removes any temporary file.
func (t *Table) Close() {
	if t.spool != nil {
		t.spool.close()
		t.spool = nil
	}
}
