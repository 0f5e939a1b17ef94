package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"
)

// Record is the text of one row. It is valid until the next one is read.
type Record struct {
	Line int // where it starts, from 1
	Text []byte
}

// Source gives records, then io.EOF.
type Source func() (Record, error)

// Prepend returns a source of the records, and then of rest.
func Prepend(records []Record, rest Source) Source {
	return func() (Record, error) {
		if len(records) == 0 {
			return rest()
		}
		first := records[0]
		records = records[1:]
		return first, nil
	}
}

// Scan returns the tokens of split as records. line gives the number of the
// line that the latest token started on.
func Scan(r io.Reader, maxLine int, split bufio.SplitFunc, line func() int) Source {
	failure := &errorKeeper{Reader: r}
	scanner := bufio.NewScanner(failure)
	scanner.Buffer(make([]byte, min(64<<10, maxLine)), maxLine+2)
	// After a failure the last line may be cut short, and must not be read as a row.
	scanner.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		return split(data, atEOF && failure.err == nil)
	})
	return func() (Record, error) {
		if scanner.Scan() {
			return Record{line(), scanner.Bytes()}, nil
		}
		switch err := scanner.Err(); {
		case err == nil:
			return Record{}, io.EOF
		case errors.Is(err, bufio.ErrTooLong):
			return Record{}, fmt.Errorf("line %d is longer than %d bytes: if that is right, raise --max-line", line()+1, maxLine)
		case errors.Is(err, io.ErrUnexpectedEOF):
			return Record{}, fmt.Errorf("the file is cut short after line %d", line())
		default:
			return Record{}, fmt.Errorf("after line %d: %w", line(), err)
		}
	}
}

// errorKeeper remembers a failure other than the end of the input.
type errorKeeper struct {
	io.Reader
	err error
}

func (k *errorKeeper) Read(p []byte) (int, error) {
	n, err := k.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		k.err = err
	}
	return n, err
}

// ScanLines returns lines that end in LF, CRLF or CR.
func ScanLines(r io.Reader, maxLine int) Source {
	count, afterCR := 0, false
	split := func(data []byte, atEOF bool) (int, []byte, error) {
		start := 0
		if afterCR && len(data) > 0 && data[0] == '\n' {
			start = 1
		}
		end := start
		for end < len(data) && data[end] != '\n' && data[end] != '\r' {
			end++
		}
		if end == len(data) && (!atEOF || end == start) {
			return 0, nil, nil
		}
		count++
		afterCR = end < len(data) && data[end] == '\r'
		// Files joined with cat keep their byte-order marks; DOS ended files with ^Z.
		text := bytes.TrimSuffix(bytes.TrimPrefix(data[start:end], []byte("\ufeff")), []byte("\x1a"))
		return min(end+1, len(data)), text, nil
	}
	return Scan(r, maxLine, split, func() int { return count })
}

// The layout is judged from a sample of this size at the start of a file.
const (
	SampleRows  = 1000
	sampleBytes = 1 << 20
	FewestRows  = 5
)

// Sample is copies of the first records.
type Sample struct {
	Records []Record
	Whole   bool // the file ends with them
	Live    bool // they came slowly, so the file may never end
}

func TakeSample(next Source, rows int, liveAfter time.Duration) (Sample, error) {
	var s Sample
	var start time.Time
	for size := 0; len(s.Records) < rows && (size < sampleBytes || len(s.Records) < FewestRows); {
		r, err := next()
		if errors.Is(err, io.EOF) {
			s.Whole = true
			break
		} else if err != nil {
			return s, err
		}
		if size += len(r.Text); start.IsZero() {
			start = time.Now()
		}
		s.Records = append(s.Records, Record{r.Line, bytes.Clone(r.Text)})
		if s.Live = liveAfter > 0 && len(s.Records) >= FewestRows && time.Since(start) > liveAfter; s.Live {
			break
		}
	}
	return s, nil
}

func IsBlank(text []byte) bool { return len(bytes.TrimSpace(text)) == 0 }

// IsComment is true of "# note" and "// note", but not of "#N/A" or "#DIV/0!".
func IsComment(text []byte) bool {
	text = bytes.TrimLeft(text, " \t")
	if len(text) > 0 && text[0] == '#' {
		return !startsSheetError(text)
	}
	return bytes.HasPrefix(text, []byte("//")) || bytes.HasPrefix(text, []byte("```"))
}

func startsSheetError(text []byte) bool {
	if len(text) == 0 || text[0] != '#' {
		return false
	}
	for code := range strings.FieldsSeq("#N/A #DIV/0! #VALUE! #REF! #NUM! #NAME? #NULL!") {
		if bytes.HasPrefix(text, []byte(code)) {
			return true
		}
	}
	return false
}
