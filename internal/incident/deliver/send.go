package deliver

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/internal/base/wait"
	"github.com/ouwatch/ouwatch/internal/incident"
)

const (
	// longestLull bounds Slack's wait for a lull, in lulls, while alerts keep coming.
	longestLull = 6
	// longestRetryAfter keeps a receiver's slip from holding pages for hours.
	longestRetryAfter = 5 * time.Minute
	// logEvery is the time between log lines about a failure that stays the same.
	logEvery = 10 * time.Minute
)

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

// gather waits for the alerts that are to go with the first: those within the
// receiver's group of it, and those up to a lull.
func (r *Receiver) gather(t *target, first time.Time) {
	enough := func() bool { return r.hurried || len(r.queue) == 0 || len(r.queue) >= t.batch }
	for until := first.Add(max(t.Group, t.lull)); time.Now().Before(until) && t.ctx.Err() == nil; {
		ctx, cancel := context.WithDeadline(t.ctx, until)
		if !r.mu.LockWhen(ctx, enough) {
			r.mu.Lock()
		}
		if cancel(); enough() {
			until = first
		} else {
			until = incident.NotAfter(r.queue[len(r.queue)-1].queuedAt.Add(t.lull), first.Add(longestLull*t.lull))
		}
		r.mu.Unlock()
	}
}

// deliver posts from the head of the queue, until one request is settled or the
// settings are replaced.
func (r *Receiver) deliver(t *target) {
	const leasePoll = 20 * time.Millisecond
	pause, batch := r.schedule.FirstRetry, t.batch
	cause, logged := "", time.Time{}
	for attempt := 1; wait.For(t.ctx, t.pace.Reserve().Delay()); attempt++ {
		taken, list, closed := r.take(t, batch)
		if len(list) == 0 {
			wait.For(t.ctx, leasePoll)
			return
		}
		f := t.post(list)
		switch {
		case f != nil && t.ctx.Err() != nil:
			return
		case f != nil && f.final && len(list) > 1: // for the content of which?
			batch = len(list) / 2
			continue
		case f == nil || f.final || closed && (f.refused || attempt >= r.schedule.Attempts):
			r.settle(t, taken, f)
			return
		}
		if f.cause != cause || time.Since(logged) > logEvery {
			cause, logged = f.cause, time.Now()
			t.log.Warn("delivery failed, retrying", "id", list[0].ID, "cause", cause)
		}
		// The jitter keeps a cluster's members from retrying in step.
		wait.For(t.ctx, max(pause-rand.N(pause/4), min(f.retryAfter, longestRetryAfter)))
		pause = min(2*pause, r.schedule.LongestRetry)
	}
}

// take returns the notices of the next request, which stay in the queue, and copies of
// them. It first settles all that are no longer to be sent.
func (r *Receiver) take(t *target, batch int) (taken []*notice, list []notice, closed bool) {
	if r.Refresh != nil {
		r.Refresh()
	}
	r.mu.Lock()
	defer r.unlock()
	var passed []*notice
	// A silence may be over before an alert's turn, so it is applied to all that wait.
	silencing := len(r.incidents.InForce()) > 0
	for _, n := range r.queue {
		if len(list) == batch && !silencing && !n.taken {
			break
		}
		switch n.taken = false; {
		case n.source != nil && !n.source.allowed():
		case r.passesOver(t, n):
			passed = append(passed, n)
		case len(list) < batch:
			n.taken, taken, list = true, append(taken, n), append(list, *n)
		}
	}
	r.remove(passed)
	return taken, list, r.closed
}

// passesOver reports whether a notice is not to be sent, and counts it. It needs the lock.
func (r *Receiver) passesOver(t *target, n *notice) bool {
	switch {
	case !t.Wants(n.Alert), r.outdated(n):
	case r.incidents.Silences(n.Alert):
		t.metrics.withheld.WithLabelValues(withheldSilenced).Inc()
		if !incident.Ends(n.Alert) {
			r.withheld[incident.IDOf(n.Alert)] = true
		}
	case t.axes != nil && t.axes.covers(r.incidents, n):
		t.metrics.withheld.WithLabelValues(withheldSameIncident).Inc()
		spared := n.Alert
		spared.Size = 0 // the next axis is held against what was said
		t.axes.note(r.incidents, spared)
	default:
		return false
	}
	return true
}

// settle accounts for notices that will not be tried again.
func (r *Receiver) settle(t *target, list []*notice, f *failure) {
	r.mu.Lock()
	defer r.unlock()
	r.remove(list)
	if r.overflowed > 0 {
		t.log.Warn("the receiver's queue overflowed, and its oldest alerts were dropped", "alerts", r.overflowed)
		r.overflowed = 0
	}
	if f != nil {
		reason := droppedUnreachable
		if f.final || f.refused {
			reason = droppedRejected
		}
		t.metrics.dropped(reason, len(list))
		t.log.Error("alert not delivered", "id", list[0].ID, "alerts", len(list), "cause", f.cause)
		return
	}
	t.metrics.sent.Add(float64(len(list)))
	for _, n := range list {
		if t.axes != nil {
			t.axes.note(r.incidents, n.Alert)
		}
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
