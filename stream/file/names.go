package file

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// inList reports whether word is one of the space-separated words of list.
func inList(list, word string) bool {
	for w := range strings.FieldsSeq(list) {
		if w == word {
			return true
		}
	}
	return false
}

// words returns the lower-case words of a name such as "openTime" or "<OPEN_TIME>".
func words(name string) []string {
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

// simplify drops case, spaces and punctuation.
func simplify(name string) string { return strings.Join(words(name), "") }

const unitWords = "s sec secs seconds ms msec millis milliseconds us μs usec micros microseconds ns nanos nanoseconds " +
	"g mg m mm cm km hz khz v mv pa kpa bar deg rad rpm db usd eur gbp jpy utc"

// cutUnit takes apart "X (m/s^2)", "x [g]", "t/s" or "time_ms".
func cutUnit(name string) (bare, unit string) {
	name = strings.NewReplacer("（", "(", "）", ")").Replace(name)
	if open := strings.IndexAny(name, "([{"); open > 0 && strings.ContainsAny(name[len(name)-1:], ")]}") {
		return strings.TrimSpace(name[:open]), strings.TrimSpace(name[open+1 : len(name)-1])
	}
	if at := strings.LastIndexAny(name, "_ /"); at > 0 && inList(unitWords, simplify(name[at+1:])) {
		return strings.TrimSpace(name[:at]), name[at+1:]
	}
	return name, ""
}

// isUnit reports whether a header's cell looks like a unit rather than a name.
func isUnit(cell string) bool {
	return simplify(cell) == "" || inList(unitWords, simplify(cell)) || strings.ContainsAny(cell[:1], "([") || strings.ContainsAny(cell, "/°^²")
}

// How surely a name says that its column holds the times.
const (
	weakName   = 1 // if the values agree: "t" may be a temperature, "response_time" a value
	strongName = 2
)

func timeRank(name string) int {
	name, _ = cutUnit(name)
	if inList("time timestamp datetime date zeit uhrzeit datum temps heure fecha hora 時間 時刻 日時 日付 时间 日期 время дата", simplify(name)) {
		return strongName
	}
	for _, word := range words(name) {
		if inList("time times timestamp datetime date t ts unix unixtime epoch elapsed sec secs seconds ms millis micros nanos year", word) {
			return weakName
		}
	}
	return 0
}

// matchers returns the tests of whether a name is the wanted one, strictest first.
func matchers(wanted string) []func(name string) bool {
	simple := simplify(wanted)
	bare := func(name string) string {
		name, _ = cutUnit(name)
		return name
	}
	return []func(string) bool{
		func(name string) bool { return name == wanted },
		func(name string) bool { return strings.EqualFold(name, strings.TrimSpace(wanted)) },
		func(name string) bool { return simple != "" && simplify(name) == simple },
		func(name string) bool { return simple != "" && simplify(bare(name)) == simple },
		func(name string) bool { // "Close/Last"
			return slices.ContainsFunc(strings.Split(bare(name), "/"), func(part string) bool { return simple != "" && simplify(part) == simple })
		},
		func(name string) bool { // an axis, as in "Acceleration x", or the end of a JSON path
			all := words(bare(name))
			return inList("x y z", simple) && slices.Contains(all, simple) || strings.HasSuffix(name, "."+wanted)
		},
	}
}
