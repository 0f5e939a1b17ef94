// Package engine turns samples into estimates and alerts, for any number of
// series of one watch.
//
// An [Engine] is a pure function of its input: it has no I/O, no clock and no
// unseeded randomness, so a replayed file gives what the live feed gave. Where
// silence matters, the caller passes the time in with [Engine.Advance].
package engine

import (
	"iter"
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
	// ID tells apart readings that share a time and a value, as a hash of a trade's
	// id does. It is 0 if there is none.
	ID uint64
	// Warning is a doubt that arose in reading the sample, or nil.
	Warning *Warning
	// Block is set if the sample came with others that share one time and a rate.
	// The rate then also rules between blocks that follow on.
	Block rolling.Block
	// Companion is from the field that [Config.Companion] names.
	Companion Companion
	// Historical marks past data, from which a series learns before its first live
	// sample. The alerts that it raises are marked so too.
	Historical bool
}

// Reason says why a sample was dropped. It is the reason label of
// ouwatch_dropped_total.
type Reason string

// The reasons for which an engine drops a sample.
const (
	NaN           Reason = "nan"
	Infinite      Reason = "infinite"
	NotPositive   Reason = "not_positive"    // a value ≤ 0 under log or log_return
	AboveNyquist  Reason = "above_nyquist"   // sampled too slowly for the band
	NameTaken     Reason = "name_taken"      // its series has the name of a derived one
	Ignored       Reason = "ignored"         // one of the values of Ignore
	Repeated      Reason = "repeated"        // it has come before
	Filler        Reason = "filler"          // a carried-forward price under log_return
	NoTime        Reason = "no_time"         // the series or the config needs a time
	Late          Reason = "late"            // too far behind its neighbours
	Future        Reason = "future"          // too far ahead of them
	NameTooLong   Reason = "name_too_long"   // past MaxNameLength
	TooManySeries Reason = "too_many_series" // past MaxSeries

	HistoryAfterLive Reason = "history_after_live" // historical, and its series has had live data
)

// Reasons returns every reason for which an engine drops a sample.
func Reasons() []Reason {
	return []Reason{NaN, Infinite, NotPositive, NoTime, Late, Future, NameTooLong, TooManySeries, Ignored, Repeated, Filler,
		AboveNyquist, NameTaken, HistoryAfterLive}
}

// Sink receives what an engine gives out. Any field may be nil. The functions
// run on the caller's goroutine, and may read the engine but not change it.
type Sink struct {
	// Estimate receives one estimate per hop. It is reused after the call, so
	// use [Estimate.Clone] to keep it. A seq comes twice only if a bar was given
	// out after a silence and then changed: the later estimate stands.
	Estimate func(*Estimate)
	// Revised receives the latest estimate again if its health changes before the next,
	// as when the series falls silent or is told to learn again.
	Revised func(*Estimate)
	Alert   func(alerts.Alert)
	Drop    func(Sample, Reason)
	// Reading sees each raw reading that a series takes, before order, bars and
	// transforms, and before any alert that it brings. A derived series has none.
	Reading func(s *Series, r rolling.Reading)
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
	plan     *plan // the watch's; a series may have another
	sink     Sink
	byName   map[string]*Series
	series   []*Series // a slice, so that their order is the same in every run
	entered  int64
	raised   int64     // alerts so far
	now      time.Time // of the last Advance
	restored bool      // and no sample or time has come since
	current  *Series
	waiting  []*Series // for their pending estimates
	served   int       // how many of those have had theirs

	// Working memory, shared by all series.
	fed    []*Series
	batch  rolling.Batch
	alerts []alerts.Alert
	input  model.Input
	result model.Result
}

// New returns an engine with no series, or the error of [Config.Validate].
func New(cfg Config, sink Sink) (*Engine, error) {
	if cfg.SeriesCount == nil {
		cfg.SeriesCount = new(SeriesCount)
	}
	p, err := cfg.plan()
	if err != nil {
		return nil, err
	}
	return &Engine{plan: p, sink: sink, byName: map[string]*Series{}}, nil
}

// planOf returns the plan of a series, which is nil if it has yet to begin.
func (e *Engine) planOf(s *Series, name string) *plan {
	if s != nil {
		return s.plan
	}
	return e.plan.lookUp(name)
}

