package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/internal/store"
)

// watch runs one [[watch]] table. A reload that changes the table replaces it.
type watch struct {
	config.Watch
	d      *daemon
	log    *slog.Logger
	stats  *stats
	gauges gauges
	series engine.SeriesCount

	ctx    context.Context
	cancel context.CancelFunc
	done   chan struct{}

	group atomic.Pointer[store.Group] // nil outside a cluster

	// next is the watch that is to replace this one. It is set before cancel.
	next *watch
	// removed says that a reload has ended the watch for good.
	removed atomic.Bool
	// handover is what the watch before left, outside a cluster.
	handover handover

	mu         sync.Mutex
	partitions map[int]*partition // those at work
	servedAll  time.Time          // when they were last seen to be all of its share
}

// handover is what must pass directly from a watch to the one that replaces it.
type handover struct {
	subscription *subscription // still buffering, so that no message is missed
	parts        [][]byte      // the last checkpoint, if it could not be stored
}

// newWatch returns a watch that goes on with the counters of the one before, if any.
func (d *daemon) newWatch(cfg config.Watch, before *watch) *watch {
	w := &watch{Watch: cfg, d: d, log: d.Log.With("watch", cfg.Name), done: make(chan struct{}), partitions: map[int]*partition{}}
	w.ctx, w.cancel = context.WithCancel(d.lasting)
	w.gauges.limit = cfg.Limits.MaxMetricSeries
	if w.stats = newStats(); before != nil {
		w.stats, before.next = before.stats, w
	}
	return w
}

func (w *watch) start() {
	w.log.Info("watching", "subject", w.Subject, "durable", w.Durable)
	go func() {
		defer close(w.done)
		defer w.passOnHandover()
		if w.d.cfg.Cluster == nil {
			w.check(w.ctx, w.runPartition(w.ctx, 0, nil))
		} else {
			w.check(w.ctx, w.runShared())
		}
	}()
}

// nextSubscribes reports whether a watch that has been stopped is replaced by one that
// can go on with its subscription.
func (w *watch) nextSubscribes() bool {
	return w.d.cfg.Cluster == nil && w.next != nil && !w.next.Durable && w.next.Subject == w.Subject
}

// passOnHandover deals with a handover that the watch ended too soon to use.
func (w *watch) passOnHandover() {
	stopped := w.ctx.Err() != nil
	if stopped && w.next != nil && w.handover.parts != nil {
		w.next.handover.parts = w.handover.parts
	}
	switch s := w.handover.subscription; {
	case s == nil:
	case stopped && w.nextSubscribes():
		w.next.handover.subscription = s
	default:
		s.turn.Unlock()
		s.close()
	}
}

// check ends the daemon on an error, unless that came of being stopped.
func (w *watch) check(ctx context.Context, err error) {
	if err != nil && ctx.Err() == nil {
		w.d.fail(fmt.Errorf("watch %q: %w", w.Name, err))
	}
}

// shares returns the number of partitions. A core watch has one even in a
// cluster, or every member would publish its estimates. So has one with pairs,
// whose legs must meet.
func (w *watch) shares() int {
	if w.d.cfg.Cluster == nil || !w.Durable || len(w.Engine().Derived()) > 0 {
		return 1
	}
	return int(w.d.cfg.Cluster.Partitions)
}

// slotKey names a partition's checkpoints. Partitions of different counts hold
// different series, so they have different keys.
func (w *watch) slotKey(partition int) string {
	if w.shares() == 1 {
		return w.Name
	}
	return fmt.Sprintf("%s.%d-of-%d", w.Name, partition, w.shares())
}

func (w *watch) runShared() error {
	group, err := w.d.join(w.ctx, w.Name, w.shares())
	if err != nil {
		return err
	}
	w.group.Store(group)
	group.Run(w.ctx, func(ctx context.Context, number int, lease *store.Lease) {
		if err := w.runPartition(ctx, number, lease); !errors.Is(err, store.ErrFenced) {
			w.check(ctx, err)
		}
	})
	return nil
}

// activePartitions returns the partitions that this process is serving.
func (w *watch) activePartitions() []*partition {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Collect(maps.Values(w.partitions))
}

func (w *watch) register(p *partition) (unregister func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.partitions[p.number] = p
	return func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		delete(w.partitions, p.number)
	}
}
