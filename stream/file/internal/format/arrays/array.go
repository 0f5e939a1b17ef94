// Package arrays reads the formats that are not rows of text: NumPy, MATLAB,
// Parquet, Arrow, Excel, and JSON documents of lists. It writes their rows as CSV, so
// that columns and times are chosen and read as in any other file.
package arrays

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/x448/float16"
)

// File is the arrays that a file holds. Those of one length make a table.
type File struct {
	Kind    string // for people, such as "a Parquet file"
	Arrays  []Array
	Scalars map[string]float64 // single numbers, by their last name
	Unread  []string           // says which arrays are left out, and why
}

// Array is one or more columns of equal length.
type Array struct {
	Name      string     // empty if the file has no other
	Columns   [][]string // what each may be called, the main name first; empty for none
	Rows      int64
	Durations []int   // the columns that hold spans of time, which are written in seconds
	Rate      float64 // the rows per second, if the array states them
	Unit      string  // of its last column, if it states one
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

const timeOfDay = "15:04:05.999999999"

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

// appendSeconds writes a count of some unit as seconds, with all of its digits.
func appendSeconds(dst []byte, count int64, unit time.Duration) []byte {
	if unit >= time.Second {
		return appendFloat(dst, float64(count)*unit.Seconds(), 64)
	}
	size, perSecond := uint64(count), uint64(time.Second/unit)
	if count < 0 {
		dst, size = append(dst, '-'), -size
	}
	return fmt.Appendf(dst, "%d.%09d", size/perSecond, size%perSecond*uint64(unit))
}

// appendBinary writes bytes of no declared type: as text if they are that, and else in hex.
func appendBinary(dst, data []byte) []byte {
	if utf8.Valid(data) && !bytes.ContainsFunc(data, unicode.IsControl) {
		return appendText(dst, data)
	}
	return hex.AppendEncode(append(dst, "0x"...), data)
}

// appendUUID writes 16 bytes as RFC 9562 does.
func appendUUID(dst, id []byte) []byte {
	return fmt.Appendf(dst, "%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:])
}
