package detect

import (
	"strconv"
	"time"

	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/internal/timestamp"
)

// isBetterTime prefers the readable column, then the better name, then the finer times.
func isBetterTime(c *table.Column, other *table.Column) bool {
	if (c.Kind == table.Textual) != (other.Kind == table.Textual) {
		return other.Kind == table.Textual
	}
	if mine, theirs := likenessToID(c), likenessToID(other); mine != theirs && !agreesWith(c, other) {
		return mine < theirs
	}
	// A column of days loses to one that tells the rows of a day apart.
	if mine, theirs := c.Changes(), other.Changes(); mine > 2*theirs || theirs > 2*mine {
		return mine > theirs
	}
	if mine, theirs := timeRank(c), timeRank(other); mine != theirs {
		return mine > theirs
	}
	return c.IsCalled("opentime starttime")
}

// likenessToID is higher, the more a column that no name vouches for looks like
// serial numbers, which are whole, never repeat, and may have any size.
func likenessToID(c *table.Column) int {
	if c.Kind != table.Numeric || !isNameless(c) && len(lastWord(c.Name)) > 1 || !c.MostlyPlain(isWhole) || c.Mostly(timestamp.IsDigitDate) {
		return 0
	}
	step, times := usualStep(c)
	steps := len(c.Cells) - 1
	switch unit := timestamp.UnitOf(c.Plain(c.Cells[0])); {
	case !c.MostlyPlain(isEpoch):
		return 3
	case c.Changes() < len(c.Cells):
		return 0
	case step == 1 && times == steps:
		return 2
	case unit == timestamp.Millis, step > 1 && 10*times >= 9*steps && steps >= table.FewestRows: // few ids are so large, or so even
		return 0
	}
	return 1
}

// usualStep returns the commonest distance between successive whole numbers, and its count.
func usualStep(c *table.Column) (step int64, times int) {
	counts := map[int64]int{}
	var previous int64
	for i, cell := range c.Cells {
		value, _ := strconv.ParseInt(string(c.Plain(cell)), 10, 64)
		if distance := max(value-previous, previous-value); i > 0 {
			if counts[distance]++; counts[distance] > times {
				step, times = distance, counts[distance]
			}
		}
		previous = value
	}
	return step, times
}

// agreesWith reports whether two columns start within a day or two of each other.
func agreesWith(c *table.Column, other *table.Column) bool {
	parser, _ := timestamp.NewParser("", "")
	mine, err := parser.Parse(c.Cells[0])
	theirs, otherErr := parser.Parse(other.Cells[0])
	return err == nil && otherErr == nil && max(mine-theirs, theirs-mine) < int64(48*time.Hour)
}
