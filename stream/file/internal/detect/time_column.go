package detect

import (
	"bytes"
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/internal/number"
	"github.com/ouwatch/ouwatch/stream/internal/timestamp"
)

// TimeColumns returns the columns that the options list, or else the obvious ones.
// values are the columns asked for as values, which are not taken for times.
func TimeColumns(columns []*table.Column, o *Wanted, values []*table.Column) ([]*table.Column, error) {
	wanted := o.Time
	if wanted == "" {
		return obviousTime(columns, values), nil
	}
	c, err := table.FindColumn(columns, "--time-column", wanted)
	switch {
	case err == nil:
		return []*table.Column{c}, nil
	case strings.EqualFold(wanted, "none"):
		return nil, nil
	case wanted == "time" && (o.HasRate || obviousTime(columns, values) != nil): // as AppendMessage calls it
		return obviousTime(columns, values), nil
	}
	var parts []*table.Column
	for part := range strings.SplitSeq(wanted, ",") {
		if c, err = table.FindColumn(columns, "--time-column", part); err != nil {
			return nil, err
		}
		parts = append(parts, c)
	}
	if len(parts) == 2 && form(parts[0]) == timestamp.Clock {
		slices.Reverse(parts)
	}
	return parts, nil
}

func obviousTime(columns, values []*table.Column) []*table.Column {
	if len(columns) == 1 {
		return nil
	}
	columns = slices.DeleteFunc(slices.Clone(columns), func(c *table.Column) bool {
		return c.Kind == table.Numeric && slices.Contains(values, c)
	})
	if pair := dateAndClock(columns); pair != nil {
		return pair
	}
	var best *table.Column
	for _, c := range columns {
		if MayBeTime(c) && (best == nil || isBetterTime(c, best)) {
			best = c
		}
	}
	if parts := calendarParts(columns); len(parts) > 1 && (best == nil || best == parts[0]) {
		return parts
	}
	if best == nil {
		return nil
	}
	return []*table.Column{best}
}

// dateAndClock finds a column of dates and one of times of day.
func dateAndClock(columns []*table.Column) []*table.Column {
	var date, clock *table.Column
	for _, c := range columns {
		switch {
		case form(c) == timestamp.Date && (MayBeTime(c) || len(c.Aliases) == 0 && c.Changes() == 1) && (date == nil || timeRank(c) > timeRank(date)):
			date = c
		case clock == nil && (form(c) == timestamp.Clock && (timeRank(c) > 0 || isOrdered(c)) || hasDigitClocks(c)):
			clock = c
		}
	}
	if date == nil || clock == nil {
		return nil
	}
	return []*table.Column{date, clock}
}

// calendarParts finds the columns year, month, day and so on, as far as they go.
func calendarParts(columns []*table.Column) []*table.Column {
	var parts []*table.Column
	for _, names := range [...]string{"year yr yyyy", "month mon mo", "day dy", "hour hr", "minute min", "second sec"} {
		at := slices.IndexFunc(columns, func(c *table.Column) bool { return c.Kind == table.Numeric && c.IsCalled(names) })
		if at < 0 {
			break
		}
		parts = append(parts, columns[at])
	}
	return parts
}

func timeRank(c *table.Column) int {
	rank := 0
	for _, name := range c.Aliases {
		rank = max(rank, TimeRank(name))
	}
	return rank
}

// form returns the parts of a time that the column's cells have.
func form(c *table.Column) timestamp.Form {
	if c.Kind == table.Numeric && c.Mostly(timestamp.IsDigitDate) && len(c.Cells[0]) == 8 {
		return timestamp.Date
	}
	var form timestamp.Form
	if c.Kind == table.Temporal {
		for _, cell := range c.Cells {
			form |= timestamp.FormOf(cell)
		}
	}
	return form
}

// hasDigitClocks reports whether the column is a time of day written as 93000.
func hasDigitClocks(c *table.Column) bool {
	width := clockDigits(c)
	return c.Kind == table.Numeric && c.IsCalled("time") && width <= 9 && c.Mostly(func(cell []byte) bool {
		return timestamp.FormOf(appendPadded([]byte("2000-01-01 "), cell, width)) != 0
	})
}

