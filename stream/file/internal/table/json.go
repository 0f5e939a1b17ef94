package table

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/ouwatch/ouwatch/stream/internal/jsonscan"
	"github.com/ouwatch/ouwatch/stream/payload"
)

// Flattener turns JSON records into cells, with a column for each dotted path.
// As in a message, a path runs through an array unless it picks an element. Its
// cell is then the first element's, and its column is marked as having many.
type Flattener struct {
	Doc     jsonscan.Document
	wanted  []string // the paths that the options name
	Names   []string
	many    []bool
	indexes map[string]int
	frozen  bool      // past the sample, new paths get no column
	named   bool      // whether any record has been an object
	path    [256]byte // room for most
	texts   []byte
	cells   [][]byte
}

var (
	errNotJSON = errors.New("is not valid JSON")
	ErrTooDeep = errors.New("is nested more than " + strconv.Itoa(payload.DefaultMaxDepth) + " deep")
)

// split returns a cell for each known path: nil if the record lacks it.
func (f *Flattener) split(text []byte) ([][]byte, error) {
	end, err := f.Doc.Parse(text, payload.DefaultMaxDepth)
	if errors.Is(err, jsonscan.ErrDepth) {
		return nil, ErrTooDeep
	} else if err != nil || len(bytes.Trim(text[end:], ", \t\r\n")) > 0 {
		return nil, errNotJSON
	}
	clear(f.cells)
	f.texts = f.texts[:0]
	f.named = f.named || bytes.IndexByte(text, '{') >= 0
	f.flatten(0, f.path[:0], false)
	return f.cells, nil
}

// flatten sets the cells below root. An array is a row, with a column for each
// element, if it is the root and does not hold objects.
func (f *Flattener) flatten(root jsonscan.Node, path []byte, many bool) {
	doc := &f.Doc
	isList := func(n jsonscan.Node) bool {
		return n != jsonscan.None && doc.Kind(n) == jsonscan.Array && doc.First(n) != jsonscan.None &&
			(n != root || doc.Kind(doc.First(n)) == jsonscan.Object)
	}
	doc.Walk(root, path, func(path []byte, n, parent jsonscan.Node) bool {
		switch {
		case isList(parent) && !f.isWanted(path):
			return false
		case doc.Kind(n) < jsonscan.Array:
			f.set(path, doc.Text(n), many)
		case isList(n):
			if doc.Kind(doc.First(n)) == jsonscan.Array {
				path = append(path, ".*"...)
			}
			f.flatten(doc.First(n), path, true)
		}
		return true
	})
}

// isWanted reports whether a path leads to one that the options name.
func (f *Flattener) isWanted(path []byte) bool {
	return slices.ContainsFunc(f.wanted, func(wanted string) bool {
		rest, ok := strings.CutPrefix(wanted, string(path))
		return ok && (rest == "" || rest[0] == '.')
	})
}

func (f *Flattener) set(path, text []byte, many bool) {
	i, known := f.indexes[string(path)]
	if !known {
		if f.frozen || len(f.Names) == MaxColumns {
			return
		}
		i = len(f.Names)
		f.Names, f.cells = append(f.Names, string(path)), append(f.cells, nil)
		f.indexes[f.Names[i]], f.many = i, append(f.many, false)
	}
	f.many[i] = f.many[i] || many
	start := len(f.texts)
	f.texts = append(append(f.texts, text...), 0) // so that an empty cell is not nil
	f.cells[i] = f.texts[start : len(f.texts)-1]
}

// FromJSON returns the table of JSON records, with the columns that its sample
// shows. wanted are the paths that the options name.
func FromJSON(s Sample, rest Source, c Classifier, wanted []string) (*Table, error) {
	f := &Flattener{indexes: map[string]int{}, wanted: wanted}
	t := &Table{Sample: s, Next: Prepend(s.Records, rest), JSON: f, Split: f.split}
	for _, record := range s.Records {
		if cells, err := f.split(record.Text); err == nil {
			t.Rows = append(t.Rows, c.newRow(record, cells))
		}
	}
	if f.frozen = true; len(f.Names) == 0 {
		return nil, fmt.Errorf("%w: the file starts like JSON, but no record has valid fields", ErrNoNumbers)
	}
	var headers [][]string
	if f.named {
		headers = [][]string{f.Names}
	}
	t.Columns = NewColumns(headers, len(f.Names), t.Rows)
	for _, c := range t.Columns {
		c.Mark, c.Many = '.', f.many[c.Index]
	}
	return t, nil
}
