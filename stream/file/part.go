package file

import (
	"errors"
	"fmt"

	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/file/internal/detect"
	"github.com/ouwatch/ouwatch/stream/file/internal/format"
	"github.com/ouwatch/ouwatch/stream/file/internal/message"
	"github.com/ouwatch/ouwatch/stream/file/internal/notes"
	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/file/internal/unpack"
	"github.com/ouwatch/ouwatch/stream/internal/intern"
	"github.com/ouwatch/ouwatch/stream/internal/number"
	"github.com/ouwatch/ouwatch/stream/payload"
)

// part reads one file of the input, a row at a time, the oldest first.
type part struct {
	entry   *entry
	content *unpack.Content
	format.File
	*detect.Roles
	notes.Log

	fields           []string // of the values' readings
	scale            number.Scale
	magnitude, quote bool
	sampling         sampling
	shift            int64 // moves the times to the file's place among others
	rows             int   // read so far, good or bad

	blocks  *payload.Decoder // reads JSON records that have many readings each
	counted map[string]int64 // by key, the samples so far in blocks that have no time

	encoder *message.Encoder
	row     message.Row
	block   message.Block
	keys    intern.Table
}

func (r *part) HasTime() bool { return r.Clock.Exists() || r.sampling.rate > 0 || r.counted != nil }

func (r *part) Close() {
	if r.Table != nil {
		r.Table.Close()
	}
	r.content.Close()
}

// Next is [Reader.Next] for this file alone.
func (r *part) Next(dst []stream.Reading) ([]stream.Reading, error) {
	switch {
	case r.Recording != nil:
		return r.readFrames(dst)
	case r.sampling.snapshot.Samples > 0:
		return r.readSnapshot(dst)
	}
	return r.nextRow(dst)
}

// AppendMessage is [Reader.AppendMessage] for this file.
func (r *part) AppendMessage(dst []byte) []byte {
	if r.block.Width > 0 {
		return r.appendBlock(dst)
	}
	return r.encoder.Append(dst, &r.row)
}

func (r *part) nextRow(dst []stream.Reading) ([]stream.Reading, error) {
	for {
		record, err := r.Table.Next()
		if err != nil {
			return dst, err
		}
		cells, fault := r.Table.Split(record.Text)
		if r.Table.PassOver(record, cells, fault) {
			continue
		}
		start := len(dst)
		r.row, r.rows = message.Row{Line: record.Line}, r.rows+1
		if fault == nil {
			fault = r.Table.CheckWidth(cells, r.Values)
		}
		if fault != nil {
			dst = append(dst, malformed(record, fault))
		} else if r.row.Cells = cells; r.blocks != nil {
			dst, err = r.readBlocks(dst, record), r.CheckSuspects(cells, r.row.Line, false)
		} else {
			dst, err = r.readRow(dst, cells)
		}
		if err != nil {
			return dst[:start], err
		}
		if len(dst) == start {
			continue
		}
		for i := range dst[start:] {
			if reading := &dst[start+i]; reading.Drop != "" {
				r.Skipped.Add(string(reading.Drop), reading.Line, reading.Detail)
			}
		}
		return dst, nil
	}
}

func malformed(row table.Record, fault error) stream.Reading {
	reading := stream.Reading{Line: row.Line, Drop: stream.Malformed, Detail: fmt.Sprintf("%s %v", number.Quote(row.Text), fault)}
	if errors.Is(fault, table.ErrTooDeep) {
		reading.Drop = stream.TooDeep
	}
	return reading
}

func (r *part) readRow(dst []stream.Reading, cells [][]byte) ([]stream.Reading, error) {
	if err := r.Table.LearnMarks(r.Numbers, cells, r.row.Line); err != nil {
		return dst, err
	}
	shared := stream.Reading{Line: r.row.Line, Warning: r.Clock.Warning}
	previous, started := r.Clock.Latest()
	if r.HasTime() {
		if err := r.readTime(&shared); err != nil {
			return dst, err
		}
	}
	steppedBack := started && shared.HasTime && shared.Time-r.shift < previous
	if err := r.CheckSuspects(cells, r.row.Line, steppedBack); err != nil && shared.Drop == "" {
		return dst, err
	}
	if steppedBack && r.Key == nil {
		r.Skipped.Add(notes.Backwards, r.row.Line, "")
	}
	if r.ID != nil {
		shared.ID = number.ID(table.CellAt(cells, r.ID.Index))
	}
	if c := r.Companion; c != nil {
		x, reason := r.Table.Value(c, table.CellAt(cells, c.Index))
		shared.Companion = number.Companion(x, reason)
	}
	if r.Key != nil {
		r.readKey(&shared, table.CellAt(cells, r.Key.Index))
	}
	if shared.Drop != "" {
		return append(dst, shared), nil
	}
	for i, c := range r.Values {
		reading, cell := shared, table.CellAt(cells, c.Index)
		reading.Field = r.fields[i]
		if reading.Value, reading.Drop = r.Table.Value(c, cell); reading.Drop != "" {
			name := r.Names[i]
			if len(c.Aliases) == 0 {
				name = c.String()
			}
			reading.Detail = number.Explain(name, cell, reading.Drop)
		} else {
			number.Set(&reading, r.Names[i], r.scale.Apply(reading.Value))
		}
		dst = append(dst, reading)
	}
	return r.combine(dst), nil
}

// combine adds the magnitude of the latest values, or turns a quote into its midpoint.
func (r *part) combine(dst []stream.Reading) []stream.Reading {
	switch {
	case r.quote:
		return number.Midpoint(dst)
	case r.magnitude:
		return number.AppendMagnitude(dst, len(r.Values))
	}
	return dst
}

func (r *part) readTime(reading *stream.Reading) error {
	row := &r.row
	if r.sampling.rate > 0 {
		row.Time, row.TimeErr = r.sampling.time(r.rows - 1)
		row.TimeText = []byte{}
	} else {
		row.Time, row.TimeText, row.TimeErr = r.Clock.Read(row.Cells)
	}
	switch {
	case row.TimeErr == nil:
		row.Time += r.shift
		reading.Time, reading.HasTime = row.Time, true
	case detect.IsAmbiguous(row.TimeErr):
		return fmt.Errorf("line %d: %s", row.Line, detect.ExplainTime(row.TimeText, row.TimeErr))
	case row.TimeText == nil:
		reading.Drop, reading.Detail = stream.MissingField, "the time is missing"
	default:
		reading.Drop, reading.Detail = stream.BadTime, detect.ExplainTime(row.TimeText, row.TimeErr)
	}
	return nil
}

func (r *part) readKey(reading *stream.Reading, cell []byte) {
	switch {
	case cell == nil:
		reading.Drop, reading.Detail = stream.MissingField, fmt.Sprintf("the key %v is missing", r.Key)
	case len(cell) == 0 || r.Table.JSON != nil && string(cell) == "null":
		reading.Drop, reading.Detail = stream.BadKey, fmt.Sprintf("the key %v is empty", r.Key)
	default:
		reading.Key = r.keys.String(cell)
	}
}
