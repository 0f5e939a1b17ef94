// Package notify delivers alerts over HTTP: as a JSON webhook, in Slack's
// format, and to Alertmanager's v2 API.
//
// Each receiver has its own bounded queue and goroutine, so a stalled one
// slows neither the caller nor the others. Delivery is in order, and an alert
// can arrive twice if an answer is lost.
package notify

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/incident"
	"github.com/ouwatch/ouwatch/internal/incident/deliver"
)

// Dispatcher hands alerts to the receivers. It is safe for concurrent use.
type Dispatcher struct {
	incidents *incident.Store
	receivers []*deliver.Receiver
}

// New starts delivering to the receivers. Dispatchers that follow each other,
// as on a reload, can be given the same registerer, and share its metrics.
func New(configs []Config, registerer prometheus.Registerer, log *slog.Logger) (*Dispatcher, error) {
	return start(configs, registerer, log, deliver.DefaultSchedule())
}

func start(configs []Config, registerer prometheus.Registerer, log *slog.Logger, s deliver.Schedule) (*Dispatcher, error) {
	if err := check(configs); err != nil {
		return nil, err
	}
	d := &Dispatcher{incidents: incident.NewStore()}
	sender, err := deliver.NewSender(s, d.incidents, registerer, log)
	if err != nil {
		return nil, err
	}
	for i, c := range configs {
		r := sender.Start(deliver.Config(c).WithDefaults(i))
		if d.receivers = append(d.receivers, r); c.Repeat > 0 {
			r.RemindFromMemory()
		}
	}
	return d, nil
}

// Send queues an alert for each receiver that wants it, and never waits. A
// full queue drops its oldest alert, and counts it. None wants a historical one.
func (d *Dispatcher) Send(a alerts.Alert) {
	d.incidents.Apply(a)
	for _, r := range d.receivers {
		r.Send(a)
	}
}

// Restore takes alerts that were firing before a restart, a reload or a
// takeover. Alertmanager is told that they still are; webhooks and Slack, which
// heard of them then, are not told again.
func (d *Dispatcher) Restore(firing []alerts.Alert) {
	d.incidents.Restore(firing)
	for _, r := range d.receivers {
		r.Renew()
	}
}

// Forget stops resending a series' firing alerts without resolving them, for
// when another process has taken the series over.
func (d *Dispatcher) Forget(watch, series string) {
	d.incidents.Release(watch, series)
}

// Close delivers what is queued, and stops. If ctx ends first, it drops and
// counts the rest, and returns an error. Firing alerts stay firing in
// Alertmanager for some minutes, which bridges a restart.
func (d *Dispatcher) Close(ctx context.Context) error {
	var closing sync.WaitGroup
	var lost atomic.Int64
	for _, r := range d.receivers {
		closing.Go(func() { lost.Add(int64(r.Close(ctx))) })
	}
	closing.Wait()
	if n := lost.Load(); n > 0 {
		return fmt.Errorf("%d notifications were not delivered before shutdown", n)
	}
	return nil
}
