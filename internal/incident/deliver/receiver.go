// Package deliver posts alerts to receivers: as a JSON webhook, in Slack's format,
// and to Alertmanager's v2 API.
//
// Alerts reach a [Receiver] in one of two ways. [Receiver.Send] is for those that
// exist nowhere else: it never waits, and drops what cannot be delivered in time.
// [Receiver.Follow] is for those that are stored: it waits, and never gives up.
package deliver

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/time/rate"

	"github.com/ouwatch/ouwatch/alerts"
)

// Schedule holds the waiting times, which tests shorten.
type Schedule struct {
	FirstRetry, LongestRetry time.Duration
	Attempts                 int           // at an alert that is not stored
	Resend                   time.Duration // of firing alerts, to Alertmanager
	SlackPace                time.Duration // between the messages to one hook
}

// DefaultSchedule is that of a daemon. A receiver that comes back hears within
// half a minute, and fifteen attempts span the four to five minutes of a restart.
// Slack documents one message a second for a hook.
func DefaultSchedule() Schedule {
	return Schedule{
		FirstRetry: 500 * time.Millisecond, LongestRetry: 30 * time.Second, Attempts: 15,
		Resend: time.Minute, SlackPace: time.Second,
	}
}

// Sender makes receivers, and holds what they share. It is for one goroutine.
type Sender struct {
	// Dashboard, if set, is its public address, to which Slack and Alertmanager get links.
	Dashboard string

	schedule Schedule
	metrics  metrics
	log      *slog.Logger
	hooks    map[string]*rate.Limiter // Slack's, by URL
}

// NewSender registers the metrics, or shares those of an earlier sender.
func NewSender(s Schedule, registerer prometheus.Registerer, log *slog.Logger) (*Sender, error) {
	m, err := registerMetrics(registerer)
	if err != nil {
		return nil, fmt.Errorf("registering the delivery metrics: %w", err)
	}
	return &Sender{schedule: s, metrics: m, log: log, hooks: map[string]*rate.Limiter{}}, nil
}

// notice is an alert on its way out.
type notice struct {
	alerts.Alert
	raisedAt time.Time
	queuedAt time.Time
	startsAt time.Time // of its incident, for Alertmanager
	settled  func()    // if set, is called once it is accepted or rejected
}

// Receiver delivers to one address. It is safe for concurrent use.
type Receiver struct {
	Config
	schedule Schedule
	client   *http.Client
	metrics  receiverMetrics
	log      *slog.Logger

	address   string
	encode    func([]notice) any
	batch     int           // notices in one request, at most
	pace      *rate.Limiter // of requests
	incidents *incidents    // nil unless the receiver needs resending
	posting   sync.Mutex    // held for a request, so that no resend overtakes a resolution

	abort   context.CancelFunc
	running sync.WaitGroup
	sending sync.Mutex // guards closed, and sends on the queue
	closed  bool
	queue   *Queue // of Send
}

// Start returns a receiver for a config that has its defaults.
func (s *Sender) Start(c Config) *Receiver {
	r := &Receiver{
		Config: c, schedule: s.schedule, client: newClient(c.Timeout), metrics: s.metrics.of(c.Name),
		log: s.log.With("receiver", c.Name), address: c.URL, batch: 1, pace: rate.NewLimiter(rate.Inf, 1),
	}
	pages := dashboard(s.Dashboard)
	switch c.Kind {
	case Webhook:
		r.encode = webhookMessage
	case Slack:
		if s.hooks[c.URL] == nil {
			s.hooks[c.URL] = rate.NewLimiter(rate.Every(s.schedule.SlackPace), 1)
		}
		r.encode, r.pace = func(list []notice) any { return slackMessage(list, pages) }, s.hooks[c.URL]
	case Alertmanager:
		r.address, r.batch, r.incidents = alertmanagerURL(c.URL), alertmanagerBatch, newIncidents()
		r.encode = func(list []notice) any { return postableAlerts(list, time.Now(), s.schedule.Resend, pages) }
	}
	if c.Group > 0 {
		r.batch = groupLimit
	}
	var ctx context.Context
	ctx, r.abort = context.WithCancel(context.Background())
	r.queue = r.startQueue(ctx, s.schedule.Attempts, func() bool { return true })
	if r.incidents != nil {
		r.running.Go(func() { r.keepResending(ctx) })
	}
	return r
}

// Send queues an alert if the receiver wants it, and never waits. A full queue
// drops its oldest alert, and counts it.
func (r *Receiver) Send(a alerts.Alert) {
	r.Track(a)
	r.send(notice{Alert: a, raisedAt: time.Now(), queuedAt: time.Now()})
}

func (r *Receiver) send(n notice) {
	r.sending.Lock()
	defer r.sending.Unlock()
	switch {
	case !r.Wants(n.Alert):
	case r.closed:
		r.metrics.dropped(droppedShutdown, 1)
	default:
		r.queue.force(n)
	}
}

// Follow returns a queue for stored alerts, which works until ctx ends. It makes
// no request while allowed returns false.
func (r *Receiver) Follow(ctx context.Context, allowed func() bool) *Queue {
	return r.startQueue(ctx, 0, allowed)
}

// Expired counts alerts that their store removed before they were delivered.
func (r *Receiver) Expired(n int) { r.metrics.dropped(droppedExpired, n) }

// Close delivers what Send has queued, and stops. If ctx ends first, it drops and
// counts the rest, and returns their number.
func (r *Receiver) Close(ctx context.Context) int {
	left := r.stop(ctx)
	r.metrics.dropped(droppedShutdown, len(left))
	return len(left)
}

// HandOver stops at once, and passes what Send has queued to another receiver.
func (r *Receiver) HandOver(next *Receiver) {
	r.abort()
	for _, n := range r.stop(context.Background()) {
		next.send(n)
	}
}

func (r *Receiver) stop(ctx context.Context) (left []notice) {
	r.sending.Lock()
	first := !r.closed
	if r.closed = true; first {
		close(r.queue.notices)
	}
	r.sending.Unlock()
	defer context.AfterFunc(ctx, r.abort)()
	<-r.queue.done
	r.abort()
	r.running.Wait()
	r.client.CloseIdleConnections()
	if !first {
		return nil
	}
	return r.queue.leftovers()
}
