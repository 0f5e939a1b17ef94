package daemon

import (
	"context"
	"errors"
	"time"

	"github.com/ouwatch/ouwatch/internal/cluster"
	"github.com/ouwatch/ouwatch/internal/config"
)

const outboxCapacity = 10_000

// outbox publishes alerts in order, each until JetStream has stored it, without
// making the engines wait for the answer.
type outbox struct {
	d     *daemon
	store *cluster.Cluster // nil: publish plainly
	queue chan letter
}

// letter is an alert, or else a request to hear when all before it are out.
type letter struct {
	w           *watch
	subject, id string
	data        []byte
	reached     chan struct{}
}

func (d *daemon) startOutbox(store *cluster.Cluster) *outbox {
	o := &outbox{d, store, make(chan letter, outboxCapacity)}
	d.background.Go(func() {
		for {
			select {
			case <-d.lasting.Done():
				return
			case l := <-o.queue:
				o.send(d.lasting, l)
			}
		}
	})
	return o
}

var errOutboxFull = errors.New("too many alerts are waiting for NATS")

// add queues an alert. If the queue is full, a durable watch waits. So does a
// core one while NATS is there to empty it.
func (o *outbox) add(l letter) error {
	if len(o.queue) == cap(o.queue) && !l.w.Durable && !o.d.conn.IsConnected() {
		return errOutboxFull
	}
	select {
	case o.queue <- l:
		return nil
	case <-o.d.lasting.Done():
		return errOutboxFull
	}
}

func (o *outbox) send(ctx context.Context, l letter) {
	if l.reached != nil {
		close(l.reached)
		return
	}
	var err error
	if o.store == nil {
		err = o.d.conn.Publish(l.subject, l.data)
	} else {
		err = o.d.retry(ctx, func() error { return o.storeOnce(ctx, l) })
	}
	if err != nil {
		l.w.unpublished(err)
	}
}

func (o *outbox) storeOnce(ctx context.Context, l letter) error {
	if !o.d.conn.IsConnected() { // or the attempts would pile up, and all go out later
		return errDisconnected
	}
	err := o.store.StoreAlert(ctx, l.subject, l.id, l.data)
	if err != nil {
		// The stream may be gone.
		if failed := o.store.KeepAlerts(ctx, config.AlertSubjects+">"); permanent(failed) {
			return failed
		}
	}
	return err
}

// flush waits until the alerts added so far are stored.
func (o *outbox) flush(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, 15*time.Second)
	defer cancel()
	reached := make(chan struct{})
	for queue := o.queue; ; {
		select {
		case queue <- letter{reached: reached}:
			queue = nil
		case <-reached:
			return nil
		case <-ctx.Done():
			return errors.New("alerts are still waiting to be stored")
		}
	}
}

// close gives the queued alerts their last chance.
func (o *outbox) close(ctx context.Context) {
	if o.d.conn.IsConnected() && ctx.Err() == nil {
		if err := o.flush(ctx); err != nil {
			o.d.Log.Warn("stopping with alerts unpublished", "error", err)
		}
	}
}
