package arrays

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/ouwatch/ouwatch/stream/internal/jsonscan"
	"github.com/ouwatch/ouwatch/stream/internal/number"
	"github.com/ouwatch/ouwatch/stream/internal/timestamp"
	"github.com/ouwatch/ouwatch/stream/payload"
)

// document finds the lists in one JSON object. A list is an array, or an object
// whose keys are times or row numbers. Its entries are values, objects or rows.
// The object stays in its file, and only one entry is parsed at a time.
type document struct {
	file    *File
	limit   int // the bytes of the longest entry
	entry   jsonscan.Document
	room    [256]byte   // for the paths within an entry
	indexes [][3]string // the first key, last key and length of each list whose keys are a column
	columns int
}

// mostDocumentColumns, in all of its lists, bound the memory that a document takes.
const mostDocumentColumns = 5 * mostColumns

var errManyLists = fmt.Errorf("the JSON document has more than %d columns: save the list that you need by itself", mostDocumentColumns)

// ReadJSON returns the lists in a valid object, but for those whose entries are
// longer than limit. Columns are named by their paths, as in a message.
func ReadJSON(object jsonscan.Span, limit int) (*File, error) {
	d := &document{file: &File{Kind: "a JSON document"}, limit: limit}
	return d.file, d.search(object, "", &outline{})
}

// outline is what one pass over an array or an object shows.
type outline struct {
	jsonscan.Span
	count             int64
	first             jsonscan.Span
	indexed           bool // every key is a time or a row number
	firstKey, lastKey string

	header []string // the names of the columns of the rows in it
	name   string   // its member "name"
}

// headerKeys are where a document names the columns of the rows beside them.
var headerKeys = []string{"columns", "column_names", "fields"}

func (d *document) outline(s jsonscan.Span) (*outline, error) {
	o := &outline{Span: s, indexed: s.Kind == jsonscan.Object}
	c := s.Children(d.limit)
	for ; c.Next(); o.count++ {
		if o.count == 0 {
			o.first, o.firstKey = c.Value, string(c.Key)
		}
		o.indexed = o.indexed && isIndex(c.Key)
		switch {
		case string(c.Key) == "name" && d.parse(c):
			o.name = string(d.entry.Text(0))
		case o.header == nil && slices.Contains(headerKeys, string(c.Key)) && d.parse(c):
			o.header = d.headerNames()
		}
	}
	o.lastKey = string(c.Key)
	return o, c.Err
}

// parse makes the cursor's value the current entry, unless it is too long.
func (d *document) parse(c *jsonscan.Cursor) bool {
	_, err := d.entry.Parse(c.Text, payload.DefaultMaxDepth)
	return err == nil
}

func (d *document) headerNames() (names []string) {
	e := &d.entry
	for n := e.First(0); n != jsonscan.None; n = e.Next(n) {
		name := n
		if e.Kind(n) == jsonscan.Object && e.Member(n, "name") != jsonscan.None {
			name = e.Member(n, "name")
		}
		names = append(names, string(e.Text(name)))
	}
	return names
}

func (d *document) search(s jsonscan.Span, path string, parent *outline) error {
	o, err := d.outline(s)
	switch {
	case err != nil || o.count == 0:
		return err
	case s.Kind == jsonscan.Array && o.count == 1 && o.first.Kind == jsonscan.Object:
		return d.search(o.first, path, &outline{})
	case s.Kind == jsonscan.Array:
		return d.addList(o, path, parent)
	case o.count > 1 && o.indexed:
		d.addIndex(o)
		return d.addList(o, path, &outline{})
	}
	c := s.Children(d.limit)
	for c.Next() {
		if key := string(c.Key); c.Value.Kind >= jsonscan.Array && !slices.Contains(headerKeys, key) && key != "schema" {
			if err := d.search(c.Value, join(path, key), o); err != nil {
				return err
			}
		}
	}
	return c.Err
}

func isIndex(key []byte) bool { return number.IsDecimal(key) || timestamp.FormOf(key) != 0 }

// rowsOf returns an Array's Append, which starts the list again at row 0.
func (d *document) rowsOf(list jsonscan.Span, write func(dst []byte, c *jsonscan.Cursor) ([]byte, error)) func([]byte, int64) ([]byte, error) {
	var c *jsonscan.Cursor
	return func(dst []byte, row int64) ([]byte, error) {
		if row == 0 {
			c = list.Children(d.limit)
		}
		if !c.Next() {
			return dst, cmp.Or(c.Err, errors.New("the JSON document has changed while it was read"))
		}
		return write(dst, c)
	}
}

