package detect

import (
	"cmp"

	"github.com/ouwatch/ouwatch/stream/file/internal/table"
)

// Settle fixes the decimal marks and the order of dates, from the whole file if
// the sample is not enough.
func (r *Roles) Settle() error {
	t := r.input
	settleMarks := func() error {
		for _, c := range r.Numbers {
			if err := t.SettleMark(c); err != nil {
				return err
			}
		}
		return nil
	}
	doubt := settleMarks()
	r.Clock.configure()
	for _, row := range t.Rows {
		r.Clock.observe(row.Cells, row.Line)
	}
	if (doubt != nil || r.Clock.isOpen()) && !t.Whole && !t.Live {
		if err := t.ReadAhead(r.observe); err != nil {
			return err
		}
		doubt = settleMarks()
	}
	return cmp.Or(doubt, r.Clock.checkOrder())
}

func (r *Roles) observe(row table.Record) {
	cells, err := r.input.Split(row.Text)
	if err != nil || table.IsComment(row.Text) || table.Filled(cells) > len(r.input.Columns) {
		return
	}
	r.Clock.observe(cells, row.Line)
	for _, c := range r.Numbers {
		if c.Mark == 0 {
			c.Marks.Observe(table.CellAt(cells, c.Index), row.Line, c.Unit)
		}
	}
}

// Orient checks that the sample's times can be read, and turns a file round if
// they run backwards.
func (r *Roles) Orient() error {
	t := r.input
	if !r.Clock.Exists() || len(t.Rows) == 0 {
		return nil
	}
	if err := r.Clock.check(t.Rows); err != nil {
		return err
	}
	if !r.isNewestFirst(t.Rows) || t.Live {
		return nil
	}
	t.Log.Notef("the rows are newest first, and were read from the last to the first")
	return t.Reverse()
}

// direction counts the steps from one time to the next.
type direction struct{ up, down, ties int }

func (d *direction) add(from, to int64) {
	switch {
	case to > from:
		d.up++
	case to < from:
		d.down++
	default:
		d.ties++
	}
}

// isNewestFirst reports whether the times run backwards, within each key.
func (r *Roles) isNewestFirst(rows []table.Row) bool {
	var steps direction
	last := map[string]int64{}
	for i, nanos := range r.Clock.SampleTimes(rows) {
		key := ""
		if r.Key != nil {
			key = string(table.CellAt(rows[i].Cells, r.Key.Index))
		}
		if previous, ok := last[key]; ok {
			steps.add(previous, nanos)
		}
		last[key] = nanos
	}
	return steps.down > 4*steps.up
}
