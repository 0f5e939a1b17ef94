package file

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"
	"strconv"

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

// sniff tells JSON from delimited text by its first character, comments apart.
// It waits for no more of a pipe than it needs.
func sniff(in *bufio.Reader) format {
	for size := 1; ; size = in.Buffered() + 1 {
		_, err := in.Peek(size)
		head, _ := in.Peek(in.Buffered())
		head = bytes.TrimSpace(regexp.MustCompile("^(\\s*(#|//|```).*[\r\n])*").ReplaceAll(head, nil))
		first, rest, _ := bytes.Cut(head, []byte("\n"))
		first = bytes.TrimSpace(first)
		switch {
		case len(head) > 0 && head[0] != '{' && head[0] != '[' && !isComment(head):
			return delimited
		case err == nil && (len(rest) == 0 || isComment(head)):
			continue
		case string(first) == "{":
			return jsonValues
		case regexp.MustCompile(`^\{\s*["}]`).Match(first):
			return jsonLines
		case !regexp.MustCompile(`^\[\s*([\[{]|("[^"]*"|-?[\d.eE+-]+|null|NaN)\s*[,\]])`).Match(head):
			return delimited // such as "[Header]"
		case len(rest) > 0 && bytes.HasSuffix(first, []byte("]")):
			return jsonLines
		}
		return jsonArray
	}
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
type flattener struct {
	doc     jsonscan.Document
	names   []string
	indexes map[string]int
	frozen  bool // past the sample, new paths get no column
	named   bool // whether any record has been an object
	path    []byte
	texts   []byte
	cells   [][]byte
}

// Longer arrays are blocks of samples rather than columns.
const (
	maxElements = 32
	maxPaths    = 10000
)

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
	f.named = f.named || f.doc.Kind(0) == jsonscan.Object
	f.visit(0)
	return f.cells, nil
}

func (f *flattener) visit(n jsonscan.Node) {
	kind := f.doc.Kind(n)
	if kind < jsonscan.Array || kind == jsonscan.Array && f.doc.Element(n, maxElements) != jsonscan.None {
		f.set(f.doc.Text(n))
		return
	}
	size := len(f.path)
	for i, child := 0, f.doc.First(n); child != jsonscan.None; i, child = i+1, f.doc.Next(child) {
		if f.path = f.path[:size]; n != 0 {
			f.path = append(f.path, '.')
		}
		if kind == jsonscan.Object {
			f.path = append(f.path, f.doc.Key(child)...)
		} else {
			f.path = strconv.AppendInt(f.path, int64(i), 10)
		}
		f.visit(child)
	}
	f.path = f.path[:size]
}

func (f *flattener) set(text []byte) {
	i, known := f.indexes[string(f.path)]
	if !known {
		if f.frozen || len(f.names) == maxPaths {
			return
		}
		i = len(f.names)
		f.names, f.cells = append(f.names, string(f.path)), append(f.cells, nil)
		f.indexes[f.names[i]] = i
	}
	start := len(f.texts)
	f.texts = append(append(f.texts, text...), 0) // so that an empty cell is not nil
	f.cells[i] = f.texts[start : len(f.texts)-1]
}
