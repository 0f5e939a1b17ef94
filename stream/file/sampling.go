package file

import (
	"fmt"
	"math"
	"time"

	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/internal/timestamp"
)

// Snapshot describes a file of short recordings, joined end to end.
type Snapshot struct {
	Samples int           // in each
	Period  time.Duration // from the start of one to the start of the next
}

// sampling makes up the times of rows that are evenly spaced, throughout or
// within each snapshot.
type sampling struct {
	rate       float64 // rows per second; 0 if the times are not made up
	start      int64   // the time of row 0
	snapshot   Snapshot
	skip       int  // the rows of the files before this one
	fromColumn bool // start is from a time column
}

// time returns the time of a row, counted from 0.
func (s *sampling) time(row int) (int64, error) {
	start, row := s.start, s.skip+row
	if n := s.snapshot.Samples; n > 0 {
		whole := int64(row / n)
		if float64(start)+float64(whole)*float64(s.snapshot.Period) >= math.MaxInt64 {
			return 0, timestamp.ErrRange
		}
		start, row = start+whole*int64(s.snapshot.Period), row%n
	}
	offset, ok := stream.Offset(int64(row), s.rate)
	if !ok || start > math.MaxInt64-offset {
		return 0, timestamp.ErrRange
	}
	return start + offset, nil
}

// check refuses snapshots that cannot be timed.
func (s *sampling) check() error {
	n := s.snapshot.Samples
	switch {
	case n == 0:
	case s.rate == 0:
		return table.OptionErrorf("--snapshot needs the samples per second, which the file does not give: add --rate")
	case float64(n-1)/s.rate >= s.snapshot.Period.Seconds():
		return table.OptionErrorf("--snapshot %d/%v: at %g a second, that many samples take %.4g s, so the snapshots would overlap",
			n, s.snapshot.Period, s.rate, float64(n)/s.rate)
	}
	return nil
}

func (s *sampling) describe(rows string) string {
	text := fmt.Sprintf("%.7g %s a second", s.rate, rows)
	if s.snapshot.Samples > 0 {
		text += fmt.Sprintf(", in snapshots of %d every %v", s.snapshot.Samples, s.snapshot.Period)
	}
	return text
}

const (
	mostBlockValues = 16384 // as JSON, they stay well below NATS' default limit of 1 MiB
	blocksPerSecond = 10    // of a recording with no snapshots, so that a paced one flows evenly
)

// blockLength returns how many rows to take together from row on. A block
// never spans a gap.
func (s *sampling) blockLength(row, width int) int {
	length := int(s.rate / blocksPerSecond)
	if n := s.snapshot.Samples; n > 0 {
		length = n - row%n
	}
	return max(1, min(length, mostBlockValues/width))
}

// planSampling decides whether the rows' times are made up. Snapshots overrule
// a time column, which then gives only the start and, failing --rate, the rate.
func (r *part) planSampling(o *Options) error {
	s := &r.sampling
	switch {
	case s.snapshot.Samples == 0:
		return nil
	case r.blocks != nil || r.Key != nil:
		return table.OptionErrorf("--snapshot needs one sample in each row and no key column: leave it out, as gaps in the times show snapshots too")
	case r.Clock.Exists():
		start, rate := r.measureRate(r.Table.Rows[:min(len(r.Table.Rows), s.snapshot.Samples)])
		if s.start, s.rate = start, o.Rate; s.rate == 0 {
			s.rate = rate
		}
		r.DropClock()
		s.fromColumn = true
	}
	return s.check()
}

// measureRate returns the first time of the rows, and their rate or 0.
func (r *part) measureRate(rows []table.Row) (start int64, rate float64) {
	first := -1
	for i, nanos := range r.Clock.SampleTimes(rows) {
		switch {
		case first < 0:
			first, start = i, nanos
		case nanos > start:
			rate = float64(i-first) * 1e9 / float64(nanos-start)
		}
	}
	return start, rate
}
