package output

import (
	"strings"

	"golang.org/x/text/width"
)

// WriteTable aligns rows by align, which has l or r for each column.
func WriteTable(b *strings.Builder, rows [][]string, align string) {
	var c columns
	for _, row := range rows {
		c.fit(row)
	}
	for _, row := range rows {
		b.WriteString("  " + strings.TrimRight(c.join(row, align), " ") + "\n")
	}
}

// columns are the widths of a table's columns.
type columns []int

func (c *columns) fit(cells []string) {
	for i, cell := range cells {
		if i == len(*c) {
			*c = append(*c, 0)
		}
		(*c)[i] = max((*c)[i], displayWidth(cell))
	}
}

// join pads cells that have been fitted, the last too. Those beyond align go to the left.
func (c columns) join(cells []string, align string) string {
	var b strings.Builder
	for i, cell := range cells {
		switch padding := strings.Repeat(" ", c[i]-displayWidth(cell)); {
		case c[i] == 0:
		case i < len(align) && align[i] == 'r':
			b.WriteString(padding + cell + "  ")
		default:
			b.WriteString(cell + padding + "  ")
		}
	}
	return b.String()
}

func displayWidth(s string) (n int) {
	for _, r := range s {
		if n++; r > 0x7f {
			if kind := width.LookupRune(r).Kind(); kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
				n++
			}
		}
	}
	return n
}
