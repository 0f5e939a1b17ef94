package file

import (
	"fmt"
	"slices"

	"github.com/ouwatch/ouwatch/stream/file/internal/detect"
	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/internal/number"
)

func (r *part) describe(o *Options) {
	note := "values from " + table.JoinColumns(r.Values)
	if r.Table.Kind != "" {
		note = r.Table.Kind + "; " + note
	}
	if slices.ContainsFunc(r.Values, func(c *table.Column) bool { return c.Mark == ',' }) {
		note += ", with a decimal comma"
	}
	switch {
	case r.Clock.Exists():
		note += "; times from " + table.JoinColumns(r.Clock.Columns) + r.Clock.Describe()
	case r.sampling.rate > 0:
		note += "; " + r.sampling.describe("rows")
	case r.counted != nil:
		note += fmt.Sprintf("; %g samples a second", o.Rate)
	default:
		note += "; no times"
	}
	if r.Key != nil {
		note += "; series from " + r.Key.String()
	}
	r.Notes = slices.Insert(r.Notes, 0, note)
	if hint := r.Clock.Hint(); hint != "" {
		r.Notef("%s", hint)
	}
	if o.Rate > 0 && r.sampling.rate == 0 && r.blocks == nil && r.Clock.Exists() {
		r.Notef("the rows keep their own times; a watch with a rate uses them only for the start and the gaps")
	}
	for _, c := range r.Table.Columns {
		if o.AllColumns && detect.NamesSeries(c) && detect.SoleValue(c) == nil {
			r.Notef("%v names several series: the watch needs key = %s", c, number.Quote([]byte(c.Name)))
		}
	}
}
