// Package notes collects what a reader of files has to tell people: the choices
// that it made, and the lines that it passed over.
package notes

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Log is what there is to tell of one file.
type Log struct {
	Notes   []string // how it is read
	Skipped Skips
}

// Notef adds a note.
func (l *Log) Notef(format string, args ...any) {
	l.Notes = append(l.Notes, fmt.Sprintf(format, args...))
}

// The kinds of line that are counted, beside the reasons to drop a reading.
const (
	AboveData   = "above the data"
	Empties     = "with no content"
	Comments    = "of comment"
	Repeats     = "repeating the header"
	Totals      = "of totals"
	Copies      = "that another file has too"
	Backwards   = "backwards"
	Interleaved = "interleaved"
	emptyFiles  = "empty files"
)

// Skips counts lines by kind, in order of first appearance.
type Skips []skip

type skip struct {
	what    string
	count   int
	lines   []int // the first few
	example string
	file    string // that the lines are in, if there are several
}

// Add counts a line. A bad reading comes with an example of its fault.
func (s *Skips) Add(what string, line int, example string) {
	at := slices.IndexFunc(*s, func(other skip) bool { return other.what == what })
	if at < 0 {
		at, *s = len(*s), append(*s, skip{what: what, example: example})
	}
	entry := &(*s)[at]
	if entry.count++; len(entry.lines) <= listedLines && !slices.Contains(entry.lines, line) {
		entry.lines = append(entry.lines, line)
	}
}

const listedLines = 5

// Merge adds the counts of another file.
func (s *Skips) Merge(other Skips, file string) {
	for _, entry := range other {
		if at := slices.IndexFunc(*s, func(own skip) bool { return own.what == entry.what }); at >= 0 {
			(*s)[at].count += entry.count
		} else {
			entry.file = file
			*s = append(*s, entry)
		}
	}
}

// AddFile counts a file that has no rows.
func (s *Skips) AddFile(file string) { s.Merge(Skips{{what: emptyFiles, count: 1}}, file) }

// Describe returns a sentence for each kind of line.
func (s *Skips) Describe() []string {
	var notes []string
	for _, s := range *s {
		switch {
		case s.what == emptyFiles:
			notes = append(notes, fmt.Sprintf("skipped %s with no rows, such as %q", Count(s.count, "file"), s.file))
		case s.what == Interleaved:
			notes = append(notes, fmt.Sprintf("the files have different rows for the same stretch of time, which were merged (%s): "+
				"if each file is a series, give --series-from-name", s.where()))
		case s.what == Backwards:
			notes = append(notes, fmt.Sprintf("the time steps back %s (%s)", Count(s.count, "time"), s.where()))
		case s.example == "":
			notes = append(notes, fmt.Sprintf("skipped %s %s (%s)", Count(s.count, "line"), s.what, s.where()))
		default:
			notes = append(notes, fmt.Sprintf("%s, %s (%s): %s", Count(s.count, "bad reading"), s.what, s.where(), s.example))
		}
	}
	return notes
}

// Count returns a number with its noun, such as "2 lines".
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return strconv.Itoa(n) + " " + noun + "s"
}

func (s *skip) where() string {
	var lines []string
	for _, line := range s.lines {
		lines = append(lines, strconv.Itoa(line))
	}
	file := ""
	if s.file != "" {
		file = fmt.Sprintf(" of %q", s.file)
	}
	if len(lines) == 1 {
		return "line " + lines[0] + file
	}
	if len(lines) > listedLines {
		lines[listedLines] = "…"
	}
	return "lines " + strings.Join(lines, ", ") + file
}
