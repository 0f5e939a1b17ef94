// Package replay runs a recorded feed through the engine on all cores, and gives out
// just what one engine would, in the same order.
//
//	read ─► chunks ─► an engine for each core ─► events, merged ─► sink
package replay

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/ouwatch/ouwatch/engine"
)

// Options say where a run's output goes.
type Options struct {
	// Sink's Estimate, Alert and Drop are called on one goroutine, which is not the
	// engines'. Its other fields are not used.
	Sink engine.Sink
	// Observe, if set, wraps the sink of the engine. There is then only one.
	Observe func(engine.Sink) engine.Sink
	// Failed is asked now and then, on the sink's goroutine. An error ends the run.
	Failed func() error
	// Done counts the samples whose output has been given out.
	Done  *atomic.Int64
	Cores int
}

// Source passes every sample to take, and returns take's first error or its own.
type Source func(take func(engine.Sample) error) error

// Result is what the engines hold at the end.
type Result struct {
	Series  []*engine.Series // in the order in which they began
	Entered int64
}

// inFlight chunks wait between two stages, which evens out their pace.
const inFlight = 4

// Run takes all of a source. After an error of the source, it has given out what
// the samples until then have brought.
func Run(cfg engine.Config, source Source, o Options) (Result, error) {
	if len(cfg.Derived()) > 0 || o.Observe != nil {
		o.Cores = 1 // a derived series needs all its legs
	}
	team, err := newTeam(cfg, o)
	if err != nil {
		return Result{}, err
	}
	read, worked := make(chan *chunk, inFlight), make(chan *chunk, inFlight)
	in := newFeeder(read, len(team), cfg.WithDefaults().MaxSeries)
	var stages sync.WaitGroup
	stages.Go(func() {
		defer close(worked)
		for c := range read {
			team.work(c)
			worked <- c
		}
	})
	stages.Go(func() {
		for c := range worked {
			if in.failure() == nil {
				deliver(c.events, o.Sink)
				o.Done.Add(int64(len(c.samples)))
				in.fail(o.Failed())
			}
			c.recycle()
		}
	})
	err = in.feed(source)
	stages.Wait()
	if err = cmp.Or(in.failure(), err); err != nil {
		return Result{}, err
	}
	deliver(team.flush(), o.Sink)
	return team.result(), o.Failed()
}

// deliver gives out the events of several engines by their places in the input.
func deliver(events []event, to engine.Sink) {
	slices.SortStableFunc(events, func(a, b event) int { return cmp.Compare(a.place, b.place) })
	for _, e := range events {
		switch {
		case e.estimate != nil:
			to.Estimate(e.estimate)
		case e.alert != nil:
			to.Alert(*e.alert)
		default:
			to.Drop(*e.dropped, e.reason)
		}
	}
}
