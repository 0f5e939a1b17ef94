package table

import (
	"bytes"
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"github.com/ouwatch/ouwatch/stream/internal/number"
)

// PlainNumber rewrites a number as people write it, such as "1.234,5", "$12" or
// "(3.5)", in the form that package number reads. It may use buffer's room.
// mark is the decimal mark, and unit is what the header says may follow.
func PlainNumber(buffer, cell []byte, mark byte, unit string) ([]byte, bool) {
	if mark == '.' && number.IsDecimal(cell) {
		return cell, true
	}
	if mark == ',' && bytes.IndexByte(cell, '.') < 0 {
		buffer = append(buffer[:0], cell...)
		if at := bytes.IndexByte(buffer, ','); at >= 0 {
			buffer[at] = '.'
		}
		if number.IsDecimal(buffer) {
			return buffer, true
		}
	}
	if len(cell) > 80 || !bytes.ContainsFunc(cell, unicode.IsDigit) {
		return nil, false
	}
	sign, text := undecorate(string(cell), unit)
	whole, fraction, hasMark := strings.Cut(text, string(mark))
	whole, ok := ungroup(whole, mark)
	buffer = append(append(buffer[:0], sign...), whole...)
	if hasMark {
		// Fortran writes the exponent with a D.
		buffer = append(append(buffer, '.'), strings.Replace(fraction, "D", "e", 1)...)
	}
	return buffer, ok && number.IsDecimal(buffer)
}

// undecorate takes off the sign, in any notation, a currency symbol and the unit.
func undecorate(text, unit string) (sign, rest string) {
	isDecoration := func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Sc, r) }
	text = strings.ReplaceAll(width.Fold.String(text), "−", "-")
	text = strings.TrimSuffix(strings.TrimSuffix(text, unit), "%")
	text = strings.TrimFunc(text, isDecoration)
	switch last := len(text) - 1; {
	case last < 1:
	case text[0] == '(' && text[last] == ')':
		sign, text = "-", text[1:last]
	case text[0] == '-' || text[0] == '+':
		sign, text = text[:1], text[1:]
	case text[last] == '-':
		sign, text = "-", text[:last]
	}
	return sign, strings.TrimFunc(text, isDecoration)
}

// ungroup removes thousands separators, if they stand where they should.
func ungroup(whole string, mark byte) (string, bool) {
	at := strings.IndexAny(whole, ".,'’ \u00a0\u202f\u2009")
	if at < 0 {
		return whole, true
	}
	separator := string([]rune(whole[at:])[0])
	groups := strings.Split(whole, separator)
	for i, group := range groups {
		indian := mark == '.' && separator == "," && i < len(groups)-1 && len(group) == 2
		first := i == 0 && len(group) >= 1 && len(group) <= 3 && group[0] != '0'
		if strings.Trim(group, "0123456789") != "" || !first && (i == 0 || len(group) != 3 && !indian) {
			return "", false
		}
	}
	whole = strings.Join(groups, "")
	return whole, !strings.Contains(whole, ".")
}

// Marks counts what a column's cells say about its decimal mark.
type Marks struct {
	point, comma int    // cells that only this mark can explain
	loose        Record // the first cell like 1,234 or 1.234, which both can
	looseComma   bool
	hundreds     bool // a cell like 987, beside which 1.234 may well be 1234
}

func (m *Marks) Observe(cell []byte, line int, unit string) {
	if !bytes.ContainsAny(cell, ".,") {
		m.hundreds = m.hundreds || len(cell) == 3 && number.IsDecimal(cell)
		return
	}
	var buffer [32]byte
	_, point := PlainNumber(buffer[:], cell, '.', unit)
	_, comma := PlainNumber(buffer[:], cell, ',', unit)
	switch {
	case point && comma:
		if hasComma := bytes.IndexByte(cell, ',') >= 0; m.loose.Text == nil || hasComma && !m.looseComma {
			m.loose, m.looseComma = Record{line, bytes.Clone(cell)}, hasComma
		}
	case point:
		m.point++
	case comma:
		m.comma++
	}
}

// Proved returns the mark that nearly all telling cells have, or 0.
func (m *Marks) Proved() byte {
	switch {
	case m.point > 3*m.comma:
		return '.'
	case m.comma > 3*m.point:
		return ','
	}
	return 0
}
