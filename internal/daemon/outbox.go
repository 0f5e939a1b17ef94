package daemon

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/internal/store"
)

const (
	outboxCapacity = 10_000
	// flushTime is how long a checkpoint or a shutdown waits for alerts to be stored.
	flushTime = 15 * time.Second
	// blindRetry is the time between attempts while the server fails a probe.
	// Subscribers hear every attempt, so hopeless ones are few.
	blindRetry = 30 * time.Second
)

// outbox publishes alerts in order, each until JetStream has stored it, without
// making the engines wait for the answer. While that fails, the alerts that wait
// are announced to subscribers, and couriers take them from here.
type outbox struct {
	d       *daemon
	store   *store.Cluster // nil: publish plainly
	trouble store.Trouble

	mu         sync.Mutex
	changed    chan struct{} // closed and replaced when a letter comes or goes
	waiting    []letter
	heard      int    // how many of those subscribers have had
	finished   uint64 // letters that have left
	failing    bool
	lastStored uint64 // the sequence number of the latest
}

// letter is an alert on its way to the stream.
type letter struct {
	store.Alert
	w        *watch
	raisedAt time.Time
}

func (d *daemon) startOutbox(store *store.Cluster) *outbox {
	o := &outbox{d: d, store: store, changed: make(chan struct{})}
	d.background.Go(func() {
		for o.lockWhen(d.lasting, func() bool { return len(o.waiting) > 0 }) {
			l := o.waiting[0]
			o.mu.Unlock()
			if !o.send(d.lasting, l) {
				return
			}
		}
	})
	return o
}

// lockWhen takes the lock once a condition holds, or reports that ctx ended first.
func (o *outbox) lockWhen(ctx context.Context, holds func() bool) bool {
	for {
		o.mu.Lock()
		if holds() {
			return true
		}
		changed := o.changed
		o.mu.Unlock()
		select {
		case <-changed:
		case <-ctx.Done():
			return false
		}
	}
}

func (o *outbox) unlockChanged() {
	close(o.changed)
	o.changed = make(chan struct{})
	o.mu.Unlock()
}

var errOutboxFull = errors.New("too many alerts are waiting for NATS")

// add queues an alert. If the queue is full, a durable watch waits. So does a
// core one while NATS is there to empty it.
func (o *outbox) add(l letter) error {
	if !o.lockWhen(o.d.lasting, func() bool { return len(o.waiting) < outboxCapacity || o.failing && !l.w.Durable }) {
		return errOutboxFull
	}
	defer o.unlockChanged()
	if len(o.waiting) >= outboxCapacity {
		_ = o.store.AnnounceAlert(l.Alert) // the caller counts a failure either way
		return errOutboxFull
	}
	if o.waiting = append(o.waiting, l); o.failing {
		o.announce()
	}
	return nil
}

// announce gives subscribers the alerts that are waiting. It needs the lock.
func (o *outbox) announce() {
	for o.heard < len(o.waiting) && o.d.conn.IsConnected() && o.store.AnnounceAlert(o.waiting[o.heard].Alert) == nil {
		o.heard++
	}
}

// send publishes the first letter and takes it out, unless ctx ends first.
func (o *outbox) send(ctx context.Context, l letter) bool {
	var sequence uint64
	var err error
	if o.store == nil {
		err = o.d.conn.Publish(l.Subject, l.Data)
	} else if sequence, err = o.keepStoring(ctx, l); err != nil && ctx.Err() != nil {
		return false
	}
	if err != nil {
		l.w.unpublished(err)
		o.d.receivers.sendUnstored(l)
	}
	o.trouble.Note(nil)
	o.mu.Lock()
	defer o.unlockChanged()
	o.waiting[0] = letter{}
	o.waiting, o.heard, o.failing = o.waiting[1:], max(o.heard-1, 0), false
	if o.finished++; sequence != 0 {
		o.lastStored = sequence
	}
	return true
}

func (o *outbox) keepStoring(ctx context.Context, l letter) (sequence uint64, err error) {
	var tried time.Time
	err = o.d.retry(ctx, func() (err error) {
		defer func() { o.noteFailure(err, !tried.IsZero()) }()
		if !o.d.conn.IsConnected() { // or the attempts would pile up, and all go out later
			return errDisconnected
		}
		if !tried.IsZero() {
			if err := o.mend(ctx); err != nil && time.Since(tried) < blindRetry {
				return errors.New(err.Error()) // no refusal here is the alert's own
			}
		}
		tried = time.Now()
		sequence, err = o.store.StoreAlert(ctx, l.Alert)
		return err
	})
	return sequence, err
}

// mend makes the stream again if it is gone, and checks that the server stores.
func (o *outbox) mend(ctx context.Context) error {
	if _, err := o.store.KeepAlerts(ctx, config.AlertSubjects+">"); err != nil {
		return err
	}
	return o.store.Probe(ctx)
}

func (o *outbox) noteFailure(err error, firstIsHeard bool) {
	if err == nil || permanent(err) {
		return
	}
	o.trouble.Note(err)
	o.mu.Lock()
	defer o.unlockChanged()
	if o.failing = true; firstIsHeard {
		o.heard = max(o.heard, 1)
	}
	o.announce()
}

// backlog is what an outbox holds at one moment.
type backlog struct {
	waiting    int
	stuck      []letter // all that are waiting, if the first has failed
	lastStored uint64
}

func (o *outbox) backlog() backlog {
	o.mu.Lock()
	defer o.mu.Unlock()
	b := backlog{waiting: len(o.waiting), lastStored: o.lastStored}
	if o.failing {
		b.stuck = slices.Clone(o.waiting)
	}
	return b
}

// flush waits until the alerts added so far are stored.
func (o *outbox) flush(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, flushTime)
	defer cancel()
	o.mu.Lock()
	added := o.finished + uint64(len(o.waiting))
	o.mu.Unlock()
	if !o.lockWhen(ctx, func() bool { return o.finished >= added }) {
		return errors.New("alerts are still waiting to be stored")
	}
	o.mu.Unlock()
	return nil
}

// close gives the queued alerts their last chance.
func (o *outbox) close(ctx context.Context) {
	if o.d.conn.IsConnected() && ctx.Err() == nil {
		if err := o.flush(ctx); err != nil {
			o.d.Log.Warn("stopping with alerts unpublished", "error", err)
		}
	}
}
