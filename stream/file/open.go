package file

import (
	"cmp"

	"github.com/ouwatch/ouwatch/stream/file/internal/detect"
	"github.com/ouwatch/ouwatch/stream/file/internal/format"
	"github.com/ouwatch/ouwatch/stream/file/internal/message"
	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/internal/number"
	"github.com/ouwatch/ouwatch/stream/internal/timestamp"
)

// openPart opens one file, and works out its layout.
func openPart(e *entry, o Options) (*part, error) {
	options, times, err := parseOptions(&o)
	if err != nil {
		return nil, err
	}
	r := &part{entry: e, magnitude: o.Magnitude, quote: o.Quote, sampling: sampling{snapshot: o.Snapshot}}
	if r.scale, err = number.NewScale(o.Gain, o.CountType); err != nil {
		return nil, table.OptionErrorf("--count-type %v", err)
	}
	if r.content, err = e.open(); err != nil {
		return nil, err
	}
	if r.File, err = format.Open(r.content, options, &r.Log); err == nil {
		if o.Rate = cmp.Or(o.Rate, r.Table.Rate); r.Recording != nil {
			err = r.planRecording(&o)
		} else {
			err = r.planTable(&o, times)
		}
	}
	if err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

func (r *part) planRecording(o *Options) (err error) {
	if o.Companion != "" {
		return table.OptionErrorf("a recording has only samples, and no column %q: give a number in its place", o.Companion)
	}
	if r.Roles, err = detect.ChooseChannels(r.Table, o.Columns); err != nil {
		return err
	}
	if err := r.nameFields(o); err != nil {
		return err
	}
	r.sampling.rate = o.Rate
	r.Notef("%s; values from %s; %s", r.Table.Kind, table.JoinColumns(r.Values), r.sampling.describe("samples"))
	return r.sampling.check()
}

// planTable settles what a table's columns mean, whatever format it came in.
func (r *part) planTable(o *Options, times *timestamp.Parser) (err error) {
	if r.Roles, err = detect.Choose(r.Table, new(o.wanted()), times); err != nil {
		return err
	}
	if err := r.nameFields(o); err != nil {
		return err
	}
	if r.scale.Changes() && o.AllColumns && r.Table.HasNamedJSON() {
		return table.OptionErrorf("--gain and --count-type cannot change JSON records, which are sent as they are: set gain or count_type in the watch")
	}
	if err := r.planBlocks(o); err != nil {
		return err
	}
	if r.encoder = message.Verbatim(r.Table); r.blocks == nil {
		r.encoder = message.NewEncoder(r.Table, r.Roles, r.scale, r.sampling.rate > 0, len(o.Columns) == 0)
	}
	if err := r.Settle(); err != nil {
		return err
	}
	if err := r.planSampling(o); err != nil {
		return err
	}
	r.Clock.CheckUnit()
	r.describe(o)
	return r.Orient()
}

// nameFields sets the Field of each value's readings.
func (r *part) nameFields(o *Options) error {
	if o.Quote && len(r.Values) != 2 {
		return table.OptionErrorf("a quote needs two columns: give --quote bid,ask")
	}
	if o.Magnitude && len(r.Values) < 2 {
		return table.OptionErrorf("a magnitude needs several columns: give --column x,y,z")
	}
	r.fields = make([]string, len(r.Values))
	if o.List || len(r.Values) > 1 {
		r.fields = r.Names
	}
	return nil
}
