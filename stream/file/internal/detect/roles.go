// Package detect works out, from a sample of a table, what its file does not
// state: the delimiter, the header, the columns of the values, the key and the
// times, and how those are written. Where two readings are plausible it fails,
// and names the option that settles it.
package detect

import (
	"slices"

	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/internal/timestamp"
)

// Wanted is what the user has said of the columns. Each is given by its name or
// number, and is looked for if it is empty.
type Wanted struct {
	Columns       []string // the values
	AllColumns    bool     // with no Columns, take every candidate
	Time, Key, ID string
	Companion     string // never looked for
	HasRate       bool   // rows with no times can be given some
	Packed        bool   // values may be base64
}

// Roles says which of a table's columns hold the values, the key and the times.
type Roles struct {
	Values             []*table.Column
	Names              []string        // of the values
	Numbers            []*table.Column // those in use that need a decimal mark
	Key, ID, Companion *table.Column
	Clock              Clock

	input    *table.Table
	suspects []KeySuspect
}

// Choose picks the columns of the key, the time and the values.
func Choose(t *table.Table, o *Wanted, times *timestamp.Parser) (r *Roles, err error) {
	r = &Roles{input: t, Clock: Clock{table: t, parser: times}}
	if o.Key != "" {
		if r.Key, err = table.FindColumn(t.Columns, "the key column", o.Key); err != nil && o.Key != "none" {
			return nil, err
		}
	}
	if o.ID != "" {
		if r.ID, err = table.FindColumn(t.Columns, "the id column", o.ID); err != nil {
			return nil, err
		}
	}
	var asked []*table.Column // and so no time or key
	if o.Companion != "" {
		if r.Companion, err = table.FindColumn(t.Columns, "the column", o.Companion); err != nil {
			return nil, err
		}
		asked = append(asked, r.Companion)
	}
	for _, wanted := range o.Columns {
		if c, err := table.FindColumn(t.Columns, "--column", wanted); err == nil {
			asked = append(asked, c)
		}
	}
	if r.Clock.Columns, err = TimeColumns(t.Columns, o, asked); err != nil {
		return nil, err
	}
	t.Timed = r.Clock.Exists()
	if o.Key == "" && !o.AllColumns {
		r.findKey(t.Rows, asked)
	}
	if err := r.chooseValues(o); err != nil {
		return nil, err
	}
	r.suspects = slices.DeleteFunc(r.suspects, func(s KeySuspect) bool { return slices.Contains(r.Values, s.Column) })
	sent := o.AllColumns && len(o.Columns) == 0
	for _, c := range t.Columns {
		if slices.Contains(r.Values, c) || c == r.Companion || c.Kind == table.Numeric && (sent || slices.Contains(r.Clock.Columns, c)) {
			r.Numbers = append(r.Numbers, c)
		}
	}
	return r, nil
}

// ChooseChannels picks the values of a recording, which has nothing else.
func ChooseChannels(t *table.Table, columns []string) (*Roles, error) {
	r := &Roles{input: t}
	return r, r.chooseValues(&Wanted{Columns: columns, AllColumns: true})
}

// DropClock stops the reading of times, where a rate takes their place.
func (r *Roles) DropClock() { r.Clock, r.input.Timed = Clock{}, false }
