package lvm

import (
	"errors"
	"math"
	"strconv"
	"time"

	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/internal/number"
)

// timing gives the rows their times. A row's X is its X_Value, or else its
// segment's X0 plus so many times Delta_X.
type timing struct {
	channel   Channel
	hasColumn bool // X_Value, where it is filled in, is this channel's
	fresh     bool // a header has been read since the last row

	x0, step float64
	row      int64 // within the segment

	started bool
	origin  time.Time // the date and time of the first segment; zero if it has none
	shift   float64   // the seconds from there to where X is 0
	latest  float64   // X, in the last row
}

// An X this large counts from LabVIEW's epoch, in UTC.
const earliestAbsolute = 1e9

var labviewEpoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)

func parseNumber(cell []byte) (float64, bool) {
	var room [32]byte
	value, reason := number.Parse(appendCell(room[:0], cell))
	return value, reason == ""
}

// appendTime appends the time of a row: by the calendar if the file has dates, and else in seconds.
func (r *Reader) appendTime(dst []byte, cells [][]byte) ([]byte, error) {
	t := &r.timing
	if t.fresh {
		t.x0, _ = parseNumber([]byte(r.value("X0", t.channel)))
		t.step, _ = parseNumber([]byte(r.value("Delta_X", t.channel)))
		t.row = 0
	}
	x, ok := parseNumber(table.CellAt(cells, t.channel.timeCell))
	if !ok || !t.hasColumn {
		if x = t.x0 + float64(t.row)*t.step; t.step <= 0 {
			return dst, errors.New("the LabVIEW file has neither an X_Value nor a Delta_X to time this row by")
		}
	}
	if t.fresh {
		t.startSegment(r.segmentStart(), x)
	}
	t.fresh, t.row, t.latest = false, t.row+1, x
	switch {
	case x >= earliestAbsolute:
		return after(labviewEpoch, x).AppendFormat(dst, time.RFC3339Nano), nil
	case t.origin.IsZero():
		return strconv.AppendFloat(dst, t.shift+x, 'f', 9, 64), nil
	}
	return after(t.origin, t.shift+x).AppendFormat(dst, "2006-01-02T15:04:05.000000000"), nil
}

func after(start time.Time, seconds float64) time.Time {
	whole, fraction := math.Modf(seconds)
	return time.Unix(start.Unix()+int64(whole), int64(start.Nanosecond())+int64(math.Round(fraction*1e9))).UTC()
}

// startSegment takes a segment's date and time, and its first X. If X starts
// again, the segment lies at its own date and time. It follows on from the last
// where that is unknown, or off by no more than a computer's clock is.
func (t *timing) startSegment(at time.Time, x float64) {
	const clockError = 0.02 // seconds; Windows' clock ticks every 15.6 ms
	switch {
	case !t.started:
		t.origin, t.started = at, true
	case x <= t.latest:
		t.shift += t.latest + t.step - x
		if own := at.Sub(t.origin).Seconds(); !at.IsZero() && !t.origin.IsZero() && own > t.shift+clockError {
			t.shift = own
		}
	}
}

// segmentStart returns the date and time in the latest header, or zero.
func (r *Reader) segmentStart() time.Time {
	c := r.timing.channel
	at, _ := time.Parse("2006/01/02 15:04:05", r.value("Date", c)+" "+r.value("Time", c))
	return at
}
