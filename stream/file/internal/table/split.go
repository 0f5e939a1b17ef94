package table

import (
	"bytes"
	"errors"
	"io"
	"strconv"
)

// Splitter cuts delimited text into cells. Unlike encoding/csv it takes runs of
// spaces as a delimiter, allocates nothing, and lets a stray quote spoil only
// its own row.
type Splitter struct {
	Delimiter byte
	cells     [][]byte
	unquoted  []byte
}

// Delimiters that are not one plain character.
const (
	Spaces      = ' '  // any run of spaces and tabs
	NoDelimiter = '\n' // a single column
)

// MaxColumns is the width of the widest table.
const MaxColumns = 20000

var (
	errOpenQuote = errors.New("has a quote that is never closed")
	ErrTooWide   = errors.New("has more than " + strconv.Itoa(MaxColumns) + " cells")
)

// Split returns the trimmed cells, which are never nil, and are valid until the next call.
func (s *Splitter) Split(text []byte) ([][]byte, error) {
	s.cells, s.unquoted = s.cells[:0], s.unquoted[:0]
	if s.Delimiter == Spaces {
		text = bytes.TrimSpace(text)
	}
	for more := true; more; {
		for len(text) > 0 && (text[0] == ' ' || text[0] == '\t' && s.Delimiter != '\t') {
			text = text[1:]
		}
		var cell, tail []byte
		if len(text) > 0 && text[0] == '"' {
			start := len(s.unquoted)
			var closed bool
			if text, closed = s.unquote(text[1:]); !closed {
				return s.cells, errOpenQuote
			}
			// What follows the quote stays, so that "1"2 is not read as 1 or 12.
			if tail, text, more = s.cut(text); !IsBlank(tail) {
				s.unquoted = append(append(s.unquoted, '"'), tail...)
			}
			cell = s.unquoted[start:]
		} else {
			cell, text, more = s.cut(text)
		}
		if cell = bytes.TrimSpace(cell); cell == nil {
			cell = []byte{}
		}
		if s.cells = append(s.cells, cell); len(s.cells) > MaxColumns {
			return s.cells, ErrTooWide
		}
	}
	return s.cells, nil
}

// unquote moves the text up to the closing quote to s.unquoted.
func (s *Splitter) unquote(text []byte) (rest []byte, closed bool) {
	for {
		part, after, found := bytes.Cut(text, []byte{'"'})
		if !found {
			return nil, false
		}
		s.unquoted = append(s.unquoted, part...)
		if len(after) == 0 || after[0] != '"' {
			return after, true
		}
		s.unquoted, text = append(s.unquoted, '"'), after[1:]
	}
}

func (s *Splitter) cut(text []byte) (cell, rest []byte, more bool) {
	var end int
	switch s.Delimiter {
	case NoDelimiter:
		end = -1
	case Spaces:
		if end = bytes.IndexAny(text, " \t"); end > 0 && bytes.IndexByte(text[:end], ':') > 0 {
			end = endOfClock(text, end)
		}
	default:
		end = bytes.IndexByte(text, s.Delimiter)
	}
	if end < 0 {
		return text, nil, false
	}
	return text[:end], text[end+1:], true
}

// endOfClock keeps "PM" or "+01:00" with the time of day that ends at end.
func endOfClock(text []byte, end int) int {
	word := text[end+1:]
	size := bytes.IndexAny(word, " \t")
	if size >= 0 {
		word = word[:size]
	}
	isOffset := len(word) == 6 && (word[0] == '+' || word[0] == '-') && word[3] == ':'
	switch {
	case !isOffset && !bytes.EqualFold(word, []byte("am")) && !bytes.EqualFold(word, []byte("pm")):
		return end
	case size < 0:
		return -1
	}
	return endOfClock(text, end+1+size)
}

// quotedLines is the most lines that one row may span.
const quotedLines = 100

// JoinQuoted joins the lines of a row that has line breaks inside quotes.
func JoinQuoted(lines Source, delimiter byte) Source {
	s := Splitter{Delimiter: delimiter}
	isOpen := func(text []byte) bool {
		_, err := s.Split(text)
		return errors.Is(err, errOpenQuote)
	}
	var ahead []Record
	return func() (first Record, err error) {
		if len(ahead) > 0 {
			first, ahead = ahead[0], ahead[1:]
		} else if first, err = lines(); err != nil {
			return first, err
		}
		if bytes.IndexByte(first.Text, '"') < 0 || !isOpen(first.Text) || IsComment(first.Text) {
			return first, nil
		}
		joined := bytes.Clone(first.Text)
		first.Text = joined
		for i := 0; i < quotedLines && len(joined) < sampleBytes; i++ {
			if i == len(ahead) {
				line, err := lines()
				if errors.Is(err, io.EOF) {
					break
				} else if err != nil {
					return line, err
				}
				ahead = append(ahead, Record{line.Line, bytes.Clone(line.Text)})
			}
			joined = append(append(joined, '\n'), ahead[i].Text...)
			if !closesCleanly(ahead[i].Text, delimiter) {
				break
			}
			if bytes.IndexByte(ahead[i].Text, '"') >= 0 && !isOpen(joined) {
				ahead = ahead[i+1:]
				return Record{first.Line, joined}, nil
			}
		}
		return first, nil
	}
}

// closesCleanly reports whether a line can go on from an open quote: its first
// lone quote, if it has one, must end a cell.
func closesCleanly(line []byte, delimiter byte) bool {
	var s Splitter
	rest, _ := s.unquote(line)
	return IsBlank(rest) || rest[0] == delimiter
}
