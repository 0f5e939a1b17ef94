package table

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// InList reports whether word is one of the space-separated words of list.
func InList(list, word string) bool {
	for w := range strings.FieldsSeq(list) {
		if w == word {
			return true
		}
	}
	return false
}

// Words returns the lower-case words of a name such as "openTime" or "<OPEN_TIME>".
func Words(name string) []string {
	var spaced strings.Builder
	previous := ' '
	for _, r := range norm.NFKC.String(name) {
		if unicode.IsUpper(r) && unicode.IsLower(previous) {
			spaced.WriteByte(' ')
		}
		if previous = r; !unicode.In(r, unicode.L, unicode.N, unicode.M) {
			r = ' '
		}
		spaced.WriteRune(unicode.ToLower(r))
	}
	return strings.Fields(spaced.String())
}

// Simplify drops case, spaces and punctuation.
func Simplify(name string) string { return strings.Join(Words(name), "") }

const unitWords = "s sec secs seconds ms msec millis milliseconds us μs usec micros microseconds ns nanos nanoseconds " +
	"g mg m mm cm km hz khz v mv pa kpa bar deg rad rpm db usd eur gbp jpy utc"

// CutUnit takes apart "X (m/s^2)", "x [g]", "t/s" or "time_ms".
func CutUnit(name string) (bare, unit string) {
	name = strings.NewReplacer("（", "(", "）", ")").Replace(name)
	if open := strings.IndexAny(name, "([{"); open > 0 && strings.ContainsAny(name[len(name)-1:], ")]}") {
		return strings.TrimSpace(name[:open]), strings.TrimSpace(name[open+1 : len(name)-1])
	}
	if at := strings.LastIndexAny(name, "_ /"); at > 0 && InList(unitWords, Simplify(name[at+1:])) {
		return strings.TrimSpace(name[:at]), name[at+1:]
	}
	return name, ""
}

// IsUnit reports whether a header's cell looks like a unit rather than a name.
func IsUnit(cell string) bool {
	return Simplify(cell) == "" || InList(unitWords, Simplify(cell)) || strings.ContainsAny(cell[:1], "([") || strings.ContainsAny(cell, "/°^²")
}

// matchers returns the tests of whether a name is the wanted one, strictest first.
func matchers(wanted string) []func(name string) bool {
	simple := Simplify(wanted)
	bare := func(name string) string {
		name, _ = CutUnit(name)
		return name
	}
	return []func(string) bool{
		func(name string) bool { return name == wanted },
		func(name string) bool { return strings.EqualFold(name, strings.TrimSpace(wanted)) },
		func(name string) bool { return simple != "" && Simplify(name) == simple },
		func(name string) bool { return simple != "" && Simplify(bare(name)) == simple },
		func(name string) bool { // "Close/Last"
			return slices.ContainsFunc(strings.Split(bare(name), "/"), func(part string) bool { return simple != "" && Simplify(part) == simple })
		},
		func(name string) bool { // an axis, as in "Acceleration x", or the end of a JSON path
			all := Words(bare(name))
			return InList("x y z", simple) && slices.Contains(all, simple) || strings.HasSuffix(name, "."+wanted)
		},
	}
}
