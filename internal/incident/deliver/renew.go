package deliver

import (
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/incident"
)

// renewer keeps Alertmanager's picture true. It works beside the queue: in a cluster
// each member renews its own series, and an alert that a full queue dropped still
// arrives with the next renewal. The target's posting guards its maps.
type renewer struct {
	schedule  Schedule
	incidents *incident.Store
	requested chan struct{}
	shown     map[string]shown  // what is active there, by incident
	endings   map[string]ending // by labels
}

type shown struct {
	notice
	first, last time.Time // when it was posted
	late        bool      // it first came at the end of an outage
}

// ending is a resolution that has yet to be posted, or to be posted again.
//
// Alertmanager ignores one that ends in its own future, as it does if our clock is a
// little ahead. Its API asks clients to go on sending them for some minutes.
type ending struct {
	notice
	due time.Time
}

func newRenewer(s *Sender) *renewer {
	return &renewer{s.schedule, s.incidents, make(chan struct{}, 1), map[string]shown{}, map[string]ending{}}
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

// keepRenewing makes one attempt at each thing in its time, so that it never holds up
// new alerts for long. The next time is its retry.
func (t *target) keepRenewing() {
	r := t.renewer
	renewals, endings := time.NewTicker(r.schedule.Resend), time.NewTicker(r.schedule.FirstRetry)
	defer renewals.Stop()
	defer endings.Stop()
	for next := r.firing; t.ctx.Err() == nil; {
		t.renew(next)
		select {
		case <-t.ctx.Done():
		case <-renewals.C:
			next = r.firing
		case <-r.requested:
			next = r.firing
		case <-endings.C:
			next = r.dueEndings
		}
	}
}

func (t *target) renew(next func() []notice) {
	t.posting.Lock()
	defer t.posting.Unlock()
	wanted := slices.DeleteFunc(next(), func(n notice) bool { return !t.Wants(n.Alert) })
	for list := range slices.Chunk(wanted, alertmanagerBatch) {
		post := t.postLocked
		if list[0].State == alerts.Resolved {
			post = t.request // they are as Alertmanager has to get them
		}
		if f := post(list); f != nil && t.ctx.Err() == nil {
			t.complain.Do(func() { t.log.Warn("alerts not renewed", "cause", f.cause) })
			if !f.final {
				return
			}
		}
	}
}

// firing returns the alerts to post before they expire.
func (r *renewer) firing() (list []notice) {
	maps.DeleteFunc(r.shown, func(_ string, s shown) bool { return time.Since(s.last) > eventPeriods*r.schedule.Resend })
	for _, in := range r.incidents.Own() {
		if a := in.Latest().Alert; a.State == alerts.Firing && !r.incidents.Silences(a) {
			a.Message, a.Value, a.Size = in.Now.Message, in.Now.Value, in.Now.Size // the labels stay those of the page
			list = append(list, notice{Alert: a, raisedAt: time.Now()})
		}
	}
	return list
}

// dueEndings returns the resolutions to post now, at pauses that double.
func (r *renewer) dueEndings() (list []notice) {
	now := time.Now()
	for key, e := range r.endings {
		if e.due.After(now) {
			continue
		}
		age := now.Sub(e.raisedAt)
		list, e.due = append(list, e.notice), now.Add(min(max(age, r.schedule.FirstRetry), r.schedule.Resend))
		if r.endings[key] = e; age >= firingPeriods*r.schedule.Resend {
			delete(r.endings, key)
		}
	}
	return list
}

// plan is one request, and what follows from its being accepted.
type plan struct {
	*renewer
	now     time.Time
	posts   []notice
	changed map[string]*shown  // nil for one that has ended
	ended   map[string]*ending // nil for labels that are active again
}

// plan works out the request for some notices. late says that it follows a failure.
//
// Alertmanager knows an alert by its labels. To it an escalation, or the news that
// a shock was a bad print, is another alert, and the first would stay active beside
// it until it expired. So the first is ended in the same request.
func (r *renewer) plan(list []notice, late bool) *plan {
	p := &plan{r, time.Now(), nil, map[string]*shown{}, map[string]*ending{}}
	for _, n := range list {
		n.source, n.settled = nil, nil
		id := incident.IDOf(n.Alert)
		old := p.active(id)
		if n.startsAt = incident.NotAfter(n.Time, n.raisedAt); old != nil && old.State == alerts.Firing {
			n.startsAt = old.startsAt
		}
		switch {
		case n.State == alerts.Resolved:
			p.resolve(id, n, old)
		case old == nil:
			p.show(id, shown{n, p.now, p.now, late})
		case n.State == alerts.Firing && r.overtaken(n.Alert, old.Alert):
		default:
			if labelKey(n.Alert) != labelKey(old.Alert) {
				p.end(old.notice, p.now)
			}
			p.show(id, shown{n, old.first, p.now, old.late})
		}
	}
	return p
}

// overtaken reports whether a renewal has already shown a later page than next.
func (r *renewer) overtaken(next, shown alerts.Alert) bool {
	in, known := r.incidents.Get(incident.IDOf(next))
	return known && next.ID != shown.ID && in.Now.ID == shown.ID
}

func (p *plan) active(id string) *shown {
	if s, ok := p.changed[id]; ok {
		return s
	}
	if s, ok := p.shown[id]; ok {
		return &s
	}
	return nil
}

func (p *plan) show(id string, s shown) {
	p.posts, p.changed[id], p.ended[labelKey(s.Alert)] = append(p.posts, s.notice), &s, nil
}

// resolve ends an incident. Alertmanager tells nobody of an alert that resolves within
// its group_wait, so one that it heard of late stays active for longer than that.
func (p *plan) resolve(id string, n notice, old *shown) {
	at := n.raisedAt
	if old != nil {
		if held := old.first.Add(p.schedule.LeastShown); (old.late || old.first.After(at)) && held.After(at) {
			at = held
		}
		if labelKey(n.Alert) != labelKey(old.Alert) {
			p.end(old.notice, at)
		}
	}
	p.end(n, at)
	p.changed[id] = nil
}

// end has an alert's labels resolved at a time. Alertmanager refuses a start after that.
func (p *plan) end(n notice, at time.Time) {
	n.State, n.raisedAt, n.startsAt = alerts.Resolved, at, incident.NotAfter(n.startsAt, at)
	e := &ending{n, at}
	if time.Until(at) <= 0 {
		p.posts, e.due = append(p.posts, n), p.now.Add(p.schedule.FirstRetry)
	}
	p.ended[labelKey(n.Alert)] = e
}

// commit says that Alertmanager has accepted the request.
func (p *plan) commit() {
	applyChanges(p.shown, p.changed)
	applyChanges(p.endings, p.ended)
}

func applyChanges[V any](to map[string]V, changes map[string]*V) {
	for key, value := range changes {
		if delete(to, key); value != nil {
			to[key] = *value
		}
	}
}

func labelKey(a alerts.Alert) string {
	key, _ := json.Marshal(labels(a)) // texts always encode, and in order
	return string(key)
}
