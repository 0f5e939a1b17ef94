package format

import (
	"github.com/ouwatch/ouwatch/stream/file/internal/format/lvm"
	"github.com/ouwatch/ouwatch/stream/file/internal/table"
)

func (o *opener) openLabVIEW(lines table.Source) error {
	r, err := lvm.Open(lines, o.Wanted.Columns)
	if err != nil {
		return err
	}
	names := []string{"time"}
	for _, c := range r.Channels {
		names = append(names, c.Name)
	}
	t, err := o.tableOf(r.Next, [][]string{names, {"X_Value"}}, len(names))
	if err != nil {
		return err
	}
	t.Kind, t.Columns[0].Seconds, o.file.Table = "a LabVIEW measurement file", true, t
	for i, c := range r.Channels {
		t.Columns[i+1].StatedUnit = c.Unit
	}
	if len(r.Others) > 0 {
		o.log.Notef("channels with another Delta_X, which --column can choose by name: %q", r.Others)
	}
	return nil
}
