package deliver

import (
	"fmt"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
)

// active replays the requests as Alertmanager would, and reports whether it has an
// active alert at some time after the test's start.
func (p *peer) active(t *testing.T, after time.Duration) bool {
	ends := map[string]time.Time{}
	for _, r := range p.after(0) {
		for _, a := range decode[[]postableAlert](t, r) {
			if r.after <= after {
				ends[fmt.Sprint(a.Labels)] = a.EndsAt
			}
		}
	}
	for _, end := range ends {
		if end.After(p.started.Add(after)) {
			return true
		}
	}
	return false
}

func TestIncidentThatAlertmanagerMissedOutlastsItsGroupWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPeer(t, Config{Kind: Alertmanager})
		p.answerWith(http.StatusBadGateway)
		p.raise(firing("a"))
		p.after(time.Minute)
		p.raise(resolved("a"))
		p.after(time.Minute)
		p.forget()
		p.answerWith(http.StatusOK)
		back := p.after(time.Hour)[0].after
		if !p.active(t, back+31*time.Second) || p.active(t, back+time.Minute) {
			t.Error("it is not active for just over the group_wait")
		}
	})
}

func TestResolutionIsSentAgainUntilItsLabelsFireAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPeer(t, Config{Kind: Alertmanager})
		p.raise(firing("a"))
		p.after(time.Second)
		p.raise(resolved("a"))
		got := p.after(time.Hour)
		if last := got[len(got)-1].after; len(got) < 10 || last < 5*time.Minute || last > 7*time.Minute || p.active(t, 2*time.Second) {
			t.Errorf("the last of %d requests came after %v", len(got), last)
		}

		again := firing("a")
		again.ID, again.Incident = "again", "again"
		for _, a := range []alerts.Alert{firing("a"), resolved("a"), again} {
			p.raise(a)
			p.after(time.Second)
		}
		for range 100 {
			if p.after(time.Second); !p.active(t, time.Since(p.started)) {
				t.Fatal("an old resolution has ended the new incident")
			}
		}
	})
}
