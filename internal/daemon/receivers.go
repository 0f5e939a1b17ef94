package daemon

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/internal/incident/alertlog"
	"github.com/ouwatch/ouwatch/internal/incident/deliver"
	"github.com/ouwatch/ouwatch/internal/store"
	"github.com/ouwatch/ouwatch/internal/web"
)

// closingTime is how long a receiver gets for what is waiting, at a shutdown or
// when a reload removes it.
const closingTime = 5 * time.Second

// receivers are the [[notify]] tables now in force.
type receivers struct {
	sender  *deliver.Sender
	known   []store.Receiver // the identities of the list
	watches []string         // those of the config that they came with
	list    atomic.Pointer[[]*receiver]
	closing sync.WaitGroup // those that are taking their last alerts
}

// receiver is one of them, with its way through the alert log.
type receiver struct {
	*deliver.Receiver
	id     string
	cursor *alertlog.Cursor
	stop   context.CancelFunc // of the cursor
	done   chan struct{}
}

func (rs *receivers) all() []*receiver {
	if list := rs.list.Load(); list != nil {
		return *list
	}
	return nil
}

// setReceivers puts a config's receivers in force. A changed one keeps what is
// waiting for it.
func (d *daemon) setReceivers(ctx context.Context, cfg *config.Config) error {
	configs := make([]deliver.Config, len(cfg.Notify))
	for i, c := range cfg.Notify {
		configs[i] = deliver.Config(c).WithDefaults(i)
	}
	identities, err := d.identify(ctx, configs, cfg.WatchNames())
	if err != nil {
		return err
	}
	removed := slices.Clone(d.receivers.all())
	list, cursors := make([]*receiver, len(configs)), make([]*alertlog.Cursor, len(configs))
	for i, c := range configs {
		if j := slices.IndexFunc(removed, func(r *receiver) bool { return r.id == identities[i].ID }); j >= 0 {
			list[i] = removed[j]
			removed = slices.Delete(removed, j, j+1)
			list[i].Configure(c)
		} else {
			list[i] = d.startReceiver(identities[i].ID, c)
		}
		cursors[i] = list[i].cursor
	}
	d.alertLog.SetCursors(cursors)
	d.receivers.list.Store(&list)
	for _, r := range removed {
		d.receivers.closing.Go(func() {
			if d.closeReceiver(r); d.alertLog.Stream != "" {
				d.cluster.DropPlace(d.lasting, r.id)
			}
		})
	}
	return nil
}

// identify gives receivers their ids, which are stored if their alerts are.
func (d *daemon) identify(ctx context.Context, configs []deliver.Config, watches []string) (identities []store.Receiver, err error) {
	rs := &d.receivers
	var wanted []store.Receiver
	for _, c := range configs {
		wanted = append(wanted, store.Receiver{Name: c.Name, Address: c.Address(), Watches: watches})
	}
	identities = store.Identify(wanted, rs.known, rs.known)
	same := slices.Equal(watches, rs.watches) && slices.EqualFunc(identities, rs.known, func(a, b store.Receiver) bool {
		return a.Name == b.Name && a.Address == b.Address
	})
	if stream := d.alertLog.Stream; stream != "" && !same {
		err = d.retry(ctx, func() (err error) {
			identities, err = d.cluster.Enrol(ctx, stream, slices.Concat(watches, rs.watches), wanted)
			return err
		})
	}
	if err == nil {
		rs.known, rs.watches = identities, watches
	}
	return identities, err
}

func (d *daemon) startReceiver(id string, c deliver.Config) *receiver {
	ctx, stop := context.WithCancel(d.lasting)
	r := &receiver{Receiver: d.receivers.sender.Start(c), id: id, stop: stop, done: make(chan struct{})}
	r.cursor = d.alertLog.NewCursor(id, r.Receiver)
	check := func(ctx context.Context, err error) {
		if err != nil && ctx.Err() == nil {
			d.fail(fmt.Errorf("receiver %q: %w", c.Name, err))
		}
	}
	go func() {
		defer close(r.done)
		if d.cfg.Cluster == nil || d.alertLog.Stream == "" {
			check(ctx, r.cursor.Run(ctx, nil))
			return
		}
		group, err := d.join(ctx, "notify/"+id, 1)
		if check(ctx, err); err == nil {
			group.Run(ctx, func(ctx context.Context, _ int, lease *store.Lease) { check(ctx, r.cursor.Run(ctx, lease)) })
		}
	}()
	return r
}

func (d *daemon) receiverStatus() []web.ReceiverStatus {
	list := []web.ReceiverStatus{}
	for _, r := range d.receivers.all() {
		c, now := r.Config(), r.Status()
		s := web.ReceiverStatus{Name: c.Name, Kind: c.Kind, State: web.ReceiverOK, Error: now.Failure, Since: now.Since.UTC(), Queued: now.Queued}
		if s.Error != "" {
			s.State = web.ReceiverFailing
		} else if d.cfg.Cluster != nil && !r.cursor.Active() {
			s.State = web.ReceiverStandby
		}
		if !now.Oldest.IsZero() {
			s.Delay = max(time.Since(now.Oldest).Seconds(), 0)
		}
		list = append(list, s)
	}
	return list
}

// renew has each Alertmanager told what is firing.
func (rs *receivers) renew() {
	for _, r := range rs.all() {
		r.Renew()
	}
}

// closeReceivers gives all of them, side by side, their time to take what waits.
func (d *daemon) closeReceivers() {
	for _, r := range d.receivers.all() {
		d.receivers.closing.Go(func() { d.closeReceiver(r) })
	}
	d.receivers.closing.Wait()
}

func (d *daemon) closeReceiver(r *receiver) {
	ctx, cancel := context.WithTimeout(d.lasting, closingTime)
	defer cancel()
	log := d.Log.With("receiver", r.Config().Name)
	if !r.cursor.Drain(ctx) {
		log.Warn("a receiver has not yet had all of its alerts, which stay in their stream")
	}
	r.stop()
	<-r.done
	if lost := r.Close(ctx); lost > 0 {
		log.Warn("some alerts did not reach their receiver", "alerts", lost)
	}
}
