package uff

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// reader reads lines and binary numbers, and knows its place in the file.
type reader struct {
	whole  *io.SectionReader
	in     *bufio.Reader
	offset int64
	ended  bool  // something was asked for past the end
	fault  error // of the file system

	text, unread []byte // the latest line, and its numbers that are still to come
}

// longestLine is far more than the standard's 80 columns. The rest of a longer one is dropped.
const longestLine = 4096

func newReader(whole *io.SectionReader, offset int64) *reader {
	return &reader{whole: whole, offset: offset, in: bufio.NewReader(io.NewSectionReader(whole, offset, whole.Size()-offset))}
}

// bytes returns the next line, which may end in LF, CRLF or CR.
func (r *reader) bytes() []byte {
	for r.text = r.text[:0]; ; {
		c, err := r.in.ReadByte()
		if err != nil {
			if r.ended = len(r.text) == 0; !errors.Is(err, io.EOF) {
				r.fault = err
			}
			return r.text
		}
		if r.offset++; c == '\r' {
			if next, _ := r.in.Peek(1); string(next) == "\n" {
				continue
			}
		}
		if c == '\r' || c == '\n' {
			return r.text
		}
		if len(r.text) < longestLine {
			r.text = append(r.text, c)
		}
	}
}

// line returns the next line in UTF-8.
func (r *reader) line() string {
	text := r.bytes()
	if !utf8.Valid(text) {
		text, _ = charmap.Windows1252.NewDecoder().Bytes(text) // every byte has a letter
	}
	return string(text)
}

// isDelimiter reports whether a line starts or ends a dataset: -1 within six columns.
func isDelimiter(line []byte) bool {
	line = bytes.TrimRight(line, " \t\x1a")
	return len(line) <= 6 && string(bytes.TrimSpace(line)) == "-1"
}

func (r *reader) skipPastDelimiter() (found bool) {
	for !isDelimiter(r.bytes()) {
		if r.ended {
			return false
		}
	}
	return true
}

func (r *reader) skip(size int64) (ok bool) {
	if size > r.whole.Size()-r.offset {
		return false
	}
	*r = *newReader(r.whole, r.offset+size)
	return true
}

// cutNumber returns the first number of a line, which is empty at its end. Fields
// have fixed widths, so a sign may be all that parts two of them.
func cutNumber(line []byte) (word, rest []byte) {
	line = bytes.TrimLeft(line, " \t")
	exponent := false
	for i, c := range line {
		switch {
		case c == ' ' || c == '\t':
			return line[:i], line[i:]
		case c|0x20 == 'e' || c|0x20 == 'd':
			line[i], exponent = 'E', true // Fortran's D marks a double
		case (c == '-' || c == '+') && i > 0 && line[i-1] != 'E' && (exponent || !bytes.ContainsRune(line[:i], '.')):
			return line[:i], line[i:]
		}
	}
	return line, nil
}

// appendWord appends the next number of the text as a cell.
func (r *reader) appendWord(dst []byte) []byte {
	word, rest := cutNumber(r.unread)
	for len(word) == 0 && !r.ended {
		word, rest = cutNumber(r.bytes())
	}
	r.unread = rest
	for _, c := range word {
		switch c {
		case ',': // a decimal comma, from the writer's locale
			c = '.'
		case '"', '#', '/', ';', '`': // damage must spoil only its own cell
			c = '?'
		}
		dst = append(dst, c)
	}
	return dst
}

func (r *reader) appendFloat(dst []byte, size int, order binary.ByteOrder) []byte {
	data, err := r.in.Peek(size)
	if err != nil {
		r.fault = fmt.Errorf("the UFF file cannot be read: %v", err.Error()) // never io.EOF
		return dst
	}
	_, _ = r.in.Discard(size) // they are in the buffer
	if size == 4 {
		return strconv.AppendFloat(dst, float64(math.Float32frombits(order.Uint32(data))), 'g', -1, 32)
	}
	return strconv.AppendFloat(dst, math.Float64frombits(order.Uint64(data)), 'g', -1, 64)
}
