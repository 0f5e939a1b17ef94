package deliver

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/base/wait"
)

// notice is an alert on its way out.
type notice struct {
	alerts.Alert
	raisedAt time.Time
	queuedAt time.Time
	startsAt time.Time // of its incident, for Alertmanager

	source  *Source // nil if it is not stored
	settled func()  // if set, is called once it will not be tried again
	taken   bool    // it is in the request that is being tried
}

// unlock also brings the metric up to date.
func (r *Receiver) unlock() {
	r.target.Load().metrics.queued.Add(float64(len(r.queue) - r.reported))
	r.reported = len(r.queue)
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
	r := s.r
	if ctx.Err() == nil && r.mu.LockWhen(ctx, func() bool { return !r.full() }) {
		r.queue = append(r.queue, &notice{Alert: a, raisedAt: raisedAt, queuedAt: time.Now(), source: s, settled: settled})
		r.unlock()
	}
}

// Close takes the source's alerts out of the queue.
func (s *Source) Close() {
	s.r.mu.Lock()
	defer s.r.unlock()
	s.r.queue = slices.DeleteFunc(s.r.queue, func(n *notice) bool { return n.source == s })
}

// Hurry ends the waiting for groups to gather, for good.
func (r *Receiver) Hurry() {
	r.mu.Lock()
	defer r.unlock()
	r.hurried = true
}

// run delivers until the receiver is aborted, or is closed and its queue is empty.
func (r *Receiver) run() {
	defer close(r.emptied)
	for r.ctx.Err() == nil && r.mu.LockWhen(r.ctx, func() bool { return len(r.queue) > 0 || r.closed }) {
		if len(r.queue) == 0 {
			r.mu.Unlock()
			return
		}
		t, first := r.target.Load(), r.queue[0].queuedAt
		r.mu.Unlock()
		r.gather(t, first)
		r.deliver(t)
	}
}

// gather waits for the alerts that come within the receiver's group of the first.
func (r *Receiver) gather(t *target, first time.Time) {
	ctx, cancel := context.WithDeadline(t.ctx, first.Add(t.Group))
	defer cancel()
	if r.mu.LockWhen(ctx, func() bool { return r.hurried || len(r.queue) >= t.batch }) {
		r.mu.Unlock()
	}
}

// deliver posts from the head of the queue, until one request is settled or the
// settings are replaced.
func (r *Receiver) deliver(t *target) {
	const leasePoll = 20 * time.Millisecond
	pause := r.schedule.FirstRetry
	for attempt := 1; wait.For(t.ctx, t.pace.Reserve().Delay()); attempt++ {
		taken, list := r.take(t)
		if len(list) == 0 {
			wait.For(t.ctx, leasePoll)
			return
		}
		f := r.post(t, list)
		switch {
		case f != nil && t.ctx.Err() != nil:
			return
		case f == nil || f.final || attempt == r.schedule.Attempts && list[0].source == nil:
			r.settle(t, taken, f)
			return
		case attempt == 1:
			t.log.Warn("delivery failed, retrying", "id", list[0].ID, "cause", f.cause)
		}
		// The jitter keeps a cluster's members from retrying in step.
		wait.For(t.ctx, max(pause-rand.N(pause/4), min(f.retryAfter, 2*r.schedule.LongestRetry)))
		pause = min(2*pause, r.schedule.LongestRetry)
	}
}

// take returns the notices of the next request, which stay in the queue, and copies of them.
func (r *Receiver) take(t *target) (taken []*notice, list []notice) {
	r.mu.Lock()
	defer r.unlock()
	var unwanted []*notice // by settings that came after them
	for _, n := range r.queue {
		if len(list) == t.batch {
			break
		}
		if !t.Wants(n.Alert) {
			unwanted = append(unwanted, n)
		} else if n.source == nil || n.source.allowed() {
			n.taken, taken, list = true, append(taken, n), append(list, *n)
		}
	}
	r.remove(unwanted)
	return taken, list
}

// settle accounts for notices that will not be tried again.
func (r *Receiver) settle(t *target, list []*notice, f *failure) {
	r.mu.Lock()
	defer r.unlock()
	r.remove(list)
	if f == nil {
		t.metrics.sent.Add(float64(len(list)))
	} else {
		reason := droppedUnreachable
		if f.final {
			reason = droppedRejected
		}
		t.metrics.dropped(reason, len(list))
		t.log.Error("alert not delivered", "id", list[0].ID, "alerts", len(list), "cause", f.cause)
	}
	if r.overflowed > 0 {
		t.log.Warn("the receiver's queue overflowed, and its oldest alerts were dropped", "alerts", r.overflowed)
		r.overflowed = 0
	}
}

// remove takes notices out of the queue, and tells their sources. It needs the lock.
func (r *Receiver) remove(list []*notice) {
	if len(list) == 0 {
		return
	}
	gone := map[*notice]bool{}
	for _, n := range list {
		if gone[n] = true; n.settled != nil {
			n.settled()
		}
	}
	r.queue = slices.DeleteFunc(r.queue, func(n *notice) bool { return gone[n] })
}
