package file

import (
	"errors"
	"slices"

	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/payload"
)

// planBlocks hands JSON records to package payload if the values are in arrays,
// so that a capture of a feed reads as the feed did.
func (r *part) planBlocks(o *Options) error {
	many := slices.ContainsFunc(r.Values, func(c *table.Column) bool { return c.Many || c.Kind == table.Textual })
	if !many && !r.Clock.Exists() {
		r.sampling.rate = o.Rate
	}
	if !many || o.AllColumns && len(o.Columns) == 0 && o.SampleFormat == "" {
		return nil
	}
	if !r.Clock.Exists() && o.Rate > 0 {
		r.counted = map[string]int64{}
	}
	if len(r.Clock.Columns) > 1 {
		return errors.New("records with arrays of values need their time in one field: give --time-column")
	}
	config := payload.Config{Format: "json", Rate: o.Rate, RateField: o.RateField, Magnitude: o.Magnitude, Quote: o.Quote,
		Timezone: o.Timezone, TimeFormat: o.TimeFormat, MaxBytes: o.MaxLine, Gain: o.Gain, CountType: o.CountType, SampleFormat: o.SampleFormat}
	for _, c := range r.Values {
		config.Values = append(config.Values, r.Table.JSON.Names[c.Index])
	}
	if r.Clock.Exists() {
		config.Time = r.Table.JSON.Names[r.Clock.Columns[0].Index]
	}
	if r.Key != nil {
		config.Key = r.Table.JSON.Names[r.Key.Index]
	}
	if r.ID != nil {
		config.ID = r.Table.JSON.Names[r.ID.Index]
	}
	if r.Companion != nil {
		config.Companion = r.Table.JSON.Names[r.Companion.Index]
	}
	var err error
	if r.blocks, err = payload.NewDecoder(config); err != nil {
		return table.OptionErrorf("%v", err)
	}
	return nil
}

func (r *part) readBlocks(dst []stream.Reading, row table.Record) []stream.Reading {
	start := len(dst)
	dst = r.blocks.Decode(dst, r.Table.JSON.Doc.Raw(0))
	for i := start; i < len(dst); i++ {
		dst[i].Line, dst[i].Time = row.Line, dst[i].Time+r.shift
		for v, c := range r.Values {
			if dst[i].Field == r.Table.JSON.Names[c.Index] {
				dst[i].Field = r.fields[v]
				break
			}
		}
	}
	if r.counted != nil {
		r.countOn(dst[start:])
	}
	return dst
}

// countOn gives times to blocks that have none: each follows on from the last.
func (r *part) countOn(readings []stream.Reading) {
	sizes := map[string]int32{}
	for i := range readings {
		if reading := &readings[i]; reading.Block.Rate > 0 {
			reading.Time, reading.HasTime = stream.Offset(r.counted[reading.Key]+int64(reading.Block.Index), reading.Block.Rate)
			sizes[reading.Key] = reading.Block.Size
		}
	}
	for key, size := range sizes {
		r.counted[key] += int64(size)
	}
}
