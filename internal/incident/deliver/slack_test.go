package deliver

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
)

func TestSlackDigestIsTrueThoughItIsNotInOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPeer(t, Config{Kind: Slack})
		again, worse, large := firing("a"), firing("b"), firing("p.y")
		again.ID, again.Incident, large.Size = "again", "again", 3
		worse.ID, worse.Severity = "worse", alerts.Critical
		for _, a := range []alerts.Alert{resolved("a"), firing("b"), again, firing("p.x"), large, worse} {
			p.raise(a)
		}
		want := []string{
			"5 alerts on 4 series",
			"[critical: threshold firing] b is high (watch w)",
			"[threshold firing] p.y is high (watch w), also on p.x",
			"[threshold firing] a is high (watch w)",
			"[threshold resolved] a is back, but it has fired again since (watch w)",
		}
		if got := p.after(time.Minute); len(got) != 1 || !slices.Equal(strings.Split(decode[slackText](t, got[0]).Text, "\n"), want) {
			t.Errorf("got %s", got[0].body)
		}
	})
}

func TestWorseAxisIsNotKeptFromSlack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPeer(t, Config{Kind: Slack})
		for i, c := range []struct {
			axis, severity string
			size           float64
			messages       int
		}{{"x", alerts.Warning, 1, 1}, {"y", alerts.Warning, 1.9, 1}, {"z", alerts.Warning, 3.5, 2}, {"magnitude", alerts.Critical, 1, 3}} {
			a := firing("p." + c.axis)
			a.Severity, a.Size = c.severity, c.size
			if p.raise(a); len(p.after(time.Minute)) != c.messages {
				t.Errorf("after alert %d there are %d messages", i, len(p.requests))
			}
		}
	})
}

func TestRemindersDoNotPileUpForAReceiverThatIsDown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPeer(t, Config{Kind: Slack, Repeat: 10 * time.Minute})
		p.RemindFromMemory()
		p.raise(firing("a"))
		p.after(time.Minute)
		p.answerWith(http.StatusBadGateway)
		failed := p.after(time.Hour)
		p.raise(resolved("a"))
		p.forget()
		p.answerWith(http.StatusOK)
		if got := p.after(time.Hour); len(got) != 1 || decode[slackText](t, got[0]).Text != "[threshold resolved] a is back (watch w)" {
			t.Errorf("got %d messages, first %s", len(got), got[0].body)
		}
		if text := decode[slackText](t, failed[1]).Text; !strings.HasPrefix(text, "[reminder: threshold firing]") {
			t.Errorf("the reminder was %s", text)
		}
	})
}
