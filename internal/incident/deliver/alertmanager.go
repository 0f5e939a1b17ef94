package deliver

import (
	"maps"
	"net/url"
	"strconv"
	"strings"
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
	Labels       map[string]string `json:"labels"`
	Annotations  map[string]string `json:"annotations"`
	StartsAt     time.Time         `json:"startsAt"`
	EndsAt       time.Time         `json:"endsAt"`
	GeneratorURL string            `json:"generatorURL,omitempty"`
}

func postableAlerts(list []notice, now time.Time, resend time.Duration, pages dashboard) []postableAlert {
	out := make([]postableAlert, len(list))
	for i, n := range list {
		endsAt := n.raisedAt
		switch n.State {
		case alerts.Firing:
			endsAt = now.Add(firingPeriods * resend)
		case alerts.Event:
			endsAt = now.Add(eventPeriods * resend)
		}
		out[i] = postableAlert{labels(n.Alert), annotations(n.Alert), n.startsAt.UTC(), endsAt.UTC(), pages.link(n.Alert)}
	}
	return out
}

func labels(a alerts.Alert) map[string]string {
	return withoutEmpty(map[string]string{
		"alertname": "ouwatch_" + a.Rule, "watch": a.Watch, "series": a.Series, "rule": a.Rule,
		"param": a.Param, "direction": a.Direction, "threshold": text(a.Threshold), "severity": a.Severity,
	})
}

func annotations(a alerts.Alert) map[string]string {
	m := map[string]string{
		"summary": a.Message, "id": a.ID,
		"seq": strconv.FormatInt(a.Seq, 10), "change_seq": strconv.FormatInt(a.ChangeSeq, 10),
		"before": text(a.Before), "after": text(a.After), "value": text(a.Value),
	}
	if a.Size > 0 {
		m["size"] = text(&a.Size)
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
