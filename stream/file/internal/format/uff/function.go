package uff

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ouwatch/ouwatch/stream/internal/number"
)

// The codes of the header's records.
const (
	timeResponse = 1 // the type of function; 0 is unknown

	realSingle, realDouble       = 2, 4 // the type of its values
	complexSingle, complexDouble = 5, 6

	generalData, timeData = 1, 17 // what an axis measures; 0 is unknown

	headerLines = 11
)

// function is one dataset 58.
type function struct {
	names  []string
	unit   string
	ofTime bool

	count   int64
	even    bool    // if not, each value has its time before it
	step    float64 // of the times, if they are even
	seconds float64 // in the unit of the times

	offset int64            // of the values in the file
	order  binary.ByteOrder // nil if they are text
	sizes  []int            // the bytes of each number of a row
}

var (
	errCutShort = errors.New("is cut short")
	errHeader   = errors.New("has a damaged header")
)

// readFunction reads a dataset from its header to its end. id is the fields of its first line.
func readFunction(in *reader, id []string) (*function, error) {
	var records [headerLines + 1]string // from 1, as the standard counts them
	for i := 1; i <= headerLines; i++ {
		records[i] = in.line()
	}
	if in.ended {
		return nil, errCutShort
	}
	f := &function{offset: in.offset}
	if err := f.describe(records); err != nil {
		return nil, err
	}
	if id[0] == "58" {
		return f, f.skipText(in)
	}
	return f, f.skipBinary(in, id)
}

// columns returns part of a record, from one column up to another, counted from 0.
func columns(record string, from, to int) string {
	letters := []rune(record)
	return strings.TrimSpace(string(letters[min(from, len(letters)):min(to, len(letters))]))
}

func leadingCode(record string) int {
	code, _ := strconv.Atoi(append(strings.Fields(record), "")[0])
	return code
}

func (f *function) describe(records [headerLines + 1]string) error {
	var form []float64 // the values' type and number, whether they are even, the first time and the step
	for text := []byte(records[7]); len(form) < 5; {
		var word []byte
		word, text = cutNumber(text)
		value, reason := number.Parse(word)
		if reason != "" {
			return errHeader
		}
		form = append(form, value)
	}
	kind := int(form[0])
	f.sizes = map[int][]int{realSingle: {4}, realDouble: {8}, complexSingle: {4, 4}, complexDouble: {8, 8}}[kind]
	if f.sizes == nil || form[1] < 0 || form[1] > 1e12 {
		return errHeader
	}
	if f.count, f.even, f.step = int64(form[1]), form[2] != 0, form[4]; !f.even {
		f.sizes = slices.Insert(f.sizes, 0, f.sizes[0])
	}
	axis, axisUnit := leadingCode(records[8]), strings.ToLower(columns(records[8], 47, 80))
	f.seconds = cmp.Or(map[string]float64{"ms": 1e-3, "msec": 1e-3, "us": 1e-6, "µs": 1e-6, "min": 60, "h": 3600}[axisUnit], 1)
	f.ofTime = kind <= realDouble && leadingCode(records[6]) <= timeResponse && (axis <= generalData || axis == timeData) && axisUnit != "hz"
	if f.ofTime && f.even && !(f.step*f.seconds >= 1e-9 && f.step*f.seconds <= 1e9) {
		return fmt.Errorf("has a step of %g between its times", f.step)
	}
	f.unit = columns(records[9], 47, 80)
	f.names = slices.Concat([]string{strings.TrimSpace(records[1])}, responseNames(records[6]), []string{columns(records[9], 26, 46)})
	return nil
}

// responseNames returns the names of the measured point: "7+Z" for node 7, upwards.
func responseNames(record string) []string {
	entity, node := columns(record, 31, 41), columns(record, 41, 51)
	direction, _ := strconv.Atoi(columns(record, 51, 55))
	at := slices.Index([]int{1, 2, 3, -1, -2, -3}, direction)
	if at < 0 {
		return []string{entity}
	}
	return []string{entity, node + "+++---"[at:at+1] + "XYZXYZ"[at:at+1], "xyzxyz"[at : at+1]}
}

// rate returns the samples per second. The step has six digits, so a whole rate
// that it stands for, such as 48,000 for 2.08333E-05, is restored.
func (f *function) rate() float64 {
	rate := 1 / (f.step * f.seconds)
	if whole := math.Round(rate); math.Abs(whole-rate) <= 5e-6*rate {
		return whole
	}
	return rate
}

// skipText passes over the values, and checks their number.
func (f *function) skipText(in *reader) error {
	const padding = 5 // some programs fill the last line with zeros
	var found int64
	for line := in.bytes(); !isDelimiter(line) && !in.ended; line = in.bytes() {
		for word, rest := cutNumber(line); len(word) > 0; word, rest = cutNumber(rest) {
			found++
		}
	}
	if want := f.count * int64(len(f.sizes)); found < want || found > want+padding {
		return fmt.Errorf("is cut short or damaged: it has %d numbers, and its header promises %d", found, want)
	}
	return nil
}

// skipBinary passes over the values. Their size follows from the header, as
// programs disagree on the count of bytes in the first line.
func (f *function) skipBinary(in *reader, id []string) error {
	const littleEndian, bigEndian, ieee754 = "1", "2", "2"
	if len(id) < 5 || id[1] != littleEndian && id[1] != bigEndian {
		return errHeader
	}
	if id[2] != ieee754 {
		return errors.New("has DEC or IBM floats: export it as text, or in IEEE 754")
	}
	if f.order = binary.LittleEndian; id[1] == bigEndian {
		f.order = binary.BigEndian
	}
	var row int64
	for _, size := range f.sizes {
		row += int64(size)
	}
	// Beside double values, uneven times may be single.
	if !f.even && f.sizes[0] == 8 && id[4] == strconv.FormatInt(f.count*(row-4), 10) {
		f.sizes[0], row = 4, row-4
	}
	if !in.skip(f.count * row) {
		return errCutShort
	}
	for line := in.bytes(); !isDelimiter(line) && !in.ended; line = in.bytes() {
		if len(bytes.TrimSpace(line)) > 0 {
			return errors.New("is damaged: its values do not end where its header says")
		}
	}
	return nil
}

// rows returns an Array's Append.
func (f *function) rows(whole *io.SectionReader) func([]byte, int64) ([]byte, error) {
	var in *reader
	return func(dst []byte, row int64) ([]byte, error) {
		if row == 0 {
			in = newReader(whole, f.offset)
		}
		for i, size := range f.sizes {
			start := len(dst) + 1
			if dst = append(dst, ','); f.order != nil {
				dst = in.appendFloat(dst, size, f.order)
			} else {
				dst = in.appendWord(dst)
			}
			if i == 0 && !f.even && f.seconds != 1 {
				if at, reason := number.Parse(dst[start:]); reason == "" {
					dst = strconv.AppendFloat(dst[:start], at*f.seconds, 'g', 15, 64)
				}
			}
		}
		return dst, in.fault
	}
}
