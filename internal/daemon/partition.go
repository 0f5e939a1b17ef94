package daemon

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"log/slog"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/base/wait"
	"github.com/ouwatch/ouwatch/internal/store"
)

// partition is a set of series that have one source and one checkpoint.
type partition struct {
	w       *watch
	number  int
	log     *slog.Logger
	lease   *store.Lease // nil outside a cluster
	slot    *store.Slot  // nil without JetStream
	history storedHistory
	rows    historyRows
	source  source
	intake  *intake
	lanes   []*lane
	derived []engine.Derived
	seed    maphash.Seed

	legs         map[string][]int // see findLegs
	flowingSince time.Time        // see reportMissingLegs
	legsReported bool

	changed     atomic.Bool   // since the last checkpoint began
	alerted     chan struct{} // asks for an early checkpoint
	alertLost   atomic.Bool   // an alert was lost, so no checkpoint may pass it
	saveTrouble store.Trouble // of the checkpoints

	saveRequests chan saveRequest
	saverDone    chan struct{}
}

// source feeds a partition's intake.
type source interface {
	// run delivers messages until ctx ends, and none after it has returned.
	run(ctx context.Context)
	live() bool
	// trouble says why messages have not been getting through, or is nil.
	trouble() error
	// unwritable says why its stream stores no messages, or is nil.
	unwritable() error
	// lag returns the number of messages that are waiting.
	lag() uint64
	// position returns a point up to which every message has been delivered.
	position() store.Position
}

// runPartition restores a partition, serves it until ctx ends, and saves it.
func (w *watch) runPartition(ctx context.Context, number int, lease *store.Lease) error {
	p, err := w.newPartition(number, lease)
	if err != nil {
		return err
	}
	defer p.close()
	from, err := p.restore(ctx)
	if err != nil {
		return err
	}
	p.restoreHistory(ctx)
	if w.Durable {
		p.source = p.newReader(from)
	} else if p.source, err = p.subscribe(); err != nil {
		return err
	}
	w.d.receivers.renew()
	defer w.register(p)()

	err = p.serve(ctx)
	if errors.Is(err, store.ErrFenced) && lease == nil {
		return fmt.Errorf("%w, so two are running this watch: add [cluster] to share it, or rename one", err)
	}
	if errors.Is(err, store.ErrFenced) || errors.Is(err, store.ErrLeaseLost) {
		p.log.Warn("gave up the partition", "reason", err)
		return store.ErrFenced
	}
	if w.removed.Load() {
		for _, l := range p.lanes {
			l.withEngine(l.engine.ResolveIncidents)
		}
	}
	p.saveLast()
	return nil
}

func (w *watch) newPartition(number int, lease *store.Lease) (p *partition, err error) {
	p = &partition{w: w, number: number, log: w.log, lease: lease, seed: maphash.MakeSeed(), alerted: make(chan struct{}, 1)}
	p.saveRequests, p.saverDone = make(chan saveRequest), make(chan struct{})
	if lease != nil {
		p.log = w.log.With("partition", number)
	}
	p.derived = w.Engine().Derived()
	p.lanes = make([]*lane, max(runtime.GOMAXPROCS(0)/w.shares(), 1))
	if slices.ContainsFunc(p.derived, func(d engine.Derived) bool { return d.Together }) {
		p.lanes = p.lanes[:1]
	}
	for i := range p.lanes {
		if p.lanes[i], err = newLane(p); err != nil {
			return nil, err
		}
	}
	p.legs = p.findLegs()
	p.intake, err = newIntake(p)
	return p, err
}

// laneOf returns the index of a series' lane.
func (p *partition) laneOf(series string) int {
	return int((maphash.String(p.seed, series) >> 32) * uint64(len(p.lanes)) >> 32)
}

// names lists the partition's series.
func (p *partition) names() (names []string) {
	for _, l := range p.lanes {
		names = append(names, l.names()...)
	}
	return names
}

// serve runs the partition's goroutines, and returns why they have ended.
func (p *partition) serve(ctx context.Context) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var lanes, others sync.WaitGroup
	for _, l := range p.lanes {
		lanes.Go(func() { l.run(ctx) })
	}
	others.Go(func() { p.keepTime(ctx) })
	others.Go(func() { p.keepIncidentsCurrent(ctx) })
	others.Go(func() {
		if err := p.keepSaving(ctx); err != nil {
			stop(err)
		}
	})
	p.source.run(ctx)
	others.Wait()
	for _, l := range p.lanes {
		l.finish()
	}
	lanes.Wait()
	return context.Cause(ctx)
}

// mayWork reports whether what the engines give out now would be ours to
// publish, and would get out. A durable watch can afford to wait for that.
func (p *partition) mayWork() bool {
	return (p.lease == nil || p.lease.Valid()) && (!p.w.Durable || p.w.d.conn.IsConnected())
}

// superseded reports whether ctx ended because another process has the partition.
func superseded(ctx context.Context) bool {
	cause := context.Cause(ctx)
	return errors.Is(cause, store.ErrLeaseLost) || errors.Is(cause, store.ErrFenced)
}

// keepTime passes the time to the engines, but only while silence is the feed's
// own: not when the source is behind, nor just after this process was frozen.
func (p *partition) keepTime(ctx context.Context) {
	const tick = 500 * time.Millisecond
	for before, handled := time.Now(), uint64(0); wait.For(ctx, tick); before = time.Now() {
		now, total := time.Now(), p.intake.messages.Load()
		behind := p.source.lag() > total-handled
		if handled = total; behind || now.Sub(before) > 4*tick || !p.mayWork() || !p.source.live() {
			continue
		}
		p.reportMissingLegs(now)
		for _, l := range p.lanes {
			l.withEngineCaughtUp(func() { l.advance(now) })
		}
	}
}

// keepIncidentsCurrent brings the numbers of open incidents up to date, and the samples
// that have followed their alerts.
func (p *partition) keepIncidentsCurrent(ctx context.Context) {
	for wait.For(ctx, time.Second) {
		for _, l := range p.lanes {
			l.withEngine(func() {
				l.updateIncidents()
				l.recorder.Advance(time.Now())
			})
		}
	}
}

// close forgets every series.
func (p *partition) close() {
	for _, l := range p.lanes {
		l.withEngine(func() {
			l.engine.Close()
			l.restored = nil
		})
	}
}
