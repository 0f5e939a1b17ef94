package format

import (
	"bufio"
	"bytes"
	"io"
	"regexp"

	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/internal/jsonscan"
)

// framing is how a file is cut into records.
type framing uint8

const (
	delimited  framing = iota
	jsonLines          // a value on each line
	jsonArray          // the elements of one array
	jsonValues         // objects that each span lines, as jq prints them
)

var (
	leadingComments = regexp.MustCompile("^(\\s*(#|//|```).*[\r\n])*")
	objectStart     = regexp.MustCompile(`^\s*\{\s*["}]`)
	arrayStart      = regexp.MustCompile(`^\[\s*([\[{]|("[^"]*"|-?[\d.eE+-]+|null|NaN)\s*[,\]])`)
)

// sniff tells JSON from delimited text by its first character, comments apart.
// It waits for no more of a pipe than it needs.
func sniff(in *bufio.Reader) framing {
	for size := 1; ; size = in.Buffered() + 1 {
		_, err := in.Peek(size)
		head, _ := in.Peek(in.Buffered())
		head = bytes.TrimSpace(head[len(leadingComments.Find(head)):])
		first, rest, _ := bytes.Cut(head, []byte("\n"))
		first = bytes.TrimSpace(first)
		switch {
		case len(head) > 1 && head[0] != '{' && head[0] != '[' && head[0] != '`' && !table.IsComment(head):
			return delimited
		case err == nil && (len(rest) == 0 || table.IsComment(head) || string(first) == "[" && len(rest) < 64):
			continue
		case string(first) == "{":
			return jsonValues
		case objectStart.Match(first):
			return jsonLines
		case !arrayStart.Match(head):
			return delimited // such as "[Header]"
		case len(rest) > 0 && bytes.HasSuffix(first, []byte("]")) && jsonscan.ValueLength(head) == len(first):
			return jsonLines
		}
		return jsonArray
	}
}

// areObjects reports whether most lines are JSON, as in a capture that starts in mid-line.
func areObjects(lines []table.Record) bool {
	objects := 0
	for _, line := range lines {
		if bytes.HasSuffix(line.Text, []byte("}")) && objectStart.Match(line.Text) {
			objects++
		}
	}
	return 2*objects >= len(lines)
}

// scanValues cuts JSON into the elements of its outer array, or into its outer
// values. It only matches brackets: each record is checked when it is parsed.
func scanValues(r io.Reader, maxLine int, inArray bool) table.Source {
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
		end := start + jsonscan.ValueLength(data[start:])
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
	return table.Scan(r, maxLine, split, func() int { return line })
}

func (o *opener) openJSON(records table.Source) error {
	s, err := table.TakeSample(records, table.SampleRows, o.LiveAfter)
	if err != nil {
		return err
	}
	w := &o.Wanted
	o.file.Table, err = table.FromJSON(s, records, o.Classifier, append([]string{w.Time, w.Key, w.ID, w.Companion}, w.Columns...))
	return err
}
