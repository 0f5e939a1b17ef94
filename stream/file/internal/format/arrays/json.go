package arrays

import (
	"regexp"
	"slices"
	"strconv"

	"github.com/ouwatch/ouwatch/stream/internal/jsonscan"
	"github.com/ouwatch/ouwatch/stream/internal/number"
	"github.com/ouwatch/ouwatch/stream/internal/timestamp"
)

// document finds the lists in one JSON object. A list is an array, or an object
// whose keys are times or row numbers. Its entries are values, objects or rows.
type document struct {
	*jsonscan.Document
	file    *File
	indexes [][]string // the first and last key of each list whose keys are a column
}

// ReadJSON returns the lists in a parsed document. Columns are named by their
// paths, as in a message.
func ReadJSON(doc *jsonscan.Document) *File {
	d := document{Document: doc, file: &File{Kind: "a JSON document"}}
	d.search(0, "", jsonscan.None)
	return d.file
}

func (d *document) children(n jsonscan.Node) (nodes []jsonscan.Node) {
	for child := d.First(n); child != jsonscan.None; child = d.Next(child) {
		nodes = append(nodes, child)
	}
	return nodes
}

func (d *document) search(n jsonscan.Node, path string, parent jsonscan.Node) {
	entries := d.children(n)
	switch {
	case len(entries) == 0:
	case d.Kind(n) == jsonscan.Array && len(entries) == 1 && d.Kind(entries[0]) == jsonscan.Object:
		d.search(entries[0], path, jsonscan.None)
	case d.Kind(n) == jsonscan.Array:
		d.addList(path, entries, d.header(parent))
		d.nameSeries(path, parent)
	case len(entries) > 1 && !slices.ContainsFunc(entries, func(e jsonscan.Node) bool { return !isIndex(d.Key(e)) }):
		d.addIndex(entries)
		d.addList(path, entries, nil)
	default:
		for _, entry := range entries {
			if key := string(d.Key(entry)); !slices.Contains(headerKeys, key) && key != "schema" {
				d.search(entry, join(path, key), n)
			}
		}
	}
}

// nameSeries lets the list just added be called by the name beside it, where
// pandas writes a series as {"name": "close", "index": […], "data": […]}.
func (d *document) nameSeries(path string, object jsonscan.Node) {
	if path != "data" || object == jsonscan.None || len(d.file.Arrays) == 0 {
		return
	}
	list, name := &d.file.Arrays[len(d.file.Arrays)-1], d.Member(object, "name")
	if name != jsonscan.None && list.Name == path && len(list.Columns) == 1 {
		list.Columns[0] = append(list.Columns[0], string(d.Text(name)))
	}
}

func isIndex(key []byte) bool { return number.IsDecimal(key) || timestamp.FormOf(key) != 0 }

// headerKeys are where a document names the columns of the rows beside them.
var headerKeys = []string{"columns", "column_names", "fields"}

func (d *document) header(object jsonscan.Node) (names []string) {
	for i := 0; i < len(headerKeys) && object != jsonscan.None && names == nil; i++ {
		if list := d.Member(object, headerKeys[i]); list != jsonscan.None {
			for _, name := range d.children(list) {
				if d.Kind(name) == jsonscan.Object && d.Member(name, "name") != jsonscan.None {
					name = d.Member(name, "name")
				}
				names = append(names, string(d.Text(name)))
			}
		}
	}
	return names
}

// addIndex adds a list's keys as times, unless they number the rows or another
// list has had the same.
func (d *document) addIndex(entries []jsonscan.Node) {
	ends := []string{string(d.Key(entries[0])), string(d.Key(entries[len(entries)-1])), strconv.Itoa(len(entries))}
	const earliestEpoch = 1e8
	last, err := strconv.Atoi(ends[1])
	if err == nil && last < earliestEpoch && last > -earliestEpoch || slices.ContainsFunc(d.indexes, func(other []string) bool { return slices.Equal(other, ends) }) {
		return
	}
	d.indexes = append(d.indexes, ends)
	d.file.Arrays = append(d.file.Arrays, Array{Name: "time", Columns: [][]string{{"time", "index"}}, Rows: int64(len(entries)),
		Append: func(dst []byte, row int64) ([]byte, error) {
			return appendText(append(dst, ','), d.Key(entries[row])), nil
		}})
}

// sampledEntries give a list its columns.
const sampledEntries = 1000

func (d *document) addList(path string, entries []jsonscan.Node, header []string) {
	array := Array{Name: path, Rows: int64(len(entries))}
	columns := map[string]int{}
	var inner []byte
	for _, entry := range entries[:min(len(entries), sampledEntries)] {
		d.visit(entry, inner[:0], func(steps []byte, _ jsonscan.Node) {
			if _, known := columns[string(steps)]; !known && len(columns) < mostColumns {
				columns[string(steps)] = len(columns)
				array.Columns = append(array.Columns, d.names(path, string(steps), entry, header))
			}
		})
	}
	if len(columns) == 2 && d.Kind(entries[0]) == jsonscan.Array && header == nil { // pairs of a time and a value
		array.Columns[1] = append(array.Columns[1], lastName(path))
	}
	cells := make([]jsonscan.Node, len(columns))
	inner = make([]byte, 0, 256)
	array.Append = func(dst []byte, row int64) ([]byte, error) {
		clear(cells) // node 0 is the document itself
		d.visit(entries[row], inner, func(steps []byte, n jsonscan.Node) {
			if at, known := columns[string(steps)]; known {
				cells[at] = n
			}
		})
		for _, n := range cells {
			if dst = append(dst, ','); n != 0 {
				dst = appendText(dst, d.Text(n))
			}
		}
		return dst, nil
	}
	if len(columns) > 0 {
		d.file.Arrays = append(d.file.Arrays, array)
	}
}

// visit calls found for each value in an entry, with the steps to it: "a.0".
func (d *document) visit(entry jsonscan.Node, room []byte, found func(steps []byte, n jsonscan.Node)) {
	d.Walk(entry, room, func(steps []byte, n, _ jsonscan.Node) bool {
		if d.Kind(n) < jsonscan.Array {
			found(steps, n)
		}
		return true
	})
}

// ordinal is the start of a name such as "4. close".
var ordinal = regexp.MustCompile(`^\d+[a-z]?\. `)

// names returns what the column at the end of steps may be called.
func (d *document) names(path, steps string, entry jsonscan.Node, header []string) []string {
	if d.Kind(entry) == jsonscan.Array {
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
