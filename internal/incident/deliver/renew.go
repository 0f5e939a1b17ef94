package deliver

import (
	"maps"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/incident"
)

// renewer keeps Alertmanager's picture true. It works beside the queue: in a cluster
// each member renews its own series, and an alert that a full queue dropped still
// arrives with the next renewal.
type renewer struct {
	requested chan struct{}
	// shown is what Alertmanager was last told of each incident or event, by its id.
	// The target's posting guards it.
	shown map[string]posted
}

type posted struct {
	notice
	at time.Time
}

func newRenewer() *renewer {
	return &renewer{requested: make(chan struct{}, 1), shown: map[string]posted{}}
}

// Renew tells an Alertmanager now what is firing, as after a restart or a takeover.
// Webhooks and Slack, which heard of it when it began, are not told again.
func (r *Receiver) Renew() {
	if renewer := r.target.Load().renewer; renewer != nil {
		select {
		case renewer.requested <- struct{}{}:
		default:
		}
	}
}

func (r *Receiver) keepRenewing(t *target) {
	ticker := time.NewTicker(r.schedule.Resend)
	defer ticker.Stop()
	for {
		r.renew(t)
		select {
		case <-t.ctx.Done():
			return
		case <-ticker.C:
		case <-t.renewer.requested:
		}
	}
}

// renew posts the firing alerts before they expire. The next period is its retry,
// so that it never holds up new alerts for long.
func (r *Receiver) renew(t *target) {
	t.posting.Lock()
	defer t.posting.Unlock()
	maps.DeleteFunc(t.renewer.shown, func(_ string, p posted) bool { return time.Since(p.at) > eventPeriods*r.schedule.Resend })
	var firing []notice
	for _, in := range r.incidents.Own() {
		if t.Wants(in.Page) {
			firing = append(firing, notice{Alert: in.Page, raisedAt: in.Opened})
		}
	}
	for list := range slices.Chunk(firing, alertmanagerBatch) {
		if f := t.post(list); f != nil && t.ctx.Err() == nil {
			t.log.Warn("firing alerts not renewed", "cause", f.cause)
			if !f.final {
				return
			}
		}
	}
}

// prepare returns the notices with their starts, each after the end of the one that
// it replaces.
//
// Alertmanager knows an alert by its labels. To it an escalation, or the news that
// a shock was a bad print, is another alert, and the first would stay active beside
// it until it expired. So the first is ended in the same request.
func (r *renewer) prepare(list []notice, now time.Time) (all []notice) {
	earlier := map[string]notice{} // in this list
	for _, n := range list {
		id := incident.IDOf(n.Alert)
		old, known := earlier[id]
		if shown, ok := r.shown[id]; ok && !known {
			old, known = shown.notice, true
		}
		// Alertmanager refuses an alert that starts after it ends.
		if n.startsAt = incident.NotAfter(n.Time, n.raisedAt); known && old.State == alerts.Firing {
			n.startsAt = incident.NotAfter(old.startsAt, n.raisedAt)
		}
		if replaces(n.Alert, old.Alert) {
			old.State, old.raisedAt, old.startsAt = alerts.Resolved, now, incident.NotAfter(old.startsAt, now)
			all = append(all, old)
		}
		all, earlier[id] = append(all, n), n
	}
	return all
}

func replaces(next, old alerts.Alert) bool {
	switch {
	case old.State != alerts.Firing && old.State != alerts.Event:
		return false
	case next.State == alerts.Firing && rank(next.Severity) < rank(old.Severity):
		return false // a renewal of the escalation has overtaken it
	}
	return !maps.Equal(labels(next), labels(old))
}

// note takes the notices that Alertmanager has accepted.
func (r *renewer) note(list []notice, now time.Time) {
	for _, n := range list {
		n.source, n.settled = nil, nil
		r.shown[incident.IDOf(n.Alert)] = posted{n, now}
	}
}
