// Package deliver posts alerts to receivers: as a JSON webhook, in Slack's format,
// and to Alertmanager's v2 API.
//
// A [Receiver] has one queue, and one goroutine that posts from it in order. An alert
// that is stored comes from a [Source], which waits for room. One that exists nowhere
// else comes by [Receiver.Send], which makes room by dropping the oldest.
package deliver

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"reflect"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/time/rate"

	"github.com/ouwatch/ouwatch/internal/base/wait"
	"github.com/ouwatch/ouwatch/internal/incident"
)

// Schedule holds the waiting times, which tests shorten.
type Schedule struct {
	FirstRetry, LongestRetry time.Duration
	Attempts                 int           // at an alert, once the receiver is closing
	LeastShown               time.Duration // that Alertmanager shows an incident that it heard of late
	Lull                     time.Duration // without a new alert, after which Slack gets those so far
	Resend                   time.Duration // of firing alerts, to Alertmanager
	SlackPace                time.Duration // between the messages to one hook
}

// DefaultSchedule is that of a daemon. A receiver that comes back hears within
// half a minute, and fifteen attempts span the four to five minutes of a restart.
// Alertmanager's group_wait is 30 seconds by default. Slack documents one message a second for a hook.
func DefaultSchedule() Schedule {
	return Schedule{
		FirstRetry: 500 * time.Millisecond, LongestRetry: 30 * time.Second, Attempts: 15,
		LeastShown: 40 * time.Second, Lull: 500 * time.Millisecond, Resend: time.Minute, SlackPace: time.Second,
	}
}

// Sender makes receivers, and holds what they share.
type Sender struct {
	// Dashboard, if set, is its public address, to which Slack and Alertmanager get links.
	Dashboard string
	// Refresh, if set, brings the silences up to date before a request.
	Refresh func()

	schedule  Schedule
	incidents *incident.Store
	metrics   metrics
	log       *slog.Logger
	transport http.RoundTripper // nil except in tests
	paces     sync.Map          // of *rate.Limiter, by the URL of a Slack hook
}

// NewSender registers the metrics, or shares those of an earlier sender.
func NewSender(s Schedule, incidents *incident.Store, registerer prometheus.Registerer, log *slog.Logger) (*Sender, error) {
	m, err := registerMetrics(registerer)
	if err != nil {
		return nil, fmt.Errorf("registering the delivery metrics: %w", err)
	}
	return &Sender{schedule: s, incidents: incidents, metrics: m, log: log}, nil
}

// Receiver delivers to one [[notify]] table. It is safe for concurrent use.
type Receiver struct {
	*Sender
	target atomic.Pointer[target]

	ctx     context.Context
	abort   context.CancelFunc
	running sync.WaitGroup
	emptied chan struct{} // closed when the queue's goroutine has ended

	mu         wait.Mutex
	queue      []*notice
	backlog    int             // alerts that wait in their stream for room in the queue
	reported   int             // the sum of both, as the metric has it
	withheld   map[string]bool // the incidents whose latest page a silence kept back
	overflowed int             // dropped from a full queue, and not yet logged
	hurried    bool
	closed     bool
}

// target is a receiver's settings, and all that follows from them.
type target struct {
	Config
	ctx      context.Context // ends when the settings are replaced
	replace  context.CancelFunc
	client   *http.Client
	metrics  receiverMetrics
	log      *slog.Logger
	complain rate.Sometimes
	outage   atomic.Pointer[outage] // nil if the latest request succeeded

	address string
	encode  func([]notice) any
	batch   int           // notices in one request, at most
	lull    time.Duration // without a new alert, that ends the wait for others
	pace    *rate.Limiter // of requests
	axes    toldAxes      // nil unless it is a chat; the receiver's lock guards it
	renewer *renewer      // nil unless it is an Alertmanager
	posting sync.Mutex    // held for a request, so that no renewal overtakes a resolution
}

// Start returns a receiver for a config that has its defaults.
func (s *Sender) Start(c Config) *Receiver {
	r := &Receiver{Sender: s, withheld: map[string]bool{}, emptied: make(chan struct{})}
	r.ctx, r.abort = context.WithCancel(context.Background())
	r.Configure(c)
	go r.run()
	return r
}

// Config returns the settings in force.
func (r *Receiver) Config() Config { return r.target.Load().Config }

// Configure changes the settings. What is waiting is tried with the new ones at once.
func (r *Receiver) Configure(c Config) {
	r.mu.Lock()
	defer r.unlock()
	old := r.target.Load()
	if old != nil && reflect.DeepEqual(old.Config, c) {
		return
	}
	t := r.newTarget(c)
	if r.target.Store(t); old != nil {
		old.metrics.queued.Sub(float64(r.reported))
		r.reported = 0
		old.stop()
	}
	if t.renewer != nil {
		r.running.Go(t.keepRenewing)
	}
}

func (r *Receiver) newTarget(c Config) *target {
	t := &target{
		Config: c, client: newClient(c.Timeout, r.transport), metrics: r.metrics.of(c.Name),
		log: r.log.With("receiver", c.Name), address: c.URL, batch: 1, pace: rate.NewLimiter(rate.Inf, 1),
	}
	t.ctx, t.replace = context.WithCancel(r.ctx)
	t.complain.Interval = time.Minute
	pages := dashboard(r.Dashboard)
	switch c.Kind {
	case Webhook:
		t.encode = webhookMessage
	case Slack:
		pace, _ := r.paces.LoadOrStore(c.URL, rate.NewLimiter(rate.Every(r.schedule.SlackPace), 1))
		t.encode, t.pace = func(list []notice) any { return slackMessage(list, r.incidents, pages) }, pace.(*rate.Limiter)
		t.batch, t.lull, t.axes = digestLimit, r.schedule.Lull, toldAxes{}
	case Alertmanager:
		t.address, t.batch, t.renewer = alertmanagerURL(c.URL), alertmanagerBatch, newRenewer(r.Sender)
		t.encode = func(list []notice) any { return postableAlerts(list, time.Now(), r.schedule.Resend, pages) }
	}
	if c.Group > 0 {
		t.batch = max(t.batch, groupLimit)
	}
	return t
}

func (t *target) stop() {
	t.replace()
	t.client.CloseIdleConnections()
}

// Expired counts alerts that their store removed before they were delivered.
func (r *Receiver) Expired(n int) { r.target.Load().metrics.dropped(droppedExpired, n) }

// PlaceLost counts a loss of the receiver's place in the alert log.
func (r *Receiver) PlaceLost() { r.target.Load().metrics.placesLost.Inc() }

// Close delivers what is queued, and stops. If ctx ends first, it drops and counts
// the rest, and returns their number. Every source must have been closed.
func (r *Receiver) Close(ctx context.Context) int {
	r.mu.Lock()
	r.closed, r.hurried = true, true
	r.unlock()
	defer context.AfterFunc(ctx, r.abort)()
	<-r.emptied
	r.abort()
	r.running.Wait()

	r.mu.Lock()
	defer r.unlock()
	t, left := r.target.Load(), len(r.queue)
	t.stop()
	t.metrics.dropped(droppedShutdown, left)
	r.queue, r.backlog = nil, 0
	return left
}
