package jsonscan

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
)

// Span is a value that lies in a file, and may be too long to hold in memory.
type Span struct {
	File       io.ReaderAt
	Start, End int64
	Kind       Kind // Array or Object; Null stands for any other
}

// SyntaxError is a fault at an offset of the file.
type SyntaxError struct{ At int64 }

func (e *SyntaxError) Error() string { return fmt.Sprintf("not valid JSON at byte %d", e.At+1) }

// Cursor steps through the members of an object or the elements of an array,
// and holds only the current one.
type Cursor struct {
	Key   []byte // of an object's member
	Value Span
	Text  []byte // of Value; nil if that is longer than the limit
	Err   error

	parent      Span
	in          *bufio.Reader
	at          int64
	limit       int
	room        []byte
	keys        Document
	begun, done bool
}

// Children returns a cursor before the first child of an array or an object.
// limit is the length of the longest text that it keeps.
func (s Span) Children(limit int) *Cursor {
	const bufferSize = 4096 // thousands of lists may be read side by side
	inside := io.NewSectionReader(s.File, s.Start+1, s.End-s.Start-1)
	return &Cursor{parent: s, in: bufio.NewReaderSize(inside, int(min(inside.Size(), bufferSize))), at: s.Start + 1, limit: limit}
}

// Next moves to the next child. It returns false at the end, or with Err set.
// It checks the keys and the punctuation between the children, but not their insides.
func (c *Cursor) Next() bool {
	closer := byte(']')
	if c.parent.Kind == Object {
		closer = '}'
	}
	if c.done = c.done || c.Err != nil || c.accept(closer); c.done {
		return false
	}
	if c.begun && !c.accept(',') {
		return c.fail(c.at)
	}
	if c.begun = true; c.parent.Kind == Object {
		c.takeValue()
		if end, err := c.keys.Parse(c.Text, 0); err != nil || end < len(c.Text) || c.keys.Kind(0) != String {
			return c.fail(c.Value.Start)
		}
		if c.Key = append(c.Key[:0], c.keys.Text(0)...); !c.accept(':') {
			return c.fail(c.at)
		}
	}
	c.takeValue()
	return c.Err == nil
}

func (c *Cursor) fail(at int64) bool {
	if c.Err == nil {
		c.Err = &SyntaxError{at}
	}
	return false
}

// ahead returns the bytes that come next, which are none at the end.
func (c *Cursor) ahead() []byte {
	chunk, err := c.in.Peek(max(1, c.in.Buffered()))
	if err != nil && !errors.Is(err, io.EOF) {
		c.Err = err
	}
	return chunk
}

func (c *Cursor) skip(n int) {
	_, _ = c.in.Discard(n) // they are in the buffer
	c.at += int64(n)
}

// peek passes over white space, and returns the next byte, or 0 at the end.
func (c *Cursor) peek() byte {
	for chunk := c.ahead(); len(chunk) > 0; chunk = c.ahead() {
		n := SkipSpace(chunk, 0)
		if c.skip(n); n < len(chunk) {
			return chunk[n]
		}
	}
	return 0
}

func (c *Cursor) accept(mark byte) bool {
	found := c.peek() == mark
	if found {
		c.skip(1)
	}
	return found
}

// takeValue reads up to the next punctuation or white space outside strings and brackets.
func (c *Cursor) takeValue() {
	c.Value = Span{File: c.parent.File}
	switch c.peek() {
	case '[':
		c.Value.Kind = Array
	case '{':
		c.Value.Kind = Object
	}
	c.Value.Start, c.room = c.at, c.room[:0]
	var nesting Nesting
	for more := true; more; {
		chunk, n := c.ahead(), 0
		for ; n < len(chunk) && (nesting.Depth > 0 || nesting.Quoted || !endsValue(chunk[n])); n++ {
			nesting.Step(chunk[n])
		}
		if len(c.room) <= c.limit {
			if len(c.room)+n > cap(c.room) {
				c.room = slices.Grow(c.room, n+min(len(c.room), c.limit-len(c.room))) // append would take many more steps
			}
			c.room = append(c.room, chunk[:n]...)
		}
		more = n > 0 && n == len(chunk)
		c.skip(n)
	}
	if c.Value.End, c.Text = c.at, c.room; len(c.room) > c.limit {
		c.Text = nil
	} else if len(c.room) == 0 {
		c.fail(c.at)
	}
}

func endsValue(c byte) bool { return c <= ' ' || c == ',' || c == ':' || c == ']' || c == '}' }

// Check reads through an array or an object, and fails unless it is valid. It
// parses no more than limit bytes at a time, and passes over longer strings.
func (s Span) Check(limit, maxDepth int) error {
	if maxDepth == 0 {
		return &SyntaxError{s.Start}
	}
	var doc Document
	c := s.Children(limit)
	for c.Next() {
		if c.Text != nil {
			if end, err := doc.Parse(c.Text, maxDepth-1); err != nil || end < len(c.Text) {
				return &SyntaxError{c.Value.Start + int64(end)}
			}
		} else if c.Value.Kind >= Array {
			if err := c.Value.Check(limit, maxDepth-1); err != nil {
				return err
			}
		}
	}
	if c.Err == nil && c.at < s.End {
		c.fail(c.at)
	}
	return c.Err
}
