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
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/ouwatch/ouwatch/alerts"
)

// schedule holds the waiting times, which tests shorten.
type schedule struct {
	firstRetry, longestRetry time.Duration
	attempts                 int
	resend                   time.Duration // of firing alerts, to Alertmanager
}

// Dispatcher hands alerts to the receivers. It is safe for concurrent use.
type Dispatcher struct {
	receivers []*receiver
	abort     context.CancelFunc
	running   sync.WaitGroup

	mu     sync.Mutex // guards closed, and sends on the receivers' queues
	closed bool
}

// New starts delivering to the receivers. Dispatchers that follow each other,
// as on a reload, can be given the same registerer, and share its metrics.
func New(configs []Config, registerer prometheus.Registerer, log *slog.Logger) (*Dispatcher, error) {
	// Fifteen attempts span four to five minutes: a receiver's restart.
	return start(configs, registerer, log, schedule{500 * time.Millisecond, 30 * time.Second, 15, time.Minute})
}

func start(configs []Config, registerer prometheus.Registerer, log *slog.Logger, s schedule) (*Dispatcher, error) {
	if err := check(configs); err != nil {
		return nil, err
	}
	all, err := registerMetrics(registerer)
	if err != nil {
		return nil, fmt.Errorf("registering the delivery metrics: %w", err)
	}
	ctx, abort := context.WithCancel(context.Background())
	d := &Dispatcher{abort: abort}
	for i, c := range configs {
		r := newReceiver(c.withDefaults(i), s, all, log)
		d.receivers = append(d.receivers, r)
		d.running.Go(func() { r.run(ctx) })
	}
	return d, nil
}

// Send queues an alert for each receiver that wants it, and never waits. A
// full queue drops its oldest alert, and counts it.
func (d *Dispatcher) Send(a alerts.Alert) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, r := range d.receivers {
		switch {
		case !r.wants(a):
		case d.closed:
			r.metrics.dropped(droppedShutdown, 1)
		default:
			r.enqueue(a)
		}
	}
}

// Restore takes alerts that were firing before a restart, a reload or a
// takeover. Alertmanager is told that they still are; webhooks and Slack, which
// heard of them then, are not told again.
func (d *Dispatcher) Restore(firing []alerts.Alert) {
	for _, r := range d.receivers {
		for _, a := range firing {
			if r.incidents != nil && r.wants(a) && a.State == alerts.Firing {
				r.incidents.track(a, time.Now())
				r.incidents.requestResend()
			}
		}
	}
}

// Forget stops resending a series' firing alerts without resolving them, for
// when another process has taken the series over.
func (d *Dispatcher) Forget(watch, series string) {
	for _, r := range d.receivers {
		if r.incidents != nil {
			r.incidents.forget(watch, series)
		}
	}
}

// Close delivers what is queued, and stops. If ctx ends first, it drops and
// counts the rest, and returns an error. Firing alerts stay firing in
// Alertmanager for some minutes, which bridges a restart.
func (d *Dispatcher) Close(ctx context.Context) error {
	d.mu.Lock()
	if !d.closed {
		d.closed = true
		for _, r := range d.receivers {
			close(r.queue)
		}
	}
	d.mu.Unlock()
	defer d.abort()
	defer context.AfterFunc(ctx, d.abort)()
	d.running.Wait()
	lost := 0
	for _, r := range d.receivers {
		lost += r.abandoned
	}
	if lost > 0 {
		return fmt.Errorf("%d notifications were not delivered before shutdown", lost)
	}
	return nil
}
