package file

import (
	"bytes"
	"errors"
	"io"
	"strconv"
)

// splitter cuts delimited text into cells. Unlike encoding/csv it takes runs of
// spaces as a delimiter, allocates nothing, and lets a stray quote spoil only
// its own row.
type splitter struct {
	delimiter byte
	cells     [][]byte
	unquoted  []byte
}

const maxColumns = 20000

var (
	errOpenQuote = errors.New("has a quote that is never closed")
	errTooWide   = errors.New("has more than " + strconv.Itoa(maxColumns) + " cells")
)

// split returns the trimmed cells, which are never nil, and are valid until the next call.
func (s *splitter) split(text []byte) ([][]byte, error) {
	s.cells, s.unquoted = s.cells[:0], s.unquoted[:0]
	if s.delimiter == spaces {
		text = bytes.TrimSpace(text)
	}
	for more := true; more; {
		for len(text) > 0 && (text[0] == ' ' || text[0] == '\t' && s.delimiter != '\t') {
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
			if tail, text, more = s.cut(text); !isBlank(tail) {
				s.unquoted = append(append(s.unquoted, '"'), tail...)
			}
			cell = s.unquoted[start:]
		} else {
			cell, text, more = s.cut(text)
		}
		if cell = bytes.TrimSpace(cell); cell == nil {
			cell = []byte{}
		}
		if s.cells = append(s.cells, cell); len(s.cells) > maxColumns {
			return s.cells, errTooWide
		}
	}
	return s.cells, nil
}

// unquote moves the text up to the closing quote to s.unquoted.
func (s *splitter) unquote(text []byte) (rest []byte, closed bool) {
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

func (s *splitter) cut(text []byte) (cell, rest []byte, more bool) {
	var end int
	switch s.delimiter {
	case noDelimiter:
		end = -1
	case spaces:
		if end = bytes.IndexAny(text, " \t"); end > 0 && bytes.IndexByte(text[:end], ':') > 0 {
			end = endOfClock(text, end)
		}
	default:
		end = bytes.IndexByte(text, s.delimiter)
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

// joinQuoted joins the lines of a row that has line breaks inside quotes.
func joinQuoted(lines source, delimiter byte) source {
	s := splitter{delimiter: delimiter}
	isOpen := func(text []byte) bool {
		_, err := s.split(text)
		return errors.Is(err, errOpenQuote)
	}
	var ahead []record
	return func() (first record, err error) {
		if len(ahead) > 0 {
			first, ahead = ahead[0], ahead[1:]
		} else if first, err = lines(); err != nil {
			return first, err
		}
		if bytes.IndexByte(first.text, '"') < 0 || !isOpen(first.text) || isComment(first.text) {
			return first, nil
		}
		joined := bytes.Clone(first.text)
		first.text = joined
		for i := 0; i < quotedLines && len(joined) < sampleBytes; i++ {
			if i == len(ahead) {
				line, err := lines()
				if errors.Is(err, io.EOF) {
					break
				} else if err != nil {
					return line, err
				}
				ahead = append(ahead, record{line.line, bytes.Clone(line.text)})
			}
			joined = append(append(joined, '\n'), ahead[i].text...)
			if !closesCleanly(ahead[i].text, delimiter) {
				break
			}
			if bytes.IndexByte(ahead[i].text, '"') >= 0 && !isOpen(joined) {
				ahead = ahead[i+1:]
				return record{first.line, joined}, nil
			}
		}
		return first, nil
	}
}

// closesCleanly reports whether a line can go on from an open quote: its first
// lone quote, if it has one, must end a cell.
func closesCleanly(line []byte, delimiter byte) bool {
	var s splitter
	rest, _ := s.unquote(line)
	return isBlank(rest) || rest[0] == delimiter
}
