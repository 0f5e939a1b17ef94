package output

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/ouwatch/ouwatch/engine"
)

// Printable quotes users' text if it has characters that a terminal would act on.
func Printable(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) || r == unicode.ReplacementChar }) {
		return strconv.Quote(text)
	}
	return text
}

// rounded formats x down to the second digit of p's standard error, or to four
// digits of p's value if it has none. An unknown x is blank.
func rounded(x float64, p engine.Param) string {
	if math.IsNaN(x) {
		return ""
	}
	if !(p.SE > 0) || x == 0 {
		if size := math.Abs(x); size >= 1e4 && size < 1e9 {
			return fixed(x, 0)
		}
		return strconv.FormatFloat(x, 'g', 4, 64)
	}
	exponent := func(x float64) int { return int(math.Floor(math.Log10(math.Abs(x)))) }
	magnitude := exponent(max(math.Abs(p.Value), p.SE))
	last := max(exponent(p.SE)-1, magnitude-9)
	if magnitude < -6 || magnitude > 8 {
		return strconv.FormatFloat(x, 'e', min(max(exponent(x)-last, 0), 9), 64)
	}
	return fixed(x, max(-last, 0))
}

// fixed formats x with so many decimals, and never as a negative zero.
func fixed(x float64, decimals int) string {
	s := strconv.FormatFloat(x, 'f', decimals, 64)
	if strings.Trim(s, "-0.") == "" {
		return strings.TrimPrefix(s, "-")
	}
	return s
}

func interval(p engine.Param) string {
	switch lo, hi := rounded(p.Lo, p), rounded(p.Hi, p); {
	case lo != "" && hi != "":
		return lo + " to " + hi
	case lo != "":
		return "over " + lo
	case hi != "":
		return "under " + hi
	}
	return ""
}

// Grouped formats a count with commas between its thousands.
func Grouped(n int64) string {
	s := strconv.FormatInt(n, 10)
	for at := len(s) - 3; at > 0; at -= 3 {
		s = s[:at] + "," + s[at:]
	}
	return s
}

// FormatTime gives UTC. Times that count from a recording's start fall just
// after the epoch, and are shown as the seconds that they were.
func FormatTime(t time.Time) string {
	const month = 31 * 24 * 3600
	switch s := t.Unix(); {
	case t.IsZero():
		return ""
	case s >= 0 && s < month:
		return fmt.Sprintf("%.3f s", float64(t.UnixNano())/1e9)
	}
	return t.UTC().Format("2006-01-02 15:04:05Z")
}
