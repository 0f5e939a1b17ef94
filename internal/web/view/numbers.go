// Package view turns series into the JSON that the pages draw. The dashboard and
// the reports share it. assets/types.d.ts describes the same shapes.
package view

import (
	"math"
	"strconv"

	"github.com/ouwatch/ouwatch/internal/maths"
)

// Number is a float that is null in JSON unless it is finite.
type Number float64

// MarshalJSON implements [encoding/json.Marshaler].
func (x Number) MarshalJSON() ([]byte, error) { return appendNumber(nil, float64(x), -1), nil }

// Numbers are values to plot. In JSON they have only the digits that tell them
// apart, and are null unless finite.
type Numbers []float64

// MarshalJSON implements [encoding/json.Marshaler].
func (xs Numbers) MarshalJSON() ([]byte, error) {
	lo, hi := math.Inf(1), math.Inf(-1)
	for _, x := range xs {
		if maths.Finite(x) {
			lo, hi = min(lo, x), max(hi, x)
		}
	}
	digits := -1
	if lo < hi { // a large offset uses up digits
		digits = 6 + int(min(max(math.Log10(max(-lo, hi)/(hi-lo)), 0), 11))
	}
	out := []byte{'['}
	for i, x := range xs {
		if i > 0 {
			out = append(out, ',')
		}
		out = appendNumber(out, x, digits)
	}
	return append(out, ']'), nil
}

func appendNumber(dst []byte, x float64, digits int) []byte {
	if !maths.Finite(x) {
		return append(dst, "null"...)
	}
	return strconv.AppendFloat(dst, x, 'g', digits, 64)
}

// millis returns a time in the browser's unit, to the microsecond.
func millis(unixNano int64) float64 { return float64(unixNano/1e3) / 1e3 }

func unknown() Number { return Number(math.NaN()) }
