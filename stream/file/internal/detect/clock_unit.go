package detect

import (
	"cmp"
	"slices"
	"strings"

	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/internal/number"
	"github.com/ouwatch/ouwatch/stream/internal/timestamp"
)

func (k *Clock) chooseUnit(c *table.Column) {
	var counts [timestamp.Nanos + 1]int
	unit, serial := timestamp.Seconds, c.IsCalled("date datum datetime")
	for _, cell := range c.Cells {
		text, _ := table.PlainNumber(nil, cell, cmp.Or(c.Mark, '.'), c.Unit)
		found := max(timestamp.UnitOf(text), timestamp.Seconds)
		if counts[found]++; counts[found] > counts[unit] {
			unit = found
		}
		value, _ := number.Parse(text)
		serial = serial && value > 10000 && value < 80000 // 1927 to 2119
	}
	switch named := namedUnit(c); {
	case serial:
		k.parser.Unit = timestamp.SheetDays
	case named >= unit && !c.Mostly(isEpoch):
		k.parser.Unit = named
	default:
		k.parser.Unit, k.bySize = unit, true
	}
}

// CheckUnit sets the warning if the rows' times count in a unit that neither the
// header nor the numbers tell.
func (k *Clock) CheckUnit() {
	if !k.Exists() || !k.bySize {
		return
	}
	c := k.Columns[0]
	if slices.ContainsFunc(ownWords(c), func(word string) bool { return table.InList("s sec secs second seconds", word) }) {
		return
	}
	var counter timestamp.Counter
	doubts := 0
	for i, nanos := range k.SampleTimes(k.table.Rows) {
		if counter.Doubts(table.CellAt(k.table.Rows[i].Cells, c.Index), nanos) {
			doubts++
		}
	}
	// A count of rows may have a few holes.
	if 4*doubts > k.Columns[0].Changes() && !counter.HasFractions() {
		k.Warning = timestamp.UnitWarning(k.parser.Unit)
	}
}

// ownWords returns the words of the column's names, without the path to them:
// in d.t, the d does not stand for days.
func ownWords(c *table.Column) (all []string) {
	for _, name := range c.Aliases {
		if !strings.ContainsAny(name, " ([") {
			name = lastWord(strings.TrimRight(name, "."))
		}
		all = append(all, table.Words(name)...)
	}
	return all
}

// namedUnit returns the unit that a header gives, as in "Time (ms)", or BySize.
func namedUnit(c *table.Column) timestamp.Unit {
	for _, word := range ownWords(c) {
		for unit, names := range [...]string{
			timestamp.Millis:  "ms msec millis milliseconds",
			timestamp.Micros:  "us μs usec micros microseconds",
			timestamp.Nanos:   "ns nsec nanos nanoseconds",
			timestamp.Minutes: "min mins minutes",
			timestamp.Hours:   "h hr hrs hours",
			timestamp.Days:    "d days",
		} {
			if table.InList(names, word) {
				return timestamp.Unit(unit)
			}
		}
	}
	return timestamp.BySize
}

// Hint points out seconds that may be something else, where no name tells.
func (k *Clock) Hint() string {
	between := func(low, high float64) func([]byte) bool {
		return func(cell []byte) bool {
			value, _ := number.Parse(cell)
			return value > low && value < high
		}
	}
	switch {
	case !k.Exists():
	case k.parser.FractionDigits > 0:
		return timestamp.ExplainUnpadded(k.parser.FractionDigits) + ", and were read so"
	case !k.bySize || k.parser.Unit != timestamp.Seconds:
	case k.Columns[0].Mostly(isYear):
		return "if the times are years rather than seconds, give --time-format %Y"
	case k.Columns[0].Mostly(between(36526, 51136)): // 2000 to 2039
		return "if the times are spreadsheet dates rather than seconds, give --time-format excel"
	case k.Columns[0].Mostly(between(719529, 745096)): // 1970 to 2039
		return "if the times are MATLAB's datenums rather than seconds, give --time-format matlab"
	}
	return ""
}
