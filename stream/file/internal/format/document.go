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
	"github.com/ouwatch/ouwatch/stream/internal/jsonscan"
	"github.com/ouwatch/ouwatch/stream/internal/number"
	"github.com/ouwatch/ouwatch/stream/payload"
)

// longestDocument is the default limit on a file that is one JSON object. It
// is held in memory, where it takes several times its size.
const longestDocument = 256 << 20

// takeObject reads the JSON object that in starts with. It returns all that it
// has read, and the object too if the file has nothing else but comments. A line
// that starts another object ends a broken one.
func takeObject(in *bufio.Reader, limit int) (text, sole []byte, err error) {
	var start, end int
	var nesting jsonscan.Nesting
	var inComment bool
	for {
		c, err := in.ReadByte()
		depth := nesting.Depth
		switch {
		case errors.Is(err, io.EOF) && depth > 0:
			return text, text[start:], nil
		case errors.Is(err, io.EOF):
			return text, text[start:end], nil
		case err != nil:
			return nil, nil, err
		case len(text) == limit:
			return nil, nil, fmt.Errorf("the JSON document is longer than %d bytes: raise --max-line, or save it as JSON Lines", limit)
		}
		text = append(text, c)
		switch {
		case inComment || depth == 0 && (c == '#' || c == '/' || c == '`'):
			inComment = c != '\n'
		case c <= ' ' && depth == 0:
		case depth == 0 && (end > 0 || c != '{'), depth > 0 && c == '{' && text[len(text)-2] == '\n' && !bytes.ContainsAny(lastMark(text), "[,:"):
			return text, nil, nil
		case depth == 0:
			start = len(text) - 1
			nesting.Step(c)
		default:
			nesting.Step(c)
			end = len(text)
		}
	}
}

// lastMark returns the character before the last one of text, white space apart.
func lastMark(text []byte) []byte {
	before := bytes.TrimSpace(text[:len(text)-1])
	return before[len(before)-1:]
}

// listsOf returns the lists of a file that is one JSON object, such as an API's
// answer or a pandas frame. It returns nil if the object is better read as a
// message: it has no lists, or they share one time, or the options name
// something outside them.
func (o *opener) listsOf(text []byte) (*arrays.File, error) {
	w := &o.Wanted
	doc := &jsonscan.Document{}
	switch at, err := doc.Parse(text, payload.DefaultMaxDepth); {
	case err != nil && !bytes.Contains(text, []byte("\n{")): // or else it may be lines of JSON, with the first broken
		return nil, fmt.Errorf("the JSON document is cut short or not valid at byte %d, before %s", at+1, number.Quote(text[min(at, len(text)):]))
	case err != nil:
		return nil, nil
	}
	file := arrays.ReadJSON(doc)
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
	for _, wanted := range []string{w.Key, w.ID} {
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
	return w.Time == "none" || w.Time != "" && err == nil || slices.ContainsFunc(columns, func(c *table.Column) bool { return detect.MayBeTime(c) })
}

// namesElement reports whether a column is a path that picks from an array, such as data.0.p.
func namesElement(w *detect.Wanted) bool {
	return slices.ContainsFunc(w.Columns, regexp.MustCompile(`(^|[^*]\.)\d+(\.|$)`).MatchString)
}

// isMessage reports whether an object has a time or a rate of its own.
func isMessage(doc *jsonscan.Document) bool {
	for n := doc.First(0); n != jsonscan.None; n = doc.Next(n) {
		if key := string(doc.Key(n)); doc.Kind(n) < jsonscan.Array && (detect.TimeRank(key) > 0 || key == "rate") {
			return true
		}
	}
	return false
}
