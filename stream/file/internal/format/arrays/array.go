// Package arrays reads the formats that are not rows of text: NumPy, MATLAB,
// Parquet, Excel, and JSON documents of lists. It writes their rows as CSV, so
// that columns and times are chosen and read as in any other file.
package arrays

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/x448/float16"
)

// File is the arrays that a file holds. Those of one length make a table.
type File struct {
	Kind    string // for people, such as "a Parquet file"
	Arrays  []Array
	Scalars map[string]float64 // single numbers, by their last name
}

// Array is one or more columns of equal length.
type Array struct {
	Name    string     // empty if the file has no other
	Columns [][]string // what each may be called, the main name first; empty for none
	Rows    int64
	// Append appends a comma and a cell for each column. Rows are asked for in order.
	Append func(dst []byte, row int64) ([]byte, error)
}

// mostColumns is the widest array that is read.
const mostColumns = 20000

// join adds a name to a path.
func join(path, name string) string { return strings.TrimPrefix(path+"."+name, ".") }

// appendText quotes a cell, so that none is taken for a comment or split.
func appendText[T string | []byte](dst []byte, text T) []byte {
	dst = append(dst, '"')
	for i := range len(text) {
		if dst = append(dst, text[i]); text[i] == '"' {
			dst = append(dst, '"')
		}
	}
	return append(dst, '"')
}

// appendFloat writes the fewest digits that tell a float of that many bits from
// the next. It spares epoch times an exponent.
func appendFloat(dst []byte, value float64, bits int) []byte {
	if size := math.Abs(value); size >= 1e-4 && size < 1e21 {
		return strconv.AppendFloat(dst, value, 'f', -1, bits)
	}
	return strconv.AppendFloat(dst, value, 'g', -1, bits)
}

// halfFloat converts an IEEE 754 binary16 number.
func halfFloat(bits uint16) float64 { return float64(float16.Frombits(bits).Float32()) }

// localTime is the layout of a time with no zone, to which --timezone applies.
const localTime = "2006-01-02T15:04:05.999999999"

// sinceEpoch returns the time that is count units after the start of 1970.
func sinceEpoch(count int64, unit time.Duration) time.Time {
	if unit >= time.Second {
		return time.Unix(count*int64(unit/time.Second), 0).UTC()
	}
	perSecond := int64(time.Second / unit)
	return time.Unix(count/perSecond, count%perSecond*int64(unit)).UTC()
}

// recoverDamage turns a library's panic over a damaged file into an error.
func recoverDamage(format string, err *error) {
	if fault := recover(); fault != nil {
		*err = fmt.Errorf("the %s file is damaged: %v", format, fault)
	}
}

func lastName(path string) string { return path[strings.LastIndexByte(path, '.')+1:] }

// aliases returns a path, the names in it, and the words of the last: the
// array X105_DE_time is also DE, as the next file's X106_DE_time is. A word or
// a name on the way must not make the array pass for times.
func aliases(path string) []string {
	names := []string{path, lastName(path)}
	words := strings.FieldsFunc(path, func(r rune) bool { return r == '.' || r == '_' })
	for _, word := range slices.Concat(strings.Split(path, "."), words) {
		if lower := strings.ToLower(word); !strings.Contains(lower, "time") && lower != "date" && lower != "t" && !slices.Contains(names, word) {
			names = append(names, word)
		}
	}
	return slices.Compact(names)
}
