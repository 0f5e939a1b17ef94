// Package jsonscan checks JSON and indexes it in place, without allocating.
//
// It takes what RFC 8259 allows, and the words NaN, Infinity and -Infinity,
// which Python writes: one such value should not cost its neighbours.
package jsonscan

import (
	"bytes"
	"errors"
)

// Kind is the type of a JSON value.
type Kind uint8

// The kinds of value. Number includes NaN and the infinities.
const (
	Null Kind = iota
	Bool
	Number
	String
	Array
	Object
)

// The ways in which [Document.Parse] fails.
var (
	ErrSyntax = errors.New("not valid JSON")
	ErrDepth  = errors.New("nested too deeply")
)

// Node is the index of a value in a Document. The root is 0.
type Node int32

// None stands for a value that is absent.
const None Node = -1

type node struct {
	start, end       int32 // the value's text
	keyStart, keyEnd int32 // its name in its object, without quotes
	next             Node  // the following member or element
	kind             Kind
	parent           bool // whether the following node is this one's child
	escaped          bool
	keyEscaped       bool
}

// Document is one parsed value. It points into the text that it was given, and
// reuses its memory from one Parse to the next.
type Document struct {
	data    []byte
	nodes   []node
	err     error
	scratch []byte
}

// Parse reads the value at the start of data, which must be under 2 GiB. It
// returns the offset at which the value ends, or at which the fault lies.
func (d *Document) Parse(data []byte, maxDepth int) (int, error) {
	d.data, d.nodes, d.err = data, d.nodes[:0], nil
	end := d.value(SkipSpace(data, 0), maxDepth)
	return end, d.err
}

// SkipSpace returns the offset of the first byte from i on that is not white space.
func SkipSpace(data []byte, i int) int {
	for i < len(data) && data[i] <= ' ' && (data[i] == ' ' || data[i] == '\n' || data[i] == '\r' || data[i] == '\t') {
		i++
	}
	return i
}

func (d *Document) fail(at int) int {
	d.err = ErrSyntax
	return at
}

// byteAt returns 0, which is valid nowhere, past the end.
func (d *Document) byteAt(i int) byte {
	if i < len(d.data) {
		return d.data[i]
	}
	return 0
}

func (d *Document) value(i, depth int) int {
	self := len(d.nodes)
	d.nodes = append(d.nodes, node{start: int32(i), next: None})
	kind := Number
	switch d.byteAt(i) {
	case '"':
		kind = String
		i, d.nodes[self].escaped = d.quoted(i)
	case '{':
		kind, i = Object, d.children(i, '}', depth)
	case '[':
		kind, i = Array, d.children(i, ']', depth)
	case 't':
		kind, i = Bool, d.word(i, "true")
	case 'f':
		kind, i = Bool, d.word(i, "false")
	case 'n':
		kind, i = Null, d.word(i, "null")
	case 'N':
		i = d.word(i, "NaN")
	default:
		i = d.number(i)
	}
	n := &d.nodes[self]
	n.kind, n.end, n.parent = kind, int32(i), len(d.nodes) > self+1
	return i
}

// children reads the members of an object or the elements of an array.
func (d *Document) children(i int, closer byte, depth int) int {
	if depth == 0 {
		d.err = ErrDepth
		return i
	}
	if i = SkipSpace(d.data, i+1); d.byteAt(i) == closer {
		return i + 1
	}
	for {
		keyStart, keyEnd, keyEscaped := i+1, i+1, false
		if closer == '}' {
			if d.byteAt(i) != '"' {
				return d.fail(i)
			}
			i, keyEscaped = d.quoted(i)
			keyEnd = i - 1
			if i = SkipSpace(d.data, i); d.err != nil || d.byteAt(i) != ':' {
				return d.fail(i)
			}
			i = SkipSpace(d.data, i+1)
		}
		child := len(d.nodes)
		if i = d.value(i, depth-1); d.err != nil {
			return i
		}
		n := &d.nodes[child]
		n.keyStart, n.keyEnd, n.keyEscaped = int32(keyStart), int32(keyEnd), keyEscaped
		switch i = SkipSpace(d.data, i); d.byteAt(i) {
		case closer:
			return i + 1
		case ',':
			n.next = Node(len(d.nodes))
			i = SkipSpace(d.data, i+1)
		default:
			return d.fail(i)
		}
	}
}

func (d *Document) quoted(i int) (end int, escaped bool) {
	data := d.data
	for i++; i < len(data); i++ {
		switch c := data[i]; {
		case c == '"':
			return i + 1, escaped
		case c == '\\':
			_, size := unescapeOne(data[i:])
			if size == 0 {
				return d.fail(i), false
			}
			escaped = true
			i += size - 1
		case c < ' ':
			return d.fail(i), false
		}
	}
	return d.fail(i), false
}

func (d *Document) word(i int, word string) int {
	if !bytes.HasPrefix(d.data[i:], []byte(word)) {
		return d.fail(i)
	}
	return i + len(word)
}

func (d *Document) number(i int) int {
	if d.byteAt(i) == '-' {
		i++
	}
	switch d.byteAt(i) {
	case 'I':
		return d.word(i, "Infinity")
	case '0':
		i++
	default:
		i = d.digits(i)
	}
	if d.byteAt(i) == '.' {
		i = d.digits(i + 1)
	}
	if d.byteAt(i)|0x20 == 'e' {
		if i++; d.byteAt(i) == '+' || d.byteAt(i) == '-' {
			i++
		}
		i = d.digits(i)
	}
	return i
}

func (d *Document) digits(start int) int {
	data, i := d.data, start
	for i < len(data) && data[i]-'0' <= 9 {
		i++
	}
	if i == start {
		return d.fail(i)
	}
	return i
}
