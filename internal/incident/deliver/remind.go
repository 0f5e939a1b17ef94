package deliver

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/internal/base/wait"
	"github.com/ouwatch/ouwatch/internal/incident"
)

// remindTick is how often a receiver looks for incidents that have fallen due.
const remindTick = 250 * time.Millisecond

// RemindFromMemory starts the reminders of a receiver that has no stored place.
func (r *Receiver) RemindFromMemory() {
	source, q := r.NewSource(func() bool { return true }), incident.DueQuery{After: time.Now(), OwnOnly: true}
	r.running.Go(func() { source.KeepReminding(r.ctx, q, func(time.Time) {}) })
}

// KeepReminding queues the incidents that fall due, until ctx ends. After each round
// that had any, it passes to done the time up to which all are settled.
func (s *Source) KeepReminding(ctx context.Context, q incident.DueQuery, done func(time.Time)) {
	r := s.r
	// q.After stays as it is, so that an incident that this member hears of late still counts.
	sent := map[string]time.Time{} // by incident, when it last fell due
	for wait.For(ctx, remindTick) {
		now, config := time.Now(), r.Config()
		q.Repeat, q.Withheld = config.Repeat, r.stillWithheld()
		queued := false
		for _, due := range r.incidents.Due(q) {
			if id := incident.IDOf(due.Alert); config.Wants(due.Alert) && due.At.After(sent[id]) {
				sent[id], queued = due.At, true
				s.put(ctx, &notice{Alert: due.Alert, raisedAt: now, again: true, reminder: due.Reminder})
			}
		}
		if queued && r.mu.LockWhen(ctx, func() bool { return !slices.ContainsFunc(r.queue, func(n *notice) bool { return n.again }) }) {
			r.mu.Unlock()
			maps.DeleteFunc(sent, func(id string, _ time.Time) bool { _, known := r.incidents.Get(id); return !known })
			if ctx.Err() == nil { // or some were never queued
				done(now)
			}
		}
	}
}

// stillWithheld returns the open incidents whose latest page a silence has kept back.
func (r *Receiver) stillWithheld() map[string]bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.DeleteFunc(r.withheld, func(id string, _ bool) bool { return !r.incidents.IsOpen(id) })
	return maps.Clone(r.withheld)
}

// outdated reports whether a notice that fell due has been overtaken while it waited.
func (r *Receiver) outdated(n *notice) bool {
	if !n.again {
		return false
	}
	in, known := r.incidents.Get(incident.IDOf(n.Alert))
	return !known || !in.Closed.IsZero() || in.Now.ID != n.ID || n.reminder > 0 && r.incidents.IsAcked(n.Alert)
}
