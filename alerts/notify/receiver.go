package notify

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
)

// notice is an alert on its way out.
type notice struct {
	alerts.Alert
	startsAt time.Time // of its incident, for Alertmanager
	queuedAt time.Time
}

// receiver delivers to one address.
type receiver struct {
	Config
	schedule schedule
	client   *http.Client
	metrics  receiverMetrics
	log      *slog.Logger

	encode    func([]notice) any
	batch     int        // notices in one request, at most
	incidents *incidents // nil unless the receiver needs resending

	queue      chan notice
	overflowed atomic.Int64 // dropped from a full queue, and not yet logged
	abandoned  int          // dropped at shutdown; read once run has returned
}

func newReceiver(c Config, s schedule, m metrics, log *slog.Logger) *receiver {
	r := &receiver{
		Config: c, schedule: s, client: newClient(c.Timeout), metrics: m.of(c.Name),
		log: log.With("receiver", c.Name), batch: 1, queue: make(chan notice, c.Queue),
	}
	switch c.Kind {
	case kindWebhook:
		r.encode = func(list []notice) any { return list[0].Alert }
	case kindSlack:
		r.encode = func(list []notice) any { return slackMessage(list[0].Alert) }
	case kindAlertmanager:
		r.URL, r.batch, r.incidents = alertmanagerURL(c.URL), alertmanagerBatch, newIncidents()
		r.encode = func(list []notice) any { return postableAlerts(list, time.Now(), s.resend) }
	}
	return r
}

// enqueue needs the dispatcher's lock, which makes it the only sender.
func (r *receiver) enqueue(a alerts.Alert) {
	n := notice{Alert: a, queuedAt: time.Now()}
	if r.incidents != nil {
		n.startsAt = r.incidents.track(a, n.queuedAt)
	}
	if len(r.queue) == cap(r.queue) {
		select {
		case <-r.queue:
			r.metrics.queued.Dec()
			r.metrics.dropped(droppedQueueFull, 1)
			r.overflowed.Add(1)
		default:
		}
	}
	r.metrics.queued.Inc()
	r.queue <- n
}

// run delivers until the queue is closed and empty.
func (r *receiver) run(ctx context.Context) {
	defer r.client.CloseIdleConnections()
	var due <-chan time.Time
	var requested <-chan struct{}
	if r.incidents != nil {
		ticker := time.NewTicker(r.schedule.resend)
		defer ticker.Stop()
		due, requested = ticker.C, r.incidents.requested
	}
	for {
		select {
		case n, open := <-r.queue:
			if !open {
				return
			}
			r.deliverQueued(ctx, r.fill([]notice{n}))
		case <-due:
			r.resend(ctx)
		case <-requested:
			r.resend(ctx)
		}
	}
}

// fill adds to a batch what is waiting already.
func (r *receiver) fill(list []notice) []notice {
	for len(list) < r.batch {
		select {
		case n, open := <-r.queue:
			if !open {
				return list
			}
			list = append(list, n)
		default:
			return list
		}
	}
	return list
}

func (r *receiver) deliverQueued(ctx context.Context, list []notice) {
	defer r.metrics.queued.Sub(float64(len(list)))
	switch f := r.deliver(ctx, list); {
	case f == nil:
		r.metrics.sent.Add(float64(len(list)))
	case ctx.Err() != nil:
		r.abandoned += len(list)
		r.metrics.dropped(droppedShutdown, len(list))
	default:
		reason := droppedUnreachable
		if f.final {
			reason = droppedRejected
		}
		r.metrics.dropped(reason, len(list))
		r.log.Error("alert not delivered", "id", list[0].ID, "alerts", len(list), "cause", f.cause)
	}
	if n := r.overflowed.Swap(0); n > 0 {
		r.log.Warn("the receiver's queue overflowed, and its oldest alerts were dropped", "alerts", n)
	}
}

// deliver posts the notices, with retries, and returns the last failure.
func (r *receiver) deliver(ctx context.Context, list []notice) *failure {
	wait := r.schedule.firstRetry
	for attempt := 1; ; attempt++ {
		f := r.post(ctx, list)
		if f == nil || f.final || attempt == r.schedule.attempts || ctx.Err() != nil {
			return f
		}
		if attempt == 1 {
			r.log.Warn("delivery failed, retrying", "id", list[0].ID, "cause", f.cause)
		}
		// The jitter keeps a cluster's members from retrying in step.
		pause := max(wait-rand.N(wait/4), min(f.retryAfter, 2*r.schedule.longestRetry))
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return f
		}
		wait = min(2*wait, r.schedule.longestRetry)
	}
}
