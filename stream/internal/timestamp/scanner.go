package timestamp

import (
	"bytes"
	"strings"
	"time"
)

// scanner consumes a text from the left.
type scanner struct{ rest []byte }

func (s *scanner) done() bool { return len(s.rest) == 0 }

// peek returns the byte i ahead, or 0 past the end.
func (s *scanner) peek(i int) byte {
	if i < len(s.rest) {
		return s.rest[i]
	}
	return 0
}

// accept consumes one byte if it is in set.
func (s *scanner) accept(set string) bool {
	if s.done() || strings.IndexByte(set, s.rest[0]) < 0 {
		return false
	}
	s.rest = s.rest[1:]
	return true
}

// literal consumes text if it comes next.
func (s *scanner) literal(text string) (found bool) {
	s.rest, found = bytes.CutPrefix(s.rest, []byte(text))
	return found
}

// skip consumes any bytes in set, and the no-break spaces that locales put in times.
func (s *scanner) skip(set string) {
	for more := true; more; {
		more = s.accept(set) || s.literal("\u00a0") || s.literal("\u202f")
	}
}

func isDigit(c byte) bool { return c-'0' <= 9 }

func digitRun(text []byte) int {
	n := 0
	for n < len(text) && isDigit(text[n]) {
		n++
	}
	return n
}

// number consumes up to most digits, and returns their value and their count.
func (s *scanner) number(most int) (value, digits int) {
	for digits < most && isDigit(s.peek(digits)) {
		value = value*10 + int(s.rest[digits]-'0')
		digits++
	}
	s.rest = s.rest[digits:]
	return value, digits
}

// fraction consumes the digits after a decimal mark, and returns nanoseconds.
func (s *scanner) fraction() int {
	nanos, digits := s.number(9)
	for ; digits < 9; digits++ {
		nanos *= 10
	}
	s.rest = s.rest[digitRun(s.rest):]
	return nanos
}

// word returns the letters that come next, without consuming them.
func (s *scanner) word() []byte {
	n := 0
	for s.peek(n)|0x20-'a' < 26 {
		n++
	}
	return s.rest[:n]
}

// name consumes a word of three letters or more that starts name.
func (s *scanner) name(name string) bool {
	word := s.word()
	if len(word) < 3 || len(word) > len(name) || !bytes.EqualFold(word, []byte(name[:len(word)])) {
		return false
	}
	s.rest = s.rest[len(word):]
	return true
}

// month consumes an English month and returns its number, or returns 0.
func (s *scanner) month() int {
	for m := time.January; m <= time.December && !isDigit(s.peek(0)); m++ {
		if s.name(m.String()) {
			return int(m)
		}
	}
	return 0
}

func (s *scanner) weekday() bool {
	for d := time.Sunday; d <= time.Saturday && !isDigit(s.peek(0)); d++ {
		if s.name(d.String()) {
			return true
		}
	}
	return false
}

// atClock reports whether a time of day with colons comes next.
func (s *scanner) atClock() bool {
	n := digitRun(s.rest)
	return (n == 1 || n == 2) && s.peek(n) == ':'
}