// clockDigits returns the full length of times of day that may have lost their leading zeros.
func clockDigits(c *table.Column) int {
	longest := 0
	for _, cell := range c.Cells {
		longest = max(longest, len(cell))
	}
	switch {
	case longest <= 4:
		return 4
	case longest <= 6:
		return 6
	}
	return max(longest, 9)
}

func appendPadded(dst, digits []byte, width int) []byte {
	for n := len(digits); n > 0 && n < width; n++ {
		dst = append(dst, '0')
	}
	return append(dst, digits...)
}

// MayBeTime reports whether the column's name and its cells suggest the rows' times.
func MayBeTime(c *table.Column) bool {
	rank := timeRank(c)
	switch {
	case c.Kind == table.Nothing:
		return false
	case c.Kind == table.Textual:
		return rank == strongName // to be refused aloud, rather than ignored
	case c.Seconds && c.Kind == table.Numeric && rank < strongName:
		return isOrdered(c)
	case rank == strongName:
		return true
	case c.Kind == table.Temporal:
		return rank > 0 || isOrdered(c) || c.Index == 0 && (len(c.Aliases) == 0 || c.Changes() > 1)
	case rank == weakName:
		return isOrdered(c) || c.Changes() == 1 && c.MostlyPlain(isEpoch) // as in one burst of messages
	case table.InList("id start begin end", table.Simplify(lastWord(c.Name))): // as some APIs call a bar's time
		return c.MostlyPlain(isEpoch) && c.MostlyPlain(isWholeMinute) && isOrdered(c)
	case !isNameless(c) && !c.IsCalled("e day month index"): // E is Binance's event time
		return false
	}
	if c.MostlyPlain(isEpoch) || c.Mostly(timestamp.IsDigitDate) {
		return isOrdered(c)
	}
	return c.Index == 0 && isNameless(c) && (c.Mostly(isMonth) && isOrdered(c) || rises(c) && !isIndex(c))
}

func isYear(cell []byte) bool {
	return len(cell) == 4 && timestamp.IsDigitDate([]byte(string(cell)+"0101"))
}

func isMonth(cell []byte) bool {
	return len(cell) == 6 && timestamp.IsDigitDate([]byte(string(cell)+"01"))
}

func isWholeMinute(cell []byte) bool {
	count, err := strconv.ParseInt(string(cell), 10, 64)
	return err == nil && count%60 == 0
}

// isEpoch reports whether a number has the size of an epoch time from 1990 to 2050.
func isEpoch(cell []byte) bool {
	value, _ := number.Parse(cell)
	for range timestamp.Nanos {
		if value > 6.3e8 && value < 2.5e9 {
			return true
		}
		value /= 1000
	}
	return false
}

// steps counts the sample's steps up and down, with the day first or the month.
func steps(c *table.Column, format string) (up, down int) {
	parser, _ := timestamp.NewParser("", format)
	var previous float64
	started := false
	for _, cell := range c.Cells {
		var value float64
		if c.Kind == table.Numeric {
			text, ok := table.PlainNumber(nil, cell, cmp.Or(c.Marks.Proved(), ','), c.Unit)
			if !ok {
				text, _ = table.PlainNumber(nil, cell, '.', c.Unit)
			}
			value, _ = number.Parse(text)
		} else if nanos, err := parser.Parse(cell); err == nil {
			value = float64(nanos)
		} else {
			continue
		}
		if started && value > previous {
			up++
		} else if started && value < previous {
			down++
		}
		previous, started = value, true
	}
	return up, down
}

// isOrdered reports whether the column goes one way, but for a few steps.
func isOrdered(c *table.Column) bool {
	for _, format := range [...]string{"dmy", "mdy"} {
		if up, down := steps(c, format); max(up, down) > 20*min(up, down) || len(c.Cells) == 1 {
			return true
		}
	}
	return false
}

// rises reports whether the column never falls, and rises too often for chance.
func rises(c *table.Column) bool {
	up, down := steps(c, "")
	return down == 0 && up >= table.FewestRows-1
}

// isNameless reports whether the column has no name, or only its place in an array.
func isNameless(c *table.Column) bool {
	return len(c.Aliases) == 0 || strings.Contains(c.Name, ".") && isWhole([]byte(lastWord(c.Name)))
}

func isWhole(cell []byte) bool { return len(bytes.Trim(cell, "0123456789")) == 0 }

func lastWord(path string) string { return path[strings.LastIndexByte(path, '.')+1:] }
