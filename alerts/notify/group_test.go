package notify

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
)

// fall is an alert for each of 51 series. The later its series, the larger it is.
func fall() (list []alerts.Alert) {
	for i := range 51 {
		a := shift(fmt.Sprint(i))
		a.Series, a.Size = fmt.Sprint("S", i), 1+float64(i)/100
		a.Message = a.Series + ": <heavier>"
		list = append(list, a)
	}
	list[7].Severity = alerts.Critical
	return list
}

func TestAlertsThatComeTogetherAreOneMessage(t *testing.T) {
	slack, hook := newHook(t), newHook(t)
	r := newRig(t, time.Hour, Config{Kind: "slack", URL: slack.URL, Group: time.Hour}, Config{Kind: "webhook", URL: hook.URL, Group: time.Hour})
	for _, a := range fall() {
		r.Send(a)
	}
	r.drain(t) // which does not wait the hour out
	if len(slack.got()) != 1 || len(hook.got()) != 1 || r.count("sent", "slack-1") != 51 {
		t.Fatalf("got %d and %d requests", len(slack.got()), len(hook.got()))
	}
	const want = `51 alerts on 51 series
[critical: tail_shift] S7: <heavier> (watch returns)
[tail_shift] S50: <heavier> (watch returns)
[tail_shift] S49: <heavier> (watch returns)
[tail_shift] S48: <heavier> (watch returns)
[tail_shift] S47: <heavier> (watch returns)
and 46 more: 46 tail_shift`
	var got struct {
		Text, Type, Severity, Message string
		Count                         int
		Alerts                        []alerts.Alert
	}
	for _, body := range []string{slack.got()[0], hook.got()[0]} {
		if err := json.Unmarshal([]byte(body), &got); err != nil {
			t.Fatal(err)
		}
	}
	if got.Text != strings.NewReplacer("<", "&lt;", ">", "&gt;").Replace(want) {
		t.Errorf("Slack got %s", got.Text)
	}
	if got.Type != "group" || got.Message != want || got.Severity != alerts.Critical || got.Count != 51 || len(got.Alerts) != 51 || got.Alerts[0].ID != "0" {
		t.Errorf("the webhook got %s", hook.got()[0])
	}
}

func TestSeverityAndHistoryDecideWhatIsDelivered(t *testing.T) {
	for least, want := range map[string]float64{"": 4, alerts.Info: 4, alerts.Warning: 3, alerts.Critical: 1} {
		r := newRig(t, time.Hour, Config{Kind: "webhook", URL: newHook(t).URL, MinSeverity: least})
		for _, severity := range []string{alerts.Info, "", alerts.Warning, alerts.Critical} {
			a := shift("1")
			a.Severity = severity
			r.Send(a)
			a.Historical = true
			r.Send(a)
		}
		if r.drain(t); r.count("sent", "webhook-1") != want {
			t.Errorf("min_severity = %q: %v were sent, want %v", least, r.count("sent", "webhook-1"), want)
		}
	}
}
