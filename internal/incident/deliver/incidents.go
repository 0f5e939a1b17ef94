package deliver

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
)

// incidents is what Alertmanager has to be reminded of. It is kept apart from the
// queues: in a cluster each member reminds it of its own series, and an alert that
// a full queue dropped still arrives with the next resend.
type incidents struct {
	requested chan struct{}
	shown     shown // guarded by the receiver's posting

	mu     sync.Mutex
	firing map[string]notice    // in this process, by incident id
	starts map[string]time.Time // as told to Alertmanager, until a queue has the resolution
}

func newIncidents() *incidents {
	return &incidents{requested: make(chan struct{}, 1), shown: shown{}, firing: map[string]notice{}, starts: map[string]time.Time{}}
}

// Track notes that an incident has begun or ended, for a receiver that is
// reminded of those that are firing.
func (r *Receiver) Track(a alerts.Alert) {
	in := r.incidents
	if in == nil {
		return
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	if a.State == alerts.Resolved {
		delete(in.firing, a.Incident)
	} else if a.State == alerts.Firing && r.Wants(a) {
		if before, ok := in.firing[a.Incident]; ok && before.ID != a.ID {
			in.requestResend() // the member that delivers may not know what this replaces
		}
		in.firing[a.Incident] = notice{Alert: a, startsAt: notAfter(a.Time, time.Now())}
	}
}

func (in *incidents) requestResend() {
	select {
	case in.requested <- struct{}{}:
	default:
	}
}

// Restore takes alerts that were firing before a restart, a reload or a
// takeover. Alertmanager is told that they still are; webhooks and Slack, which
// heard of them then, are not told again.
func (r *Receiver) Restore(firing []alerts.Alert) {
	if r.incidents == nil || len(firing) == 0 {
		return
	}
	for _, a := range firing {
		r.Track(a)
	}
	r.incidents.requestResend()
}

// Forget stops resending a series' firing alerts without resolving them.
func (r *Receiver) Forget(watch, series string) {
	if in := r.incidents; in != nil {
		in.mu.Lock()
		defer in.mu.Unlock()
		maps.DeleteFunc(in.firing, func(_ string, n notice) bool { return n.Watch == watch && n.Series == series })
	}
}

// startOf returns when a queued notice's incident started. Where that is not
// known, Alertmanager keeps the earlier start that it was told.
func (in *incidents) startOf(n notice) time.Time {
	in.mu.Lock()
	defer in.mu.Unlock()
	start := notAfter(n.Time, n.raisedAt)
	if told, ok := in.starts[n.Incident]; ok {
		start = notAfter(told, n.raisedAt)
	} else if tracked, ok := in.firing[n.Incident]; ok {
		start = notAfter(tracked.startsAt, n.raisedAt)
	}
	if n.State == alerts.Firing {
		in.starts[n.Incident] = start
	} else {
		delete(in.starts, n.Incident)
	}
	return start
}

// notAfter returns t, or limit if t is later or missing. Alertmanager refuses an
// alert that starts after it ends, and a feed's clock may be ahead of ours.
func notAfter(t, limit time.Time) time.Time {
	if t.IsZero() || t.After(limit) {
		return limit
	}
	return t
}

func (in *incidents) list() []notice {
	in.mu.Lock()
	defer in.mu.Unlock()
	return slices.Collect(maps.Values(in.firing))
}

func (r *Receiver) keepResending(ctx context.Context) {
	ticker := time.NewTicker(r.schedule.Resend)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		case <-r.incidents.requested:
		}
		r.resend(ctx)
	}
}

// resend renews the firing alerts before they expire. The next period is its
// retry, so that it never holds up new alerts for long.
func (r *Receiver) resend(ctx context.Context) {
	r.posting.Lock()
	defer r.posting.Unlock()
	r.incidents.shown.expire(time.Now().Add(-eventPeriods * r.schedule.Resend))
	for list := range slices.Chunk(r.incidents.list(), alertmanagerBatch) {
		if f := r.post(ctx, list); f != nil && ctx.Err() == nil {
			r.log.Warn("firing alerts not renewed", "cause", f.cause)
			if !f.final {
				return
			}
		}
	}
}
