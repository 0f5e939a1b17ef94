package detect

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/internal/number"
	"github.com/ouwatch/ouwatch/stream/internal/timestamp"
)

// chooseValues sets the columns of values, and their names. It comes after the
// choice of the time and the key.
func (r *Roles) chooseValues(o *Wanted) error {
	for _, wanted := range o.Columns {
		c, err := table.FindColumn(r.input.Columns, "--column", wanted)
		switch {
		case err != nil:
			return err
		case looksPacked(c) && !o.Packed:
			return needsFormat(c)
		case c.Kind == table.Temporal || c.Kind == table.Textual && !o.Packed:
			return table.OptionErrorf("--column %q is %v, which holds %s, not numbers; the file has:%s",
				wanted, c, number.Quote(c.Cells[0]), table.ListColumns(r.input.Columns))
		case slices.Contains(r.Values, c):
			return table.OptionErrorf("--column gives %v twice", c)
		}
		if wanted == strconv.Itoa(c.Index+1) {
			wanted = c.Name
		}
		r.Values, r.Names = append(r.Values, c), append(r.Names, wanted)
	}
	if len(o.Columns) > 0 {
		return nil
	}
	r.Values = r.candidates()
	switch packed := slices.DeleteFunc(slices.Clone(r.input.Columns), func(c *table.Column) bool { return !looksPacked(c) }); {
	case len(packed) == 0:
	case o.Packed:
		r.Values = packed
	case !o.AllColumns && (len(r.Values) == 0 || isRate(r.Values[0])):
		return needsFormat(packed[0])
	}
	for _, c := range r.Values {
		r.Names = append(r.Names, c.Name)
	}
	switch {
	case len(r.Values) == 0:
		return fmt.Errorf("no column has values that are numbers; the file has:%s", table.ListColumns(r.input.Columns))
	case len(r.Values) > 1 && !o.AllColumns:
		return table.OptionErrorf("several columns have numbers; choose with --column, by name or number:%s", table.ListColumns(r.Values))
	}
	return nil
}

// candidates returns the columns of numbers that are not times or row numbers.
// Failing those, it returns the named ones that are empty so far; and failing
// those, the ones that only look like times, row numbers or the rate of blocks.
func (r *Roles) candidates() []*table.Column {
	var values, empty, counters []*table.Column
	hasBlocks := slices.ContainsFunc(r.input.Columns, func(c *table.Column) bool { return c.Many || looksPacked(c) })
	for _, c := range r.input.Columns {
		switch {
		case c == r.Key || c == r.ID || c == r.Companion || NamesSeries(c) || slices.Contains(r.Clock.Columns, c):
		case c.Kind == table.Nothing && len(c.Aliases) > 0:
			empty = append(empty, c)
		case c.Kind != table.Numeric, r.isOtherTime(c):
		case isIndex(c) || len(r.input.Columns) > 1 && MayBeTime(c), hasBlocks && isRate(c):
			counters = append(counters, c)
		default:
			values = append(values, c)
		}
	}
	switch {
	case len(values) > 0:
		return values
	case len(empty) > 0:
		return empty
	}
	return counters
}

// isOtherTime reports whether a column holds epoch times beside the rows' own, such
// as when each was received. They are never the values, even if nothing else is.
func (r *Roles) isOtherTime(c *table.Column) bool {
	if !r.Clock.Exists() || !c.MostlyPlain(isEpoch) {
		return false
	}
	// In seconds or milliseconds, volumes have this size too.
	isFine := timestamp.UnitOf(c.Plain(c.Cells[0])) >= timestamp.Micros
	clock := r.Clock.Columns[0]
	return timeRank(c) > 0 && (isFine || isOrdered(c)) || isFine && len(clock.Cells) > 0 && agreesWith(c, clock)
}

// isIndex reports whether the column only numbers the rows.
func isIndex(c *table.Column) bool {
	nameless := c.Index == 0 && (len(c.Aliases) == 0 || table.Simplify(c.Name) == "")
	if c.Kind != table.Numeric || len(c.Cells) < 2 || !nameless && !c.IsCalled("index idx i n no nr row id sample seq sequence step unnamed0 indexlevel0") {
		return false
	}
	first, _ := strconv.Atoi(string(c.Plain(c.Cells[0])))
	serial := first > 1e5 && !isEpoch(c.Plain(c.Cells[0]))
	for i, cell := range c.Cells {
		if serial { // whereas 0.0, 1.0, 2.0 are seconds
			cell = c.Plain(cell)
		}
		if string(cell) != strconv.Itoa(first+i) {
			return false
		}
	}
	return first <= 1 || !nameless || serial
}

// base64Block is long enough to be no name.
var base64Block = regexp.MustCompile(`^[A-Za-z0-9+/_-]{42,}=*$`)

// looksPacked reports whether the column may hold blocks of samples in base64.
func looksPacked(c *table.Column) bool { return c.Kind == table.Textual && c.Mostly(base64Block.Match) }

func needsFormat(c *table.Column) error {
	return table.OptionErrorf("%v looks like base64: give --sample-format, such as int16le", c)
}

// isRate reports whether the column has the name of the rate of blocks.
func isRate(c *table.Column) bool { return c.Name == "rate" && !c.Many }
