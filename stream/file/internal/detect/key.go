package detect

import (
	"bytes"
	"slices"
	"strings"

	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/internal/number"
)

const (
	// A column of text with one of these names is a key, whatever its rows show.
	keyNames = "symbol sym ticker instrument instrumentid pair productid coin asset isin series seriesid " +
		"sensor sensorid sensorname device deviceid devicename host hostname station stationid machine machineid entityid"
	// A column of whole numbers may be one if its name has one of these words.
	keyWords = "id sensor device series channel node unit station machine permno"
)

// KeySuspect is a column that could be a key, but had one value in the sample.
type KeySuspect struct {
	Column *table.Column
	Value  []byte
	strays int // rows with another
}

// mostStrays of a name are slips in typing or saving it, and no series.
const mostStrays = 2

// SoleValue returns the value of all the sample's cells but for strays, or nil.
func SoleValue(c *table.Column) []byte {
	const fewest = 10 * mostStrays // among fewer cells, a stray may be a series
	usual, strays := c.Cells[len(c.Cells)/2], 0
	for _, cell := range c.Cells {
		if !bytes.Equal(cell, usual) {
			strays++
		}
	}
	if strays == 0 || strays <= mostStrays && len(c.Cells) >= fewest {
		return usual
	}
	return nil
}

// NamesSeries reports whether the column's name alone makes it a key.
func NamesSeries(c *table.Column) bool {
	return slices.ContainsFunc(c.Aliases, func(name string) bool {
		name = table.Simplify(lastWord(name))
		isCode := strings.HasSuffix(name, "id") || table.InList("symbol ticker", name) // whereas a "sensor" may be its readings
		return table.InList(keyNames, name) && (c.Kind == table.Textual || isCode && c.Kind == table.Numeric && !c.Many && c.Mostly(isWhole))
	})
}

func mayBeKey(c *table.Column) bool {
	if c.Kind != table.Numeric {
		return c.Kind == table.Textual && !c.Many
	}
	return NamesSeries(c) || slices.ContainsFunc(table.Words(c.Name), func(word string) bool { return table.InList(keyWords, word) }) && c.Mostly(isWhole) && !c.Many
}

// findKey looks for a column that tells the rows of several series apart.
// values are the columns asked for as values.
func (r *Roles) findKey(rows []table.Row, values []*table.Column) {
	for _, c := range r.input.Columns {
		if !mayBeKey(c) || slices.Contains(values, c) || slices.Contains(r.Clock.Columns, c) {
			continue
		}
		switch {
		case SoleValue(c) != nil:
			r.suspects = append(r.suspects, KeySuspect{Column: c, Value: SoleValue(c)})
		case NamesSeries(c) && (r.Key == nil || !NamesSeries(r.Key)), r.Key == nil && r.separatesTimes(c, rows):
			r.Key = c
		}
	}
	if r.Key != nil {
		r.suspects = nil
	}
}

// separatesTimes reports whether the rows' times keep repeating or start again, yet
// go one way within each value of c. A label such as "buy" or "walking" does not do that.
func (r *Roles) separatesTimes(c *table.Column, rows []table.Row) bool {
	if !r.Clock.Exists() {
		return false
	}
	var whole, apart direction
	last := map[string]int64{}
	var previous int64
	for i, nanos := range r.Clock.SampleTimes(rows) {
		key := string(table.CellAt(rows[i].Cells, c.Index))
		if len(last) > 0 {
			whole.add(previous, nanos)
		}
		if before, ok := last[key]; ok {
			apart.add(before, nanos)
		}
		previous, last[key] = nanos, nanos
	}
	recurs := len(last) > 1 && 3*len(last) <= len(rows)
	mixed := 4*whole.ties >= len(rows) || min(whole.up, whole.down) >= len(last)-1
	return recurs && mixed && apart.ties == 0 && min(apart.up, apart.down) == 0
}

// ChangesLater reads on until more than strays have another value than the suspect's. It
// leaves any fault of the file for the next reader to report.
func (r *Roles) ChangesLater(s KeySuspect) bool {
	for row, err := r.input.Next(); err == nil; row, err = r.input.Next() {
		cells, fault := r.input.Split(row.Text)
		cell := table.CellAt(cells, s.Column.Index)
		if len(cell) == 0 || bytes.Equal(cell, s.Value) || fault != nil || r.input.PassOver(row, cells, nil) || r.input.CheckWidth(cells, r.Values) != nil {
			continue
		}
		if s.strays++; s.strays > mostStrays {
			return true
		}
	}
	return false
}

// CheckSuspects refuses a row that starts a second series, as the rows before
// it have already been given out under the file's name.
func (r *Roles) CheckSuspects(cells [][]byte, line int, steppedBack bool) error {
	for i := range r.suspects {
		s := &r.suspects[i]
		cell := table.CellAt(cells, s.Column.Index)
		if len(cell) == 0 || bytes.Equal(cell, s.Value) {
			continue
		}
		if s.strays++; steppedBack || NamesSeries(s.Column) && s.strays > mostStrays {
			return table.OptionErrorf("line %d: %v changes from %s to %s, so the file has several series: "+
				"give --key-column %s to read each by itself, or --key-column none to join them",
				line, s.Column, number.Quote(s.Value), number.Quote(cell), s.Column.FlagValue())
		}
		if !NamesSeries(s.Column) { // a label may change for good
			s.Value = bytes.Clone(cell)
		}
	}
	return nil
}

// SoleSymbol returns the column that names series but has shown only one, or nil.
func (r *Roles) SoleSymbol() *KeySuspect {
	if at := slices.IndexFunc(r.suspects, func(s KeySuspect) bool { return NamesSeries(s.Column) }); at >= 0 {
		return &r.suspects[at]
	}
	return nil
}
