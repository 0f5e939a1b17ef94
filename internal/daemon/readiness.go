package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/internal/base/wait"
	"github.com/ouwatch/ouwatch/internal/config"
)

const (
	// probeInterval is how often the server is asked to store something.
	probeInterval = 5 * time.Second
	// takeoverTime is how long a member may take to serve a partition that falls
	// to it: the lease of a dead owner, and the loading of a checkpoint.
	takeoverTime = leaseTTL + 10*time.Second
)

// A stall is why a watch cannot do one part of its work, or has no error.
type stall struct {
	activity string // the label in ouwatch_stalled
	err      error
}

var errNotSubscribed = errors.New("it is not subscribed")

var errWriteFailed = errors.New("the embedded server has failed to write: make room on the disk of state.dir")

// storeTrouble says why the server is known not to store, or is nil.
func (d *daemon) storeTrouble() error {
	if d.server != nil && d.server.WriteFailed() {
		return errWriteFailed
	}
	return cmp.Or(d.probeTrouble.Err(), d.alertLog.Trouble())
}

// stalls returns the state of each activity of the watch.
func (w *watch) stalls() []stall {
	var read, checkpoint error
	write := w.d.storeTrouble()
	for _, p := range w.activePartitions() {
		read = cmp.Or(read, p.source.trouble())
		write = cmp.Or(p.source.unwritable(), write)
		checkpoint = cmp.Or(checkpoint, p.saveTrouble.Err())
	}
	if group := w.group.Load(); group != nil {
		read = cmp.Or(read, group.Trouble())
	}
	if !w.subscribed() {
		read = cmp.Or(read, w.d.waitingFor(), errNotSubscribed)
	}
	return []stall{{"read", read}, {"store", write}, {"checkpoint", checkpoint}}
}

// stalled returns the first of the watch's stalls, or nil.
func (w *watch) stalled() error {
	for _, s := range w.stalls() {
		if s.err != nil {
			return fmt.Errorf("the watch %s cannot %s: %w", w.Name, s.activity, s.err)
		}
	}
	return nil
}

// subscribed reports whether the watch serves all that falls to it. In a cluster
// it stays so while partitions move, as their messages wait in the stream.
func (w *watch) subscribed() bool {
	wanted, known := []int{0}, w.d.cfg.Cluster == nil
	group := w.group.Load()
	if group != nil {
		wanted, known = group.Assigned()
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if known && !slices.ContainsFunc(wanted, func(n int) bool { return w.partitions[n] == nil || !w.partitions[n].source.live() }) {
		w.servedAll = time.Now()
		return true
	}
	return group != nil && time.Since(w.servedAll) < takeoverTime
}

// unready says why a message published now might not be processed, or is nil.
func (d *daemon) unready() error {
	switch phase := d.phase.Load(); {
	case phase == stopping:
		return errors.New("stopping")
	case phase == starting && d.waitingFor() != nil:
		return fmt.Errorf("waiting for NATS: %w", d.waitingFor())
	case phase == starting || !d.conn.IsConnected():
		return errors.New("waiting for NATS")
	}
	for _, w := range *d.watches.Load() {
		if err := w.stalled(); err != nil {
			return err
		}
	}
	for _, r := range d.receivers.all() {
		if err := r.cursor.Trouble(); err != nil {
			return fmt.Errorf("the alerts for the receiver %s cannot be read: %w", r.Config().Name, err)
		}
	}
	return nil
}

// serve announces readiness, logs its loss and applies reloads, until ctx ends. A
// refusal that keeps the daemon from ever being ready ends it.
func (d *daemon) serve(ctx context.Context) {
	poll := time.NewTicker(5 * time.Millisecond)
	defer poll.Stop()
	announced, complained := false, false
	for ctx.Err() == nil {
		var cfg *config.Config
		select {
		case <-ctx.Done():
			return
		case cfg = <-d.Reload:
			d.reload(ctx, cfg)
			continue
		case err := <-d.Refused:
			d.noteReload(err)
			continue
		case <-poll.C:
		}
		switch err := d.unready(); {
		case !announced && err == nil:
			announced = true
			poll.Reset(time.Second)
			d.announce()
		case !announced && permanent(err):
			d.fail(err)
		case announced && err != nil && !errors.Is(err, errNotSubscribed) && !complained:
			complained = true
			d.Log.Warn("not ready", "reason", err)
		case err == nil && complained:
			complained = false
			d.Log.Info("ready again")
		}
	}
}

func (d *daemon) announce() {
	where := []any{"http", d.addresses.HTTP, "nats", d.addresses.NATS}
	if d.addresses.MQTT != "" {
		where = append(where, "mqtt", d.addresses.MQTT)
	}
	d.Log.Info("ready", where...)
	if d.Ready != nil {
		d.Ready(d.addresses)
	}
}

// keepProbing notices a server that stores nothing, even while no feed is heard.
func (d *daemon) keepProbing(ctx context.Context) {
	for delay := probeInterval; wait.For(ctx, delay); {
		if !d.conn.IsConnected() {
			continue
		}
		err := d.cluster.Probe(ctx)
		d.probeTrouble.Note(err)
		if delay = probeInterval; err != nil {
			delay = retryWait
		}
	}
}
