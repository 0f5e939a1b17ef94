// Package uff reads the time histories in a Universal File: its datasets 58, in
// text, and 58b, whose values are binary. The layout is that published by the
// University of Cincinnati's Structural Dynamics Research Lab.
package uff

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ouwatch/ouwatch/stream/file/internal/detect"
	"github.com/ouwatch/ouwatch/stream/file/internal/format/arrays"
)

// start is a line of -1 and then a dataset's number, each to the right of six columns.
var start = regexp.MustCompile(`^\s*?(?: {4}-1\s*[\r\n]| {0,3}-1 *[\r\n]+ {2})\s*\d{2,4}(?:[bB] +\d| *[\r\n])`)

// single is a column of numbers that happens to start so.
var single = regexp.MustCompile(`^(?:[ \t]*[-+\d.eE]*[ \t]*[\r\n]+){12}|^(?:[ \t]*[-+\d.eE]*[ \t]*[\r\n]*)*$`)

// Starts reports whether head is the start of a Universal File.
func Starts(head []byte) bool {
	head = head[:min(len(head), 2048)]
	return start.Match(head) && !single.Match(head)
}

const mostFunctions = 20000

// Read returns an array for each function of time. The values stay in the file.
func Read(whole *io.SectionReader) (*arrays.File, error) {
	functions, others, err := list(whole)
	if err != nil {
		return nil, err
	}
	if len(functions) == 0 && others > 0 {
		return nil, errors.New("the UFF file has only spectra or other functions that are no time history: export the time response")
	} else if len(functions) == 0 {
		return nil, errors.New("the UFF file has no dataset 58 with values: export the time response")
	}
	file := &arrays.File{Kind: "a UFF 58 file"}
	if others > 0 {
		file.Unread = []string{fmt.Sprintf("%d of its functions, which are no time history", others)}
	}
	for i, names := range namesOf(functions) {
		f := functions[i]
		array := arrays.Array{Name: names[0], Columns: [][]string{names}, Rows: f.count, Unit: f.unit, Append: f.rows(whole)}
		if f.even {
			array.Rate = f.rate()
		} else {
			array.Columns, array.Durations = [][]string{{"time"}, names}, []int{0}
		}
		file.Arrays = append(file.Arrays, array)
	}
	return file, nil
}

// list returns the time histories, and counts the other functions.
func list(whole *io.SectionReader) (functions []*function, others int, err error) {
	in := newReader(whole, 0)
	for in.skipPastDelimiter() {
		id := strings.Fields(in.line())
		if len(id) == 0 || id[0] != "58" && !strings.EqualFold(id[0], "58b") {
			in.skipPastDelimiter()
			continue
		}
		f, err := readFunction(in, id)
		switch {
		case err != nil:
			return nil, 0, fmt.Errorf("function %d of the UFF file %w", len(functions)+others+1, cmp.Or(in.fault, err))
		case !f.ofTime:
			others++
		case len(functions) == mostFunctions:
			return nil, 0, fmt.Errorf("the UFF file has more than %d functions: export the ones that you need", mostFunctions)
		case f.count > 0:
			functions = append(functions, f)
		}
	}
	return functions, others, in.fault
}

// namesOf returns what each function may be called. The first name is unique.
func namesOf(functions []*function) (all [][]string) {
	uses := map[string]int{}
	for i, f := range functions {
		names := slices.DeleteFunc(append(slices.Clone(f.names), "ch"+strconv.Itoa(i+1)), func(name string) bool {
			// A title such as "Time" must not make the values pass for times.
			return name == "" || strings.EqualFold(name, "NONE") || detect.TimeRank(name) > 0
		})
		for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
			uses[name]++
		}
		all = append(all, names)
	}
	for _, names := range all {
		unique := max(0, slices.IndexFunc(names, func(name string) bool { return uses[name] == 1 }))
		names[0], names[unique] = names[unique], names[0]
	}
	return all
}
