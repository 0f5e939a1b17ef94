package daemon

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/internal/incident/deliver"
	"github.com/ouwatch/ouwatch/internal/store"
)

// courierTick is how often a courier looks at the outbox, and at its own place.
const courierTick = 250 * time.Millisecond

// courier brings one receiver its alerts from their stream, and stores how far it
// has got. In a cluster, the member that holds the receiver's lease does.
//
// A nil courier, which a receiver has if there is no stream, does nothing.
type courier struct {
	d   *daemon
	to  *receiver
	log *slog.Logger

	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup
	round   atomic.Pointer[round] // nil unless this process is delivering
}

func (d *daemon) newCourier(to *receiver) *courier {
	c := &courier{d: d, to: to, log: d.Log.With("receiver", to.Name)}
	c.ctx, c.cancel = context.WithCancel(d.lasting)
	return c
}

func (c *courier) start() {
	if c == nil {
		return
	}
	c.running.Go(func() {
		if c.d.cfg.Cluster == nil {
			c.serve(c.ctx, 0, nil)
			return
		}
		group, err := c.d.join(c.ctx, "notify/"+c.to.identity.ID, 1)
		if c.check(c.ctx, err); err == nil {
			group.Run(c.ctx, c.serve)
		}
	})
}

// check ends the daemon on an error, unless that came of being stopped.
func (c *courier) check(ctx context.Context, err error) {
	if err != nil && ctx.Err() == nil {
		c.d.fail(fmt.Errorf("receiver %q: %w", c.to.Name, err))
	}
}

func (c *courier) stop() {
	if c != nil {
		c.cancel()
		c.running.Wait()
	}
}

// finish stops once all that has been raised is delivered, or ctx ends. It reports
// which of the two.
func (c *courier) finish(ctx context.Context) bool {
	if c == nil {
		return true
	}
	defer c.stop()
	for r := c.round.Load(); r != nil && !r.finished(); r = c.round.Load() {
		if r.queue.Hurry(); !pause(ctx, 10*time.Millisecond) {
			return false
		}
	}
	return true
}

// trouble says why the receiver's alerts cannot be read, or is nil.
func (c *courier) trouble() error {
	if c == nil {
		return nil
	}
	if r := c.round.Load(); r != nil {
		return r.reader.Trouble()
	}
	return nil
}

// serve delivers from the stored place on, until ctx ends.
func (c *courier) serve(ctx context.Context, _ int, lease *store.Lease) {
	d, id := c.d, c.to.identity.ID
	r := &round{courier: c, early: map[string]bool{}, settled: make(chan struct{}, 1)}
	if err := d.retry(ctx, func() (err error) {
		r.delivered, err = d.cluster.Place(ctx, d.receivers.stream, id)
		return err
	}); err != nil {
		c.check(ctx, err)
		return
	}
	r.saved = r.delivered
	feed := store.Feed{Watch: "receiver " + id, Subject: config.AlertSubjects + ">", Stream: d.receivers.stream}
	r.reader = d.cluster.NewReader(feed, 0, r.delivered, &r.losses, c.log)
	r.queue = c.to.Follow(ctx, func() bool { return lease == nil || lease.Valid() })
	c.round.Store(r)
	defer c.round.Store(nil)

	var workers sync.WaitGroup
	workers.Go(func() { r.reader.Run(ctx, r.take) })
	if lease == nil { // in a cluster, other members' alerts would be overtaken
		workers.Go(func() { r.keepTakingEarly(ctx) })
	}
	r.keepSaving(ctx)
	workers.Wait()
	r.queue.Wait()
	if err := r.save(d.lasting); err != nil {
		c.log.Warn("cannot store how far the receiver has got, so it may get some alerts again", "error", err)
	}
}

// round is one spell of a courier's work.
type round struct {
	*courier
	reader *store.Reader
	losses store.Losses
	queue  *deliver.Queue

	taking   sync.Mutex      // held while alerts are put in the queue
	early    map[string]bool // the ids of those taken before they were stored
	upToDate atomic.Bool     // the reader has been at the stream's end

	mu        sync.Mutex
	unsettled int            // alerts in the queue
	delivered store.Position // all before it are settled
	settled   chan struct{}  // asks for it to be saved
	saved     store.Position
}

