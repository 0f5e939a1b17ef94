package notify

import (
	"context"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
)

const (
	alertmanagerPath  = "/api/v2/alerts"
	alertmanagerBatch = 64

	// A firing alert is valid for this many resend periods, so that it
	// outlives a few failed resends or a restart.
	firingPeriods = 5
	// A shift has no end, so it is shown for this many. That must exceed
	// Alertmanager's group_interval, five minutes by default.
	eventPeriods = 15
)

// alertmanagerURL accepts Alertmanager's own address, or that of its API.
func alertmanagerURL(address string) string {
	u, err := url.Parse(address)
	if err != nil {
		return address
	}
	u.Path = strings.TrimSuffix(strings.TrimRight(u.Path, "/"), alertmanagerPath) + alertmanagerPath
	return u.String()
}

// postableAlert is the v2 API's type of that name. Labels are an alert's
// identity, so whatever changes during an incident is an annotation.
type postableAlert struct {
	Labels      map[string]string `json:"labels"`
	Annotations map[string]string `json:"annotations"`
	StartsAt    time.Time         `json:"startsAt"`
	EndsAt      time.Time         `json:"endsAt"`
}

func postableAlerts(list []notice, now time.Time, resend time.Duration) []postableAlert {
	out := make([]postableAlert, len(list))
	for i, n := range list {
		endsAt := n.queuedAt
		switch n.State {
		case alerts.Firing:
			endsAt = now.Add(firingPeriods * resend)
		case alerts.Event:
			endsAt = now.Add(eventPeriods * resend)
		}
		out[i] = postableAlert{labels(n.Alert), annotations(n.Alert), n.startsAt.UTC(), endsAt.UTC()}
	}
	return out
}

func labels(a alerts.Alert) map[string]string {
	return withoutEmpty(map[string]string{
		"alertname": "ouwatch_" + a.Rule, "watch": a.Watch, "series": a.Series, "rule": a.Rule,
		"param": a.Param, "direction": a.Direction, "threshold": text(a.Threshold),
	})
}

func annotations(a alerts.Alert) map[string]string {
	m := map[string]string{
		"summary": a.Message, "id": a.ID,
		"seq": strconv.FormatInt(a.Seq, 10), "change_seq": strconv.FormatInt(a.ChangeSeq, 10),
		"before": text(a.Before), "after": text(a.After), "value": text(a.Value),
	}
	if !a.ChangeTime.IsZero() {
		m["change_time"] = a.ChangeTime.Format(time.RFC3339Nano)
	}
	return withoutEmpty(m)
}

func withoutEmpty(m map[string]string) map[string]string {
	maps.DeleteFunc(m, func(_, value string) bool { return value == "" })
	return m
}

func text(x *float64) string {
	if x == nil {
		return ""
	}
	return strconv.FormatFloat(*x, 'g', -1, 64)
}

// incidents is the alerts that are firing. It is kept apart from the queue, so
// that one which a full queue dropped still arrives with the next resend.
type incidents struct {
	requested chan struct{}

	mu   sync.Mutex
	open map[string]notice // by incident id
}

func newIncidents() *incidents {
	return &incidents{requested: make(chan struct{}, 1), open: map[string]notice{}}
}

// track notes an alert's state, and returns when its incident started.
func (in *incidents) track(a alerts.Alert, now time.Time) (startsAt time.Time) {
	in.mu.Lock()
	defer in.mu.Unlock()
	// Alertmanager refuses an alert that starts after it ends, and a feed's
	// clock may be ahead of ours.
	startsAt = now
	if !a.Time.IsZero() && a.Time.Before(now) {
		startsAt = a.Time
	}
	if known, ok := in.open[a.Incident]; ok {
		startsAt = known.startsAt
	}
	switch a.State {
	case alerts.Firing:
		in.open[a.Incident] = notice{Alert: a, startsAt: startsAt}
	case alerts.Resolved:
		delete(in.open, a.Incident)
	}
	return startsAt
}

func (in *incidents) forget(watch, series string) {
	in.mu.Lock()
	defer in.mu.Unlock()
	maps.DeleteFunc(in.open, func(_ string, n notice) bool { return n.Watch == watch && n.Series == series })
}

func (in *incidents) list() []notice {
	in.mu.Lock()
	defer in.mu.Unlock()
	return slices.Collect(maps.Values(in.open))
}

func (in *incidents) requestResend() {
	select {
	case in.requested <- struct{}{}:
	default:
	}
}

// resend renews the firing alerts before they expire. The next period is its
// retry, so that it never holds up new alerts for long.
func (r *receiver) resend(ctx context.Context) {
	for list := range slices.Chunk(r.incidents.list(), r.batch) {
		if f := r.post(ctx, list); f != nil && ctx.Err() == nil {
			r.log.Warn("firing alerts not renewed", "cause", f.cause)
			if !f.final {
				return
			}
		}
	}
}