// addIndex adds a list's keys as times, unless they number the rows or another
// list has had the same.
func (d *document) addIndex(list *outline) {
	ends := [3]string{list.firstKey, list.lastKey, strconv.FormatInt(list.count, 10)}
	const earliestEpoch = 1e8
	last, err := strconv.Atoi(list.lastKey)
	if err == nil && last < earliestEpoch && last > -earliestEpoch || slices.Contains(d.indexes, ends) {
		return
	}
	d.indexes = append(d.indexes, ends)
	d.file.Arrays = append(d.file.Arrays, Array{Name: "time", Columns: [][]string{{"time", "index"}}, Rows: list.count,
		Append: d.rowsOf(list.Span, func(dst []byte, c *jsonscan.Cursor) ([]byte, error) {
			return appendText(append(dst, ','), c.Key), nil
		})})
}

// sampledEntries give a list its columns.
const sampledEntries = 1000

func (d *document) addList(list *outline, path string, parent *outline) error {
	array := Array{Name: path, Rows: list.count}
	columns := map[string]int{}
	c := list.Children(d.limit)
	for i := 0; i < sampledEntries && c.Next(); i++ {
		if !d.parse(c) {
			d.file.Unread = append(d.file.Unread, fmt.Sprintf("the list %q has entries longer than --max-line", path))
			return nil
		}
		d.visit(func(steps []byte, _ jsonscan.Node) {
			if _, known := columns[string(steps)]; !known && len(columns) < mostColumns {
				columns[string(steps)] = len(columns)
				array.Columns = append(array.Columns, d.names(path, string(steps), parent.header))
			}
		})
	}
	switch d.columns += len(columns); {
	case c.Err != nil || len(columns) == 0:
		return c.Err
	case d.columns > mostDocumentColumns:
		return errManyLists
	case len(columns) == 2 && list.first.Kind == jsonscan.Array && parent.header == nil: // pairs of a time and a value
		array.Columns[1] = append(array.Columns[1], lastName(path))
	case len(columns) == 1 && path == "data" && parent.name != "": // pandas' {"name": "close", "index": […], "data": […]}
		array.Columns[0] = append(array.Columns[0], parent.name)
	}
	array.Append = d.rowsOf(list.Span, d.cellWriter(columns))
	d.file.Arrays = append(d.file.Arrays, array)
	return nil
}

// cellWriter returns the way to write an entry, given the place of each path in it.
func (d *document) cellWriter(columns map[string]int) func([]byte, *jsonscan.Cursor) ([]byte, error) {
	cells := make([]jsonscan.Node, len(columns))
	return func(dst []byte, c *jsonscan.Cursor) ([]byte, error) {
		if !d.parse(c) {
			return dst, fmt.Errorf("the entry is longer than %d bytes: if that is right, raise --max-line", d.limit)
		}
		for i := range cells {
			cells[i] = jsonscan.None
		}
		d.visit(func(steps []byte, n jsonscan.Node) {
			if at, known := columns[string(steps)]; known {
				cells[at] = n
			}
		})
		for _, n := range cells {
			if dst = append(dst, ','); n != jsonscan.None {
				dst = appendText(dst, d.entry.Text(n))
			}
		}
		return dst, nil
	}
}

// visit calls found for each value in the current entry, with the steps to it: "a.0".
func (d *document) visit(found func(steps []byte, n jsonscan.Node)) {
	d.entry.Walk(0, d.room[:0], func(steps []byte, n, _ jsonscan.Node) bool {
		if d.entry.Kind(n) < jsonscan.Array {
			found(steps, n)
		}
		return true
	})
}

// ordinal is the start of a name such as "4. close".
var ordinal = regexp.MustCompile(`^\d+[a-z]?\. `)

// names returns what the column at the end of steps may be called.
func (d *document) names(path, steps string, header []string) []string {
	if d.entry.Kind(0) == jsonscan.Array {
		full := join(path, "*."+steps)
		if at, err := strconv.Atoi(steps); err == nil && at < len(header) {
			return []string{header[at], full}
		}
		return []string{full}
	}
	full := path
	if steps != "" {
		full = join(path, steps)
	}
	if full == "" {
		return []string{"value"}
	}
	if ordinal.MatchString(steps) {
		return []string{ordinal.ReplaceAllString(steps, ""), steps, full}
	}
	return []string{full, lastName(full)}
}