// take queues a stored alert, if it is for the receiver.
func (r *round) take(m store.Message) {
	var a alerts.Alert
	if !m.IsFor(r.to.identity.ID) || json.Unmarshal(m.Data, &a) != nil {
		return
	}
	r.taking.Lock()
	defer r.taking.Unlock()
	if r.early[a.ID] {
		delete(r.early, a.ID)
		return
	}
	at := r.reader.Position()
	at.Mark, at.Stored = m.Mark, m.Stored
	r.put(a, time.Unix(0, m.Stored), at)
}

// put queues an alert, after which the receiver will have reached a position.
func (r *round) put(a alerts.Alert, raisedAt time.Time, reached store.Position) {
	if !r.to.Wants(a) {
		return
	}
	r.mu.Lock()
	r.unsettled++
	r.mu.Unlock()
	r.queue.Put(a, raisedAt, func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.unsettled--
		r.reach(reached)
		select {
		case r.settled <- struct{}{}:
		default:
		}
	})
}

// reach needs the lock.
func (r *round) reach(p store.Position) {
	if p.Mark > r.delivered.Mark {
		r.delivered = p
	}
}

// keepTakingEarly takes alerts straight from the outbox while they cannot be
// stored, as that is when somebody needs to be paged.
func (r *round) keepTakingEarly(ctx context.Context) {
	for pause(ctx, courierTick) {
		r.taking.Lock()
		if b := r.d.outbox.backlog(); r.hasRead(b) { // or they would overtake stored ones
			for _, l := range r.untaken(b) {
				var a alerts.Alert
				if r.early[l.ID] = true; json.Unmarshal(l.Data, &a) == nil {
					r.put(a, l.raisedAt, store.Position{})
				}
			}
		}
		r.taking.Unlock()
	}
}

// untaken needs the lock on taking.
func (r *round) untaken(b backlog) []letter {
	return slices.DeleteFunc(b.stuck, func(l letter) bool {
		return r.early[l.ID] || !slices.Contains(l.Receivers, r.to.identity.ID)
	})
}

// hasRead reports whether the reader has had all that was stored before a backlog.
func (r *round) hasRead(b backlog) bool {
	if r.reader.Live() && r.reader.Lag() == 0 {
		r.upToDate.Store(true)
	}
	return r.upToDate.Load() && r.reader.Position().Mark.Sequence() >= b.lastStored
}

// finished reports whether every alert so far is settled.
func (r *round) finished() bool {
	if !r.taking.TryLock() {
		return false
	}
	defer r.taking.Unlock()
	b := r.d.outbox.backlog()
	allTaken := r.hasRead(b) && len(b.stuck) == b.waiting && len(r.untaken(b)) == 0
	r.mu.Lock()
	defer r.mu.Unlock()
	return allTaken && r.unsettled == 0
}

// keepSaving stores the place after each delivery. A failure holds up no page: it
// only widens what a crash would repeat.
func (r *round) keepSaving(ctx context.Context) {
	ticker := time.NewTicker(courierTick)
	defer ticker.Stop()
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-ticker.C:
		case <-r.settled:
		}
		r.to.Expired(int(r.losses.Removed.Swap(0)))
		_ = r.save(ctx)
	}
}

func (r *round) save(ctx context.Context) error {
	read := r.reader.Position()
	r.mu.Lock()
	if r.unsettled == 0 { // so all that was read has been settled or passed over
		r.reach(read)
	}
	at := r.delivered
	r.mu.Unlock()
	if at == r.saved {
		return nil
	}
	if !r.d.conn.IsConnected() {
		return errDisconnected
	}
	err := r.d.cluster.SavePlace(ctx, r.to.identity.ID, at)
	if err == nil {
		r.saved = at
	}
	return err
}
