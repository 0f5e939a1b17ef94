package file

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/internal/timestamp"
)

var digitRuns = regexp.MustCompile(`\d+`)

// compareNaturally orders names as people do: run2 comes before run10.
func compareNaturally(a, b string) int {
	for a != "" && b != "" {
		x, y := leadingDigits(a), leadingDigits(b)
		order := cmp.Compare(strings.ToLower(a[:1]), strings.ToLower(b[:1]))
		if x != "" && y != "" {
			p, q := strings.TrimLeft(x, "0"), strings.TrimLeft(y, "0")
			order = cmp.Or(cmp.Compare(len(p), len(q)), cmp.Compare(p, q))
		}
		if order != 0 {
			return order
		}
		a, b = a[max(1, len(x)):], b[max(1, len(y)):]
	}
	return cmp.Compare(len(a), len(b))
}

func leadingDigits(s string) string { return s[:len(s)-len(strings.TrimLeft(s, "0123456789"))] }

// sameButForDigits reports whether two names differ at most in their numbers,
// as do X105_DE_time and X106_DE_time, or in case.
func sameButForDigits(a, b string) bool {
	return table.Simplify(digitRuns.ReplaceAllString(a, "")) == table.Simplify(digitRuns.ReplaceAllString(b, ""))
}

var (
	dateInName  = regexp.MustCompile(`(?:^|\D)((?:19|20)\d\d)[-._]?(\d\d)[-._]?(\d\d)(?:[-._T ]?(\d\d)[-._:h]?(\d\d)(?:[-._:m]?(\d\d))?)?(Z?)(?:\D|$)`)
	epochInName = regexp.MustCompile(`(?:^|\D)([12]\d{9}(?:\d{3})?)(?:\D|$)`)
)

// timeInName returns the time that a logger has put in a file's name, as in
// 2004.02.12.10.32.39, pump_20240301T101500Z.wav or 1700000000.csv.
func timeInName(name, zone string) (nanos int64, ok bool) {
	parser, err := timestamp.NewParser(zone, "")
	if err != nil {
		return 0, false
	}
	if m := dateInName.FindStringSubmatch(name); m != nil {
		text := m[1] + "-" + m[2] + "-" + m[3] + "T" + cmp.Or(m[4], "00") + ":" + cmp.Or(m[5], "00") + ":" + cmp.Or(m[6], "00") + m[7]
		if nanos, err := parser.Parse([]byte(text)); err == nil {
			return nanos, true
		}
	}
	if m := epochInName.FindStringSubmatch(name); m != nil {
		nanos, err = parser.ParseNumber([]byte(m[1]))
		return nanos, err == nil
	}
	return 0, false
}
