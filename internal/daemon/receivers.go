package daemon

import (
	"context"
	"encoding/json"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/internal/incident/deliver"
	"github.com/ouwatch/ouwatch/internal/store"
)

// partingTime is how long a receiver gets for what is waiting, at a shutdown or
// when a reload removes it.
const partingTime = 5 * time.Second

// receivers are the [[notify]] tables now in force.
type receivers struct {
	sender  *deliver.Sender
	stream  string   // from which they get their alerts; empty if from memory
	watches []string // those of the config that they came with

	mu   sync.RWMutex
	list []*receiver // replaced whole
	ids  []string    // of the list
}

type receiver struct {
	*deliver.Receiver
	identity store.Receiver
	courier  *courier // nil if its alerts come from memory
}

// setReceivers puts a config's receivers in force. An unchanged one is not
// touched, and a changed one keeps what is waiting for it.
func (d *daemon) setReceivers(ctx context.Context, cfg *config.Config) error {
	rs := &d.receivers
	configs := make([]deliver.Config, len(cfg.Notify))
	for i, c := range cfg.Notify {
		configs[i] = deliver.Config(c).WithDefaults(i)
	}
	identities, err := d.identify(ctx, configs, cfg.WatchNames())
	if err != nil {
		return err
	}

	rs.mu.Lock()
	ending := slices.Clone(rs.list)
	var fresh, replaced []*receiver
	rs.list, rs.ids = nil, nil
	for i, c := range configs {
		var before *receiver
		if j := slices.IndexFunc(ending, func(r *receiver) bool { return r.identity.ID == identities[i].ID }); j >= 0 {
			before = ending[j]
			ending = slices.Delete(ending, j, j+1)
		}
		r := before
		if before == nil || !reflect.DeepEqual(before.Config, c) {
			r = &receiver{Receiver: rs.sender.Start(c), identity: identities[i]}
			if fresh = append(fresh, r); rs.stream != "" {
				r.courier = d.newCourier(r)
			}
			if before != nil {
				before.HandOver(r.Receiver)
				replaced = append(replaced, before)
			}
		}
		rs.list, rs.ids = append(rs.list, r), append(rs.ids, r.identity.ID)
	}
	rs.mu.Unlock()

	for _, r := range replaced {
		r.courier.stop()
	}
	for _, r := range fresh {
		r.courier.start()
	}
	for _, r := range ending {
		d.parting.Go(func() {
			if d.closeReceiver(r); r.courier != nil {
				d.cluster.DropPlace(d.lasting, r.identity.ID)
			}
		})
	}
	if len(fresh) > 0 {
		for _, w := range *d.watches.Load() {
			for _, p := range w.atWork() {
				p.resumeIncidents()
			}
		}
	}
	return nil
}

// identify gives receivers their ids, which are stored if their alerts are.
func (d *daemon) identify(ctx context.Context, configs []deliver.Config, watches []string) (identities []store.Receiver, err error) {
	rs := &d.receivers
	var wanted, known []store.Receiver
	for _, c := range configs {
		wanted = append(wanted, store.Receiver{Name: c.Name, Address: c.Address(), Watches: watches})
	}
	for _, r := range rs.all() {
		known = append(known, r.identity)
	}
	identities = store.Identify(wanted, known, known)
	same := slices.Equal(watches, rs.watches) && slices.EqualFunc(identities, known, func(a, b store.Receiver) bool {
		return a.Name == b.Name && a.Address == b.Address
	})
	if rs.stream != "" && !same {
		err = d.retry(ctx, func() (err error) {
			identities, err = d.cluster.Enrol(ctx, rs.stream, slices.Concat(watches, rs.watches), wanted)
			return err
		})
	}
	if err == nil {
		rs.watches = watches
	}
	return identities, err
}

func (rs *receivers) all() []*receiver {
	rs.mu.RLock()
	defer rs.mu.RUnlock()
	return rs.list
}

// take hears of an alert as it is raised. It returns the ids of the receivers
// that are to get it from the stream.
func (rs *receivers) take(a alerts.Alert) (ids []string) {
	rs.mu.RLock()
	defer rs.mu.RUnlock()
	for _, r := range rs.list {
		if r.courier == nil {
			r.Send(a)
		} else {
			r.Track(a)
			ids = rs.ids
		}
	}
	return ids
}

// sendUnstored delivers from memory an alert that will never be in the stream.
func (rs *receivers) sendUnstored(l letter) {
	var a alerts.Alert
	if json.Unmarshal(l.Data, &a) != nil {
		return
	}
	rs.mu.RLock()
	defer rs.mu.RUnlock()
	for _, r := range rs.list {
		if slices.Contains(l.Receivers, r.identity.ID) {
			r.Send(a)
		}
	}
}

func (rs *receivers) restore(firing []alerts.Alert) {
	for _, r := range rs.all() {
		r.Restore(firing)
	}
}

func (rs *receivers) forget(watch, series string) {
	for _, r := range rs.all() {
		r.Forget(watch, series)
	}
}

// closeReceivers gives all of them, side by side, their time to take what waits.
func (d *daemon) closeReceivers() {
	for _, r := range d.receivers.all() {
		d.parting.Go(func() { d.closeReceiver(r) })
	}
	d.parting.Wait()
}

func (d *daemon) closeReceiver(r *receiver) {
	ctx, cancel := context.WithTimeout(d.lasting, partingTime)
	defer cancel()
	if !r.courier.finish(ctx) {
		d.Log.Warn("a receiver has not yet had all of its alerts, which stay in their stream", "receiver", r.Name)
	}
	if lost := r.Close(ctx); lost > 0 {
		d.Log.Warn("some alerts did not reach their receiver", "receiver", r.Name, "alerts", lost)
	}
}
