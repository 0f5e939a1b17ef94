package deliver

import (
	"context"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/incident"
)

// notice is an alert on its way out.
type notice struct {
	alerts.Alert
	raisedAt time.Time
	queuedAt time.Time
	startsAt time.Time // of its incident, for Alertmanager
	again    bool      // no alert was raised: its incident has fallen due
	reminder int       // its number, if it is one

	source  *Source // nil if it is not stored
	settled func()  // if set, is called once it will not be tried again
	taken   bool    // it is in the request that is being tried
}

// unlock also brings the metric up to date.
func (r *Receiver) unlock() {
	r.target.Load().metrics.queued.Add(float64(len(r.queue) + r.backlog - r.reported))
	r.reported = len(r.queue) + r.backlog
	r.mu.UnlockChanged()
}

// full needs the lock. The queue's limit does not count one request.
func (r *Receiver) full() bool {
	t := r.target.Load()
	return len(r.queue) >= t.Queue+t.batch
}

// Send queues an alert if the receiver wants it, and never waits. A full queue
// drops its oldest alert that is not stored, and counts it.
func (r *Receiver) Send(a alerts.Alert) {
	r.mu.Lock()
	defer r.unlock()
	switch t, now := r.target.Load(), time.Now(); {
	case !t.Wants(a):
	case r.closed:
		t.metrics.dropped(droppedShutdown, 1)
	default:
		oldest := slices.IndexFunc(r.queue, func(n *notice) bool { return n.source == nil && !n.taken })
		if r.full() && oldest >= 0 {
			r.queue = slices.Delete(r.queue, oldest, oldest+1)
			t.metrics.dropped(droppedQueueFull, 1)
			r.overflowed++
		}
		r.queue = append(r.queue, &notice{Alert: a, raisedAt: now, queuedAt: now})
	}
}

// Source gives a receiver alerts that are stored.
type Source struct {
	r       *Receiver
	allowed func() bool
}

// NewSource returns a source whose alerts are posted only while allowed returns true.
func (r *Receiver) NewSource(allowed func() bool) *Source { return &Source{r, allowed} }

// Put queues an alert, once there is room. When the receiver has accepted or rejected
// it, settled is called. If ctx ends or the source is closed first, it never is.
func (s *Source) Put(ctx context.Context, a alerts.Alert, raisedAt time.Time, settled func()) {
	s.put(ctx, &notice{Alert: a, raisedAt: raisedAt, settled: settled})
}

func (s *Source) put(ctx context.Context, n *notice) {
	r := s.r
	if ctx.Err() != nil || !r.mu.LockWhen(ctx, func() bool { return !r.full() }) {
		return
	}
	defer r.unlock()
	delete(r.withheld, incident.IDOf(n.Alert))
	if n.again && (r.closed || slices.ContainsFunc(r.queue, func(other *notice) bool { return other.ID == n.ID })) {
		return // the page itself is still on its way
	}
	n.source, n.queuedAt = s, time.Now()
	r.queue = append(r.queue, n)
}

// Full reports whether Put would wait.
func (s *Source) Full() bool {
	s.r.mu.Lock()
	defer s.r.mu.Unlock()
	return s.r.full()
}

// SetBacklog says how many alerts wait to be put.
func (s *Source) SetBacklog(n int) {
	s.r.mu.Lock()
	defer s.r.unlock()
	s.r.backlog = n
}

// Close takes the source's alerts out of the queue.
func (s *Source) Close() {
	s.r.mu.Lock()
	defer s.r.unlock()
	s.r.queue, s.r.backlog = slices.DeleteFunc(s.r.queue, func(n *notice) bool { return n.source == s }), 0
}

// Hurry ends the waiting for groups to gather, for good.
func (r *Receiver) Hurry() {
	r.mu.Lock()
	defer r.unlock()
	r.hurried = true
}
