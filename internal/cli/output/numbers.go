package output

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
)

// NumberTable writes rows of a time and some values, as CSV or as lines of JSON.
type NumberTable struct {
	w      *bufio.Writer
	names  []string
	before []string // each cell
	end    string
	line   []byte
}

// NewNumberTable takes the names of the time and of the values.
func NewNumberTable(w io.Writer, asJSON bool, names ...string) *NumberTable {
	t := &NumberTable{w: bufio.NewWriter(w), names: names, before: make([]string, len(names)), end: "\n"}
	for i, name := range names {
		if i > 0 {
			t.before[i] = ","
		}
		if asJSON {
			t.before[i] += strconv.Quote(name) + ":"
		}
	}
	if asJSON {
		t.before[0], t.end = "{"+t.before[0], "}\n"
	} else {
		t.line = append(t.line, strings.Join(names, ",")+"\n"...)
	}
	return t
}

// Flush writes out the last rows.
func (t *NumberTable) Flush() error { return t.w.Flush() }

// Write ends the table, with an error, at a value that is not finite.
func (t *NumberTable) Write(time float64, values ...float64) error {
	t.line = appendSeconds(append(t.line, t.before[0]...), time)
	for i, x := range values {
		if math.IsNaN(x - x) {
			_ = t.w.Flush() // the rows so far are good
			return fmt.Errorf("at %s %g, the %s is beyond the range of numbers: stop earlier, or choose milder settings", t.names[0], time, t.names[i+1])
		}
		t.line = strconv.AppendFloat(append(t.line, t.before[i+1]...), x, 'g', -1, 64)
	}
	t.line = append(t.line, t.end...)
	_, err := t.w.Write(t.line)
	t.line = t.line[:0]
	return err
}

// appendSeconds rounds away the noise of a product, so that 3 × 0.1 is 0.3.
func appendSeconds(dst []byte, t float64) []byte {
	var digits [32]byte
	t, _ = strconv.ParseFloat(string(strconv.AppendFloat(digits[:0], t, 'g', 15, 64)), 64)
	return strconv.AppendFloat(dst, t, 'f', -1, 64)
}