// route returns the series of a sample, which it adds if s is nil, or the reason
// to drop the sample.
func (e *Engine) route(in *Sample, s *Series) (*Series, Reason) {
	p := e.plan
	switch {
	case s != nil && s.timed && !in.Timed:
		return nil, NoTime
	case s != nil && in.Historical && !s.TakesHistory():
		return nil, HistoryAfterLive
	case s != nil:
		return s, ""
	case len(in.Series) > p.MaxNameLength && !p.once:
		return nil, NameTooLong
	case !p.SeriesCount.take(p.MaxSeries):
		return nil, TooManySeries
	}
	s = p.lookUp(in.Series).newSeries(strings.Clone(in.Series), in.Timed)
	e.add(s)
	return s, ""
}

// Flush ends the input: it closes every open bar, and decides on the samples
// that are held. A program that will go on from a snapshot does not call it.
func (e *Engine) Flush() {
	if feeder := e.plan.feeder; feeder != nil && e.byName[feeder.Name] != nil {
		e.flush(e.byName[feeder.Name])
	}
	for _, s := range e.series {
		e.flush(s)
	}
}

func (e *Engine) flush(s *Series) {
	if s.source != nil {
		s.source.Flush()
		e.enterCombined(s, true)
	}
	e.batch.Reset()
	s.intake.Flush(&e.batch)
	e.enterBatch(s)
	e.estimatePending(s)
	if covers := s.unfinished(); covers > 0 {
		e.hop(s, covers, false)
	}
}

// Entered returns the number of samples that have entered this engine's windows.
func (e *Engine) Entered() int64 { return e.entered }

// Len returns the number of series.
func (e *Engine) Len() int { return len(e.series) }

// Series returns the named series, or nil.
func (e *Engine) Series(name string) *Series { return e.byName[name] }

// All yields every series. The engine must not change meanwhile.
func (e *Engine) All() iter.Seq[*Series] { return slices.Values(e.series) }

// Remove resolves the open incidents of the named series, if there is one, and
// forgets it.
func (e *Engine) Remove(name string) {
	if s := e.byName[name]; s != nil {
		e.raise(s.monitor.Retire(e.alerts))
		e.remove(s)
	}
}

// Current returns the name of the series that [Engine.Advance] or [Engine.EstimateNext] last
// worked on. A caller that has recovered from a panic can remove it, and go on.
func (e *Engine) Current() string {
	if e.current == nil {
		return ""
	}
	return e.current.name
}

// Relearn makes the rules of the named series learn its baseline again, as after a
// repair, and resolves their incidents. request identifies the order, so that one
// that has been carried out is not again. It reports whether there is such a series.
func (e *Engine) Relearn(name, request string) bool {
	s := e.byName[name]
	if s != nil && s.progress.Relearned != request {
		s.progress.Relearned = request
		e.raise(s.monitor.Relearn(e.alerts))
		e.revise(s)
	}
	return s != nil
}

// ResolveIncidents ends every open incident, for a watch that is going away. The
// series keep their windows, in case it comes back.
func (e *Engine) ResolveIncidents() {
	for _, s := range e.series {
		e.raise(s.monitor.Withdraw(e.alerts))
	}
}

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
	s.pending = pendingHop{}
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

// dropSetAside counts the readings that the last batch set aside.
func (e *Engine) dropSetAside(s *Series) {
	e.dropAll(s, e.batch.Late, Late)
	e.dropAll(s, e.batch.Future, Future)
	e.dropAll(s, e.batch.NotPositive, NotPositive)
	e.dropAll(s, e.batch.AboveNyquist, AboveNyquist)
}

func (e *Engine) dropAll(s *Series, readings []rolling.Reading, reason Reason) {
	for _, r := range readings {
		e.drop(Sample{Series: s.name, Time: r.Time, Timed: s.timed, Value: r.Value}, reason)
	}
}

// announce counts a sample and shows it to the sink, unless that has been done.
func (e *Engine) announce(s *Series, seq int64, p *rolling.Point) {
	if seq <= s.progress.Announced {
		return
	}
	s.progress.Announced = seq
	e.entered++
	if e.sink.Sample != nil {
		e.sink.Sample(s, seq, *p)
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
	e.raised += int64(len(list))
	e.alerts = list[:0]
}
