// Package engine turns samples into estimates and alerts, for any number of
// series of one watch.
//
// An [Engine] is a pure function of its input: it has no I/O, no clock and no
// unseeded randomness, so a replayed file gives what the live feed gave. Where
// silence matters, the caller passes the time in with [Engine.Advance].
package engine

import (
	"iter"
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/rolling"
)

// Sample is one reading of one series.
type Sample struct {
	Series string
	Time   int64 // Unix nanoseconds, if Timed
	Timed  bool  // a series' first sample decides whether the series has times
	Value  float64
}

// Reason says why a sample was dropped. It is the reason label of
// ouwatch_dropped_total.
type Reason string

// The reasons for which an engine drops a sample.
const (
	NaN           Reason = "nan"
	Infinite      Reason = "infinite"
	NotPositive   Reason = "not_positive"    // a price ≤ 0 under log_return
	NoTime        Reason = "no_time"         // the series or the config needs a time
	Late          Reason = "late"            // too far behind its neighbours
	Future        Reason = "future"          // too far ahead of them
	NameTooLong   Reason = "name_too_long"   // past MaxNameLength
	TooManySeries Reason = "too_many_series" // past MaxSeries
)

// Reasons returns every reason for which an engine drops a sample.
func Reasons() []Reason {
	return []Reason{NaN, Infinite, NotPositive, NoTime, Late, Future, NameTooLong, TooManySeries}
}

// Sink receives what an engine gives out. Any field may be nil. The functions
// run on the caller's goroutine, and may read the engine but not change it.
type Sink struct {
	// Estimate receives one estimate per hop. It is reused after the call, so
	// use [Estimate.Clone] to keep it. A seq comes twice only if a bar was given
	// out after a silence and then changed: the later estimate stands.
	Estimate func(*Estimate)
	Alert    func(alerts.Alert)
	Drop     func(Sample, Reason)
	// Sample sees each sample once, as it enters a window, before any estimate
	// that it brings.
	Sample func(s *Series, seq int64, p rolling.Point)
	// Added and Removed say that a series began or was restored, and that it
	// expired or was removed.
	Added, Removed func(*Series)
}

// SeriesCount counts the series of the engines that share it, which may run on
// different goroutines. Its zero value is ready for use.
type SeriesCount struct{ n atomic.Int64 }

// Len returns the number of series.
func (c *SeriesCount) Len() int { return int(c.n.Load()) }

func (c *SeriesCount) take(limit int) bool {
	for {
		n := c.n.Load()
		if n >= int64(limit) {
			return false
		}
		if c.n.CompareAndSwap(n, n+1) {
			return true
		}
	}
}

// Engine holds the series of one watch. It is for one goroutine at a time; to
// use more cores, spread the series over several engines.
type Engine struct {
	plan    *plan
	sink    Sink
	byName  map[string]*Series
	series  []*Series // a slice, so that their order is the same in every run
	entered int64
	now     time.Time // of the last Advance

	// Working memory, shared by all series.
	batch  rolling.Batch
	alerts []alerts.Alert
	input  model.Input
	result model.Result
}

// New returns an engine with no series, or the error of [Config.Validate].
func New(cfg Config, sink Sink) (*Engine, error) {
	p, err := cfg.plan()
	if err != nil {
		return nil, err
	}
	if p.SeriesCount == nil {
		p.SeriesCount = new(SeriesCount)
	}
	return &Engine{plan: p, sink: sink, byName: map[string]*Series{}}, nil
}

// Push takes the next sample. It keeps no reference to the series' name. A
// sample that is dropped leaves no trace in any estimate or alert.
func (e *Engine) Push(in Sample) {
	s, reason := e.route(in)
	if s == nil {
		e.drop(in, reason)
		return
	}
	if !s.timed {
		in.Time = 0
	}
	s.heard = true
	s.monitor.Heard()
	e.batch.Reset()
	s.intake.Push(rolling.Reading{Time: in.Time, Value: in.Value}, &e.batch)
	e.enterBatch(s)
}

// route returns the series of a sample, or the reason to drop it.
func (e *Engine) route(in Sample) (*Series, Reason) {
	p := e.plan
	switch {
	case math.IsNaN(in.Value):
		return nil, NaN
	case !finite(in.Value):
		return nil, Infinite
	case in.Value <= 0 && p.Transform == rolling.LogReturn:
		return nil, NotPositive
	}
	s := e.byName[in.Series]
	switch {
	case !in.Timed && (p.timedKey() != "" || s != nil && s.timed):
		return nil, NoTime
	case s != nil:
		return s, ""
	case len(in.Series) > p.MaxNameLength:
		return nil, NameTooLong
	case !p.SeriesCount.take(p.MaxSeries):
		return nil, TooManySeries
	}
	s = p.newSeries(strings.Clone(in.Series), in.Timed)
	e.add(s)
	return s, ""
}

// Flush ends the input: it closes every open bar, and decides on the samples
// that are held. A program that will go on from a snapshot does not call it.
func (e *Engine) Flush() {
	for _, s := range e.series {
		e.flush(s)
	}
}

func (e *Engine) flush(s *Series) {
	e.batch.Reset()
	s.intake.Flush(&e.batch)
	e.enterBatch(s)
}

// Entered returns the number of samples that have entered this engine's windows.
func (e *Engine) Entered() int64 { return e.entered }

// Len returns the number of series.
func (e *Engine) Len() int { return len(e.series) }

// Series returns the named series, or nil.
func (e *Engine) Series(name string) *Series { return e.byName[name] }

// All yields every series. The engine must not change meanwhile.
func (e *Engine) All() iter.Seq[*Series] { return slices.Values(e.series) }

// Close removes every series, which frees their places in a shared [SeriesCount].
func (e *Engine) Close() {
	for len(e.series) > 0 {
		e.remove(e.series[len(e.series)-1])
	}
}

// add puts in a series that has been counted.
func (e *Engine) add(s *Series) {
	s.place = len(e.series)
	e.byName[s.name], e.series = s, append(e.series, s)
	if e.sink.Added != nil {
		e.sink.Added(s)
	}
}

// remove takes out a series, and moves the last one to its place.
func (e *Engine) remove(s *Series) {
	last := len(e.series) - 1
	e.series[last].place = s.place
	e.series[s.place] = e.series[last]
	e.series = slices.Delete(e.series, last, last+1)
	delete(e.byName, s.name)
	e.plan.SeriesCount.n.Add(-1)
	if e.sink.Removed != nil {
		e.sink.Removed(s)
	}
}

func (e *Engine) drop(in Sample, reason Reason) {
	if e.sink.Drop != nil {
		e.sink.Drop(in, reason)
	}
}

// raise gives out alerts, and keeps their slice for reuse.
func (e *Engine) raise(list []alerts.Alert) {
	if len(list) == 0 {
		return
	}
	if e.sink.Alert != nil {
		for _, a := range list {
			e.sink.Alert(a)
		}
	}
	e.alerts = list[:0]
}
