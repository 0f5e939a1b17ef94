package timestamp

import (
	"bytes"
	"cmp"
	"fmt"
	"strings"

	"github.com/ouwatch/ouwatch/stream"
)

// Some loggers print the seconds, a point and then a count of milliseconds with
// no leading zeros, so that ".2" is 2 ms and comes before ".10".

var unpaddedFormats = map[string]int{"unpadded_ms": 3, "unpadded_us": 6, "unpadded_ns": 9}

// findFraction returns where the digits of a second's fraction lie in a time of
// day or a number. The two are equal if it has none.
func findFraction(text []byte) (start, end int) {
	if colon := bytes.IndexByte(text, ':'); colon >= 0 {
		if start = colon + 1 + digitRun(text[colon+1:]); start == len(text) || text[start] != ':' {
			return 0, 0
		}
		start++
	}
	isNumber := start == 0
	if start += digitRun(text[start:]); start == len(text) || strings.IndexByte(".,:", text[start]) < 0 {
		return 0, 0
	}
	if end = start + 1 + digitRun(text[start+1:]); isNumber && end < len(text) {
		return 0, 0
	}
	return start + 1, end
}

// padFraction returns text with its fraction filled up to so many digits. It may use room.
func padFraction(room, text []byte, digits int) []byte {
	start, end := findFraction(text)
	if start == end || end-start >= digits {
		return text
	}
	return append(append(append(room, text[:start]...), "000000000"[:digits-(end-start)]...), text[start:]...)
}

// Fractions looks for counts with no leading zeros among successive times.
type Fractions struct {
	decimal      bool // one has had a leading zero, or too many digits for a count
	trailingZero bool // which a program that drops needless digits never writes
	lengths      [10]int
	// The steps back within a second, if the fractions are decimals, and if they are counts.
	decimalFalls, countFalls int

	seconds  int    // how many the times have passed through
	previous []byte // the last time, up to the end of its fraction
}

// Observe takes the next time's text.
func (f *Fractions) Observe(text []byte) {
	if f.decimal {
		return
	}
	start, end := findFraction(text)
	digits := text[start:end]
	if f.decimal = len(digits) > 1 && digits[0] == '0' || len(digits) >= len(f.lengths); f.decimal || len(digits) == 0 {
		return
	}
	f.trailingZero = f.trailingZero || len(digits) > 1 && digits[len(digits)-1] == '0'
	if string(digits) != "0" {
		f.lengths[len(digits)]++
	}
	if before, sameSecond := bytes.CutPrefix(f.previous, text[:start]); sameSecond {
		order := bytes.Compare(digits, before)
		if order < 0 {
			f.decimalFalls++
		}
		if cmp.Or(cmp.Compare(len(digits), len(before)), order) < 0 {
			f.countFalls++
		}
	} else {
		f.seconds++
	}
	f.previous = append(f.previous[:0], text[:end]...)
}

// UnpaddedDigits returns the full length of the counts, or 0 if the fractions
// may be ordinary decimals.
func (f *Fractions) UnpaddedDigits() int {
	if f.decimal || !f.trailingZero {
		return 0
	}
	longest, all := 0, 0
	for length, n := range f.lengths {
		if all += n; n > 0 {
			longest = length
		}
	}
	digits := longest
	if f.seconds < 3 { // no whole second has been seen, so the longest may be still to come
		digits = (longest + 2) / 3 * 3
	}
	// Times a second apart never step back. Their sign is that a tenth of them
	// lack one digit, while none of so many starts with a zero.
	const enough = 100
	short := f.lengths[digits-1]
	lacksDigits := all >= enough && 25*short > all && 5*short < all && 4*(all-short-f.lengths[digits]) < short+4
	if f.decimalFalls > 4*f.countFalls && f.decimalFalls > 0 || lacksDigits {
		return digits
	}
	return 0
}

// ExplainUnpadded describes fractions that are counts of so many digits.
func ExplainUnpadded(digits int) string {
	return fmt.Sprintf("the times' fractions of a second are unpadded: they lack their leading zeros, so that .2 means 0.%0*d s", digits, 2)
}

// UnpaddedWarning says that such times have been read as decimals.
func UnpaddedWarning(digits int) *stream.Warning {
	cure := "make the sender pad them"
	for format, length := range unpaddedFormats {
		if length == digits {
			cure += ", or set time_format (--time-format) to " + format
		}
	}
	return &stream.Warning{Code: stream.Clock, Message: ExplainUnpadded(digits) + ": " + cure}
}
