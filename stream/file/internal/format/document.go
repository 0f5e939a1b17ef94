package format

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"

	"github.com/ouwatch/ouwatch/stream/file/internal/detect"
	"github.com/ouwatch/ouwatch/stream/file/internal/format/arrays"
	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/file/internal/unpack"
	"github.com/ouwatch/ouwatch/stream/internal/jsonscan"
	"github.com/ouwatch/ouwatch/stream/internal/number"
	"github.com/ouwatch/ouwatch/stream/payload"
)

const (
	// longestDocument is the default limit on a file that is one JSON object.
	longestDocument = 256 << 20
	// An object longer than this is copied to a temporary file.
	longestInMemory = 1 << 20
)

// firstObject reads the JSON object that a text starts with, and as much more as
// it takes to tell whether the text has anything else but comments.
type firstObject struct {
	in    *bufio.Reader
	limit int64

	read, start, end int64
	nesting          jsonscan.Nesting
	inComment        bool
	previous, mark   byte // the last byte, and the last that is not white space
	followed         bool // something else comes after it, or a line that starts another object breaks it off
	startsLines      bool // an object within it starts a line
}

func (f *firstObject) Read(p []byte) (n int, err error) {
	if f.followed {
		return 0, io.EOF
	}
	chunk, err := f.in.Peek(max(1, min(len(p), f.in.Buffered())))
	for ; n < len(chunk) && !f.followed; n++ {
		f.step(chunk[n])
	}
	copy(p, chunk[:n])
	if _, _ = f.in.Discard(n); f.read > f.limit {
		err = fmt.Errorf("the JSON document is longer than %d bytes: raise --max-line, or save it as JSON Lines", f.limit)
	}
	return n, err
}

func (f *firstObject) step(c byte) {
	outside := f.nesting.Depth == 0
	switch f.read++; {
	case f.inComment || outside && (c == '#' || c == '/' || c == '`'):
		f.inComment = c != '\n'
	case outside && c <= ' ':
	case outside && (f.end > 0 || c != '{'):
		f.followed = true
	default:
		if outside {
			f.start = f.read - 1
		} else if c == '{' && f.previous == '\n' {
			f.startsLines, f.followed = true, f.mark != '[' && f.mark != ',' && f.mark != ':'
		}
		f.nesting.Step(c)
		f.end = f.read
	}
	if f.previous = c; c > ' ' {
		f.mark = c
	}
}

// keep returns all that f gives, for reading at random.
func (f *firstObject) keep(c *unpack.Content) (*io.SectionReader, error) {
	head, err := io.ReadAll(io.LimitReader(f, longestInMemory))
	if err != nil || len(head) < longestInMemory {
		return io.NewSectionReader(bytes.NewReader(head), 0, int64(len(head))), err
	}
	return c.Keep(io.MultiReader(bytes.NewReader(head), f))
}

// readDocument returns the lists of a text that is one JSON object. If it is
// better read as records, it returns the text from its start instead.
func (o *opener) readDocument(c *unpack.Content, in *bufio.Reader) (*arrays.File, io.Reader, error) {
	first := &firstObject{in: in, limit: int64(max(o.MaxLine, longestDocument))}
	taken, err := first.keep(c)
	if err != nil {
		return nil, nil, err
	}
	records := io.MultiReader(taken, in)
	if first.followed || first.end == 0 || o.SampleFormat != "" {
		return nil, records, nil
	}
	object := jsonscan.Span{File: taken, Start: first.start, End: first.end, Kind: jsonscan.Object}
	err = object.Check(longestInMemory, payload.DefaultMaxDepth)
	if fault, ok := errors.AsType[*jsonscan.SyntaxError](err); ok && first.startsLines { // lines of JSON, with the first broken
		return nil, records, nil
	} else if ok {
		rest, _ := io.ReadAll(io.NewSectionReader(taken, fault.At, 200))
		return nil, nil, fmt.Errorf("the JSON document is cut short or not valid at byte %d, before %s", fault.At-first.start+1, number.Quote(rest))
	} else if err != nil {
		return nil, nil, err
	}
	lists, err := o.listsOf(object)
	return lists, records, err
}

// listsOf returns the lists of a file that is one JSON object, such as an API's
// answer or a pandas frame. It returns nil if the object is better read as a
// message: it has no lists, or they share one time, or the options name
// something outside them.
func (o *opener) listsOf(doc jsonscan.Span) (*arrays.File, error) {
	w := &o.Wanted
	file, err := arrays.ReadJSON(doc, o.MaxLine)
	if err != nil {
		return nil, err
	}
	chosen, err := chooseArrays(file.Arrays, w)
	const fewEntries = 20 // a list any shorter may be a part of one message
	isLong := func(a arrays.Array) bool { return a.Rows >= fewEntries }
	if err != nil && !isMessage(doc) && slices.ContainsFunc(file.Arrays, isLong) && !namesElement(w) {
		return nil, err
	} else if err != nil {
		return nil, nil
	}
	trial, err := o.tabulate(chosen)
	if err != nil {
		return nil, err
	}
	if _, err := detect.TimeColumns(trial.Columns, w, nil); err != nil {
		return nil, nil
	}
	for _, wanted := range []string{w.Key, w.ID, w.Companion} {
		if _, err := table.FindColumn(trial.Columns, "", wanted); err != nil && wanted != "" && wanted != "none" {
			return nil, nil
		}
	}
	if chosen[0].Rows < 2 || isMessage(doc) && !hasTimes(trial.Columns, w) {
		return nil, nil
	}
	return file, nil
}

// hasTimes reports whether the columns hold their own times, or are to have none.
func hasTimes(columns []*table.Column, w *detect.Wanted) bool {
	_, err := table.FindColumn(columns, "", w.Time)
	return w.Time == "none" || w.Time != "" && err == nil || slices.ContainsFunc(columns, detect.MayBeTime)
}

// namesElement reports whether a column is a path that picks from an array, such as data.0.p.
func namesElement(w *detect.Wanted) bool {
	return slices.ContainsFunc(w.Columns, regexp.MustCompile(`(^|[^*]\.)\d+(\.|$)`).MatchString)
}

// isMessage reports whether an object has a time or a rate of its own.
func isMessage(doc jsonscan.Span) bool {
	for c := doc.Children(longestInMemory); c.Next(); {
		if key := string(c.Key); c.Value.Kind < jsonscan.Array && (detect.TimeRank(key) > 0 || key == "rate") {
			return true
		}
	}
	return false
}
