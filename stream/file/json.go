package file

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ouwatch/ouwatch/stream/internal/jsonscan"
	"github.com/ouwatch/ouwatch/stream/payload"
)

// format is how a file is cut into records.
type format uint8

const (
	delimited  format = iota
	jsonLines         // a value on each line
	jsonArray         // the elements of one array
	jsonValues        // objects that each span lines, as jq prints them
)

var (
	leadingComments = regexp.MustCompile("^(\\s*(#|//|```).*[\r\n])*")
	objectStart     = regexp.MustCompile(`^\s*\{\s*["}]`)
	arrayStart      = regexp.MustCompile(`^\[\s*([\[{]|("[^"]*"|-?[\d.eE+-]+|null|NaN)\s*[,\]])`)
)

// sniff tells JSON from delimited text by its first character, comments apart.
// It waits for no more of a pipe than it needs.
func sniff(in *bufio.Reader) format {
	for size := 1; ; size = in.Buffered() + 1 {
		_, err := in.Peek(size)
		head, _ := in.Peek(in.Buffered())
		head = bytes.TrimSpace(head[len(leadingComments.Find(head)):])
		first, rest, _ := bytes.Cut(head, []byte("\n"))
		first = bytes.TrimSpace(first)
		switch {
		case len(head) > 1 && head[0] != '{' && head[0] != '[' && head[0] != '`' && !isComment(head):
			return delimited
		case err == nil && (len(rest) == 0 || isComment(head) || string(first) == "[" && len(rest) < 64):
			continue
		case string(first) == "{":
			return jsonValues
		case objectStart.Match(first):
			return jsonLines
		case !arrayStart.Match(head):
			return delimited // such as "[Header]"
		case len(rest) > 0 && bytes.HasSuffix(first, []byte("]")) && valueLength(head) == len(first):
			return jsonLines
		}
		return jsonArray
	}
}

// areObjects reports whether most lines are JSON, as in a capture that starts in mid-line.
func areObjects(lines []record) bool {
	objects := 0
	for _, line := range lines {
		if bytes.HasSuffix(line.text, []byte("}")) && objectStart.Match(line.text) {
			objects++
		}
	}
	return 2*objects >= len(lines)
}

// scanValues cuts JSON into the elements of its outer array, or into its outer
// values. It only matches brackets: each record is checked when it is parsed.
func scanValues(r io.Reader, maxLine int, inArray bool) source {
	lines, line, opened := 0, 0, !inArray
	split := func(data []byte, atEOF bool) (int, []byte, error) {
		start := 0
		for ; start < len(data); start++ {
			if c := data[start]; c == '[' && !opened {
				opened = true
			} else if c == ']' && inArray {
				opened = false
			} else if c > ' ' && c != ',' {
				break
			}
		}
		end := start + valueLength(data[start:])
		if end == len(data) && !atEOF || end == start {
			if atEOF && inArray && opened {
				return 0, nil, io.ErrUnexpectedEOF
			}
			lines += bytes.Count(data[:start], []byte("\n"))
			return start, nil, nil
		}
		if end == len(data) && inArray && opened {
			return 0, nil, io.ErrUnexpectedEOF
		}
		line = lines + 1 + bytes.Count(data[:start], []byte("\n"))
		lines += bytes.Count(data[:end], []byte("\n"))
		return end, data[start:end], nil
	}
	return scan(r, maxLine, split, func() int { return line })
}

// valueLength returns the length of the JSON value that data starts with, or of
// all data if the value does not end there.
func valueLength(data []byte) int {
	depth, quoted := 0, false
	for i := 0; i < len(data); i++ {
		switch c := data[i]; {
		case quoted && c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '{' || c == '[':
			depth++
		case depth > 0 && (c == '}' || c == ']'):
			if depth--; depth == 0 {
				return i + 1
			}
		case depth == 0 && i > 0 && (c == ',' || c == ']' || c == '\n' || c == '\r'):
			return i
		}
	}
	return len(data)
}

// flattener turns JSON records into cells, with a column for each dotted path.
// As in a message, a path runs through an array unless it picks an element. Its
// cell is then the first element's, and its column is marked as having many.
type flattener struct {
	doc     jsonscan.Document
	wanted  []string // the paths that the options name
	names   []string
	many    []bool
	indexes map[string]int
	frozen  bool // past the sample, new paths get no column
	named   bool // whether any record has been an object
	path    []byte
	texts   []byte
	cells   [][]byte
}

var (
	errNotJSON = errors.New("is not valid JSON")
	errTooDeep = errors.New("is nested more than " + strconv.Itoa(payload.DefaultMaxDepth) + " deep")
)

// split returns a cell for each known path: nil if the record lacks it.
func (f *flattener) split(text []byte) ([][]byte, error) {
	end, err := f.doc.Parse(text, payload.DefaultMaxDepth)
	if errors.Is(err, jsonscan.ErrDepth) {
		return nil, errTooDeep
	} else if err != nil || len(bytes.Trim(text[end:], ", \t\r\n")) > 0 {
		return nil, errNotJSON
	}
	clear(f.cells)
	f.texts, f.path = f.texts[:0], f.path[:0]
	f.named = f.named || bytes.IndexByte(text, '{') >= 0
	f.visit(0, true, false)
	return f.cells, nil
}

// visit sets the cells below n. If n is an array and isRow, its elements are columns.
func (f *flattener) visit(n jsonscan.Node, isRow, many bool) {
	kind, first := f.doc.Kind(n), f.doc.First(n)
	if kind < jsonscan.Array {
		f.set(f.doc.Text(n), many)
		return
	}
	size := len(f.path)
	if kind == jsonscan.Array && first != jsonscan.None && (!isRow || f.doc.Kind(first) == jsonscan.Object) {
		isRow = false
		if f.doc.Kind(first) == jsonscan.Array {
			f.path = append(f.path, ".*"...)
		}
		f.visit(first, true, true)
	}
	for i, child := 0, first; child != jsonscan.None; i, child = i+1, f.doc.Next(child) {
		if f.path = f.path[:size]; size > 0 {
			f.path = append(f.path, '.')
		}
		if kind == jsonscan.Object {
			f.path = append(f.path, f.doc.Key(child)...)
		} else if f.path = strconv.AppendInt(f.path, int64(i), 10); !isRow && !f.isWanted() {
			continue
		}
		f.visit(child, false, many)
	}
	f.path = f.path[:size]
}

// isWanted reports whether the current path leads to one that the options name.
func (f *flattener) isWanted() bool {
	return slices.ContainsFunc(f.wanted, func(wanted string) bool {
		rest, ok := strings.CutPrefix(wanted, string(f.path))
		return ok && (rest == "" || rest[0] == '.')
	})
}

func (f *flattener) set(text []byte, many bool) {
	i, known := f.indexes[string(f.path)]
	if !known {
		if f.frozen || len(f.names) == maxColumns {
			return
		}
		i = len(f.names)
		f.names, f.cells = append(f.names, string(f.path)), append(f.cells, nil)
		f.indexes[f.names[i]], f.many = i, append(f.many, false)
	}
	f.many[i] = f.many[i] || many
	start := len(f.texts)
	f.texts = append(append(f.texts, text...), 0) // so that an empty cell is not nil
	f.cells[i] = f.texts[start : len(f.texts)-1]
}
