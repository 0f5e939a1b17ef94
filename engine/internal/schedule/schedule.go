// Package schedule decides when a series' estimate is due, and what an automatic window covers.
package schedule

import "time"

const (
	// An automatic hop is a snapshot or, on a feed that does not pause, autoPeriod.
	// It is at least minAutoHop samples, and untimedHop if there are no times.
	autoPeriod = time.Second
	minAutoHop = 32
	untimedHop = 2048
	// An automatic window is a snapshot, or else the last hop. That is at least
	// minAutoWindow samples, which give α to about ±0.03.
	minAutoWindow = 2048
	// A run that lasts longer is a feed with a break in it, and no snapshot.
	longestSnapshot = 2 * time.Minute
)

// Auto is where a series is in its automatic hops. A run is the samples since
// the last gap.
type Auto struct {
	RunFrom   int64 `cbor:"RunFrom"`   // the index of the run's first sample
	RunBegan  int64 `cbor:"RunBegan"`  // and its time
	Clock     int64 `cbor:"Clock"`     // of the latest sample
	LastRun   int64 `cbor:"LastRun"`   // the length of the run before
	Snapshots bool  `cbor:"Snapshots"` // that was a snapshot, so this one likely is
	Due       int64 `cbor:"Due"`       // the time of the next hop, between snapshots' ends
	Hopped    int64 `cbor:"Hopped"`    // the seq of the last hop
}

// HopTo notes a hop at seq, and returns the number of samples that its estimate is about.
func (c *Auto) HopTo(seq int64) (covers int) {
	covers = max(int(seq-c.Hopped), minAutoWindow)
	c.Hopped = seq
	return covers
}

// Add takes a sample, and returns the number of samples that an estimate at it is
// about, or 0 if none is due.
func (c *Auto) Add(seq, clock int64, timed bool, offset Share) (covers int) {
	if c.Clock = clock; c.Due == 0 {
		c.RunFrom, c.RunBegan, c.Due = seq-1, clock, clock+int64(autoPeriod)+offset.Of(int64(autoPeriod))
	}
	run, fresh := seq-c.RunFrom, seq-c.Hopped
	switch {
	case !timed && fresh >= untimedHop:
		return c.HopTo(seq)
	case c.Snapshots && run == c.LastRun: // so it need not wait for the next snapshot to begin
		c.Hopped, c.Due = seq, clock+int64(autoPeriod)
		return int(run)
	case !timed, c.Snapshots && run < c.LastRun, clock < c.Due, fresh < minAutoHop:
		return 0
	}
	c.Due = max(c.Due, clock-int64(autoPeriod)/2) + int64(autoPeriod)
	return c.HopTo(seq)
}

// Unfinished returns the number of samples that an estimate is about if the run
// ends at seq, or 0 if the last estimate has seen most of them.
func (c *Auto) Unfinished(seq int64, minSamples int) (covers int) {
	run := seq - c.RunFrom
	if run < int64(minSamples) || 2*(seq-c.Hopped) <= run || c.Clock-c.RunBegan > int64(longestSnapshot) {
		return 0
	}
	return int(run)
}

// EndRun takes a gap between seq and a sample at the given time, and returns what
// Unfinished does if the run was a snapshot: one that is followed by a pause at
// least as long, or that is as long as the last.
func (c *Auto) EndRun(seq, next int64, minSamples int) (covers int) {
	run, lasted := seq-c.RunFrom, c.Clock-c.RunBegan
	c.Snapshots = run >= int64(minSamples) && lasted <= int64(longestSnapshot) && (next-c.Clock >= lasted || run == c.LastRun)
	if c.Snapshots {
		covers = c.Unfinished(seq, minSamples)
		c.Hopped, c.Due = seq, next+int64(autoPeriod)
	}
	c.RunFrom, c.RunBegan, c.LastRun = seq, next, run
	return covers
}
