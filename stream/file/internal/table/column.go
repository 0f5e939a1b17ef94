package table

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/ouwatch/ouwatch/stream/internal/number"
)

// Column is one column of the table, and what the sample showed of it.
type Column struct {
	Index      int
	Name       string   // unique; the column's number if the file gives none
	Aliases    []string // what each row of the header calls it
	Unit       string
	Kind       Kind
	Cells      [][]byte // the sample's, but for those of another kind
	Seconds    bool     // its format says that it holds spans of time, here in seconds
	StatedUnit string   // the unit that its format has a field for, if any
	Many       bool     // a JSON record has an array of its values
	Marks      Marks
	Mark       byte // the decimal mark; 0 while no cell has had one
}

func (c *Column) String() string {
	if len(c.Aliases) == 0 {
		return fmt.Sprintf("column %d", c.Index+1)
	}
	return fmt.Sprintf("%s (column %d)", number.Quote([]byte(c.Name)), c.Index+1)
}

// NewColumns describes the columns of rows, which are the sample's data.
func NewColumns(headers [][]string, width int, rows []Row) []*Column {
	columns := make([]*Column, width)
	uses := map[string]int{}
	for i := range columns {
		c := &Column{Index: i}
		for _, names := range headers {
			if i < len(names) && names[i] != "" {
				c.Aliases = append(c.Aliases, names[i])
			}
		}
		if len(c.Aliases) > 0 {
			c.Name = c.Aliases[0]
			_, c.Unit = CutUnit(c.Name)
			uses[c.Name]++
		}
		c.study(rows)
		columns[i] = c
	}
	taken := map[string]bool{}
	for _, c := range columns {
		if uses[c.Name] > 1 && len(c.Aliases) > 1 {
			c.Name = strings.Join(c.Aliases, " ") // "Close AAPL", under a header of two rows
		}
		for c.Name == "" || taken[c.Name] {
			c.Name = strings.TrimPrefix(c.Name+"_"+strconv.Itoa(c.Index+1), "_")
		}
		if taken[c.Name] = true; len(c.Aliases) > 0 && c.Name != c.Aliases[0] {
			c.Aliases = append(c.Aliases, c.Name)
		}
	}
	return columns
}

func (c *Column) study(rows []Row) {
	for _, r := range rows {
		if c.Unit != "" && c.Index < len(r.Cells) && r.Kinds[c.Index] == Textual {
			_, point := PlainNumber(nil, r.Cells[c.Index], '.', c.Unit)
			if _, comma := PlainNumber(nil, r.Cells[c.Index], ',', c.Unit); point || comma {
				r.Kinds[c.Index] = Numeric
			}
		}
	}
	c.Kind = ColumnKind(rows, c.Index)
	for _, r := range rows {
		if c.Index < len(r.Cells) && r.Kinds[c.Index] == c.Kind && c.Kind != Nothing {
			c.Cells = append(c.Cells, r.Cells[c.Index])
			if c.Kind == Numeric {
				c.Marks.Observe(r.Cells[c.Index], r.Line, c.Unit)
			}
		}
	}
}

// IsCalled reports whether the column has one of the names in list.
func (c *Column) IsCalled(list string) bool {
	return slices.ContainsFunc(c.Aliases, func(name string) bool { return InList(list, Simplify(name)) })
}

// Plain returns a number without its thousands separators, or the ".0" that a
// spreadsheet or pandas puts after a whole one.
func (c *Column) Plain(cell []byte) []byte {
	for _, mark := range [...]byte{cmp.Or(c.Marks.Proved(), '.'), ','} {
		if text, ok := PlainNumber(nil, cell, mark, c.Unit); ok {
			return bytes.TrimSuffix(text, []byte(".0"))
		}
	}
	return cell
}

// MostlyPlain is mostly for a test of plain numbers.
func (c *Column) MostlyPlain(test func([]byte) bool) bool {
	return c.Mostly(func(cell []byte) bool { return test(c.Plain(cell)) })
}

// FindColumn returns the column that the value of a flag stands for.
func FindColumn(columns []*Column, flag, wanted string) (*Column, error) {
	if n, err := strconv.Atoi(wanted); err == nil && n >= 1 && n <= len(columns) {
		return columns[n-1], nil
	}
	for _, matches := range matchers(wanted) {
		for _, depth := range [...]int{1, maxAliases} { // the main names first
			var found []*Column
			for _, c := range columns {
				if slices.ContainsFunc(c.Aliases[:min(depth, len(c.Aliases))], matches) {
					found = append(found, c)
				}
			}
			if len(found) == 1 {
				return found[0], nil
			} else if len(found) > 1 {
				return nil, OptionErrorf("%s %q fits several columns; give one by its number:%s", flag, wanted, ListColumns(found))
			}
		}
	}
	return nil, OptionErrorf("%s %q is not in the file, which has:%s", flag, wanted, ListColumns(columns))
}

const maxAliases = SampleRows

// ListColumns gives each column a line, with its first value.
func ListColumns(columns []*Column) string {
	const most = 40
	var out strings.Builder
	for _, c := range columns[:min(most, len(columns))] {
		fmt.Fprintf(&out, "\n  %2d", c.Index+1)
		if len(c.Aliases) > 0 {
			out.WriteString("  " + number.Quote([]byte(c.Name)))
		}
		if len(c.Cells) > 0 {
			out.WriteString("  starts with " + number.Quote(c.Cells[0]))
		}
	}
	if len(columns) > most {
		fmt.Fprintf(&out, "\n  and %d more", len(columns)-most)
	}
	return out.String()
}

// JoinColumns names the first few columns, in one line.
func JoinColumns(columns []*Column) string {
	const most = 12
	var names []string
	for _, c := range columns[:min(most, len(columns))] {
		names = append(names, c.String())
	}
	if len(columns) > most {
		names = append(names, fmt.Sprintf("%d more", len(columns)-most))
	}
	return strings.Join(names, ", ")
}

// Mostly reports whether nine in ten of the sample's cells pass a test.
func (c *Column) Mostly(test func([]byte) bool) bool {
	failed := 0
	for _, cell := range c.Cells {
		if !test(cell) {
			if failed++; 10*failed > len(c.Cells) {
				return false
			}
		}
	}
	return len(c.Cells) > 0
}

// Changes counts the runs of equal cells in the sample.
func (c *Column) Changes() int {
	n := 1
	for i := 1; i < len(c.Cells); i++ {
		if string(c.Cells[i]) != string(c.Cells[i-1]) {
			n++
		}
	}
	return n
}

// FlagValue returns the column's name, or its number if a shell would need quotes.
func (c *Column) FlagValue() string {
	if strings.Trim(strings.ToLower(c.Name), "abcdefghijklmnopqrstuvwxyz0123456789_.") == "" {
		return c.Name
	}
	return strconv.Itoa(c.Index + 1)
}
