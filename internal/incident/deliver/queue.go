package deliver

import (
	"context"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
)

// Queue delivers alerts to a receiver in the order in which they were put.
type Queue struct {
	r        *Receiver
	attempts int // 0 for no limit
	allowed  func() bool

	notices    chan notice
	overflowed atomic.Int64 // dropped from a full queue, and not yet logged
	hurried    chan struct{}
	hurry      func()

	done       chan struct{}
	unfinished []notice // what was in hand when done was closed
}

func (r *Receiver) startQueue(ctx context.Context, attempts int, allowed func() bool) *Queue {
	q := &Queue{
		r: r, attempts: attempts, allowed: allowed,
		notices: make(chan notice, r.Queue), hurried: make(chan struct{}), done: make(chan struct{}),
	}
	q.hurry = sync.OnceFunc(func() { close(q.hurried) })
	go q.run(ctx)
	return q
}

// Put queues an alert that the receiver wants, and waits for room. Once the
// receiver has accepted or rejected it, settled is called. If the queue ends
// first, it never is.
func (q *Queue) Put(a alerts.Alert, raisedAt time.Time, settled func()) {
	select {
	case q.notices <- notice{Alert: a, raisedAt: raisedAt, queuedAt: time.Now(), settled: settled}:
		q.r.metrics.queued.Inc()
	case <-q.done:
	}
}

// Hurry ends the waiting for groups to gather, for good.
func (q *Queue) Hurry() { q.hurry() }

// Wait returns when the queue's context has ended and it has stopped. No Put may
// run beside it or after it.
func (q *Queue) Wait() {
	<-q.done
	close(q.notices)
	q.leftovers()
}

// leftovers empties a queue that is done and closed.
func (q *Queue) leftovers() []notice {
	left := q.unfinished
	for n := range q.notices {
		left = append(left, n)
	}
	q.r.metrics.queued.Sub(float64(len(left)))
	return left
}

// force makes room by dropping the oldest notice. It must be the only sender.
func (q *Queue) force(n notice) {
	metrics := q.r.metrics
	if len(q.notices) == cap(q.notices) {
		select {
		case <-q.notices:
			metrics.queued.Dec()
			metrics.dropped(droppedQueueFull, 1)
			q.overflowed.Add(1)
		default:
		}
	}
	metrics.queued.Inc()
	q.notices <- n
}

// run delivers until ctx ends, or the queue is closed and empty.
func (q *Queue) run(ctx context.Context) {
	defer close(q.done)
	for {
		list := q.gather(ctx)
		if len(list) == 0 {
			return
		}
		f := q.deliver(ctx, list)
		if f != nil && ctx.Err() != nil {
			q.unfinished = list
			return
		}
		q.settle(list, f)
	}
}

// gather returns the notices of the next request: the first to come, those that
// are waiting already, and those that come within the receiver's group of the first.
func (q *Queue) gather(ctx context.Context) (list []notice) {
	var due <-chan time.Time
	var hurried <-chan struct{}
	for len(list) < q.r.batch {
		var n notice
		var open bool
		select {
		case n, open = <-q.notices:
		default:
			select {
			case n, open = <-q.notices:
			case <-due:
			case <-hurried:
			case <-ctx.Done():
			}
		}
		if !open {
			break
		}
		if q.r.incidents != nil {
			n.startsAt = q.r.incidents.startOf(n)
		}
		if list = append(list, n); len(list) == 1 {
			due, hurried = time.After(q.r.Group-time.Since(n.queuedAt)), q.hurried
		}
	}
	return list
}

// deliver posts the notices, with retries, and returns the last failure.
func (q *Queue) deliver(ctx context.Context, list []notice) *failure {
	r := q.r
	wait := r.schedule.FirstRetry
	for attempt := 1; ; attempt++ {
		f := q.attempt(ctx, list)
		if f == nil || f.final || attempt == q.attempts || ctx.Err() != nil {
			return f
		}
		if attempt == 1 {
			r.log.Warn("delivery failed, retrying", "id", list[0].ID, "cause", f.cause)
		}
		// The jitter keeps a cluster's members from retrying in step.
		if !pause(ctx, max(wait-rand.N(wait/4), min(f.retryAfter, 2*r.schedule.LongestRetry))) {
			return f
		}
		wait = min(2*wait, r.schedule.LongestRetry)
	}
}

func (q *Queue) attempt(ctx context.Context, list []notice) *failure {
	for !q.allowed() && pause(ctx, 20*time.Millisecond) {
	}
	q.r.posting.Lock()
	defer q.r.posting.Unlock()
	return q.r.post(ctx, list)
}

// settle accounts for notices that will not be tried again.
func (q *Queue) settle(list []notice, f *failure) {
	r := q.r
	if f == nil {
		r.metrics.sent.Add(float64(len(list)))
	} else {
		reason := droppedUnreachable
		if f.final {
			reason = droppedRejected
		}
		r.metrics.dropped(reason, len(list))
		r.log.Error("alert not delivered", "id", list[0].ID, "alerts", len(list), "cause", f.cause)
	}
	r.metrics.queued.Sub(float64(len(list)))
	for _, n := range list {
		if n.settled != nil {
			n.settled()
		}
	}
	if n := q.overflowed.Swap(0); n > 0 {
		r.log.Warn("the receiver's queue overflowed, and its oldest alerts were dropped", "alerts", n)
	}
}

// pause waits, and reports whether ctx is still alive.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}
