package deliver

import (
	"bytes"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestOnlyRejectedContentIsGivenUp(t *testing.T) {
	for status, givenUp := range map[int]bool{400: true, 409: true, 413: true, 422: true, 301: false, 401: false, 403: false, 404: false, 405: false, 410: false, 500: false} {
		synctest.Test(t, func(t *testing.T) {
			p := newPeer(t, Config{Kind: Webhook})
			p.answerWith(status, "Location", "/elsewhere")
			p.raise(firing("a"))
			p.after(24 * time.Hour)
			failing := p.Status().Failure != ""
			p.answerWith(http.StatusOK)
			if p.after(30 * time.Second); (p.metric("sent_total", "webhook-1") == 0) != givenUp || failing == givenUp || p.Status().Failure != "" {
				t.Errorf("status %d: %+v", status, p.Status())
			}
		})
	}
}

func TestOneRejectedAlertDoesNotTakeItsGroupWithIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPeer(t, Config{Kind: Webhook, Group: time.Second})
		p.answer = func(w http.ResponseWriter, _ *http.Request) {
			if bytes.Contains(p.requests[len(p.requests)-1].body, []byte("s13 is")) {
				w.WriteHeader(http.StatusUnprocessableEntity)
			}
		}
		for i := range 20 {
			p.raise(firing(fmt.Sprint("s", i)))
		}
		if p.after(time.Minute); p.metric("sent_total", "webhook-1") != 19 || p.metric("dropped_total", "rejected") != 1 {
			t.Errorf("%v were sent", p.metric("sent_total", "webhook-1"))
		}
	})
}

func TestRedirectIsFollowedOnlyOnTheSameHost(t *testing.T) {
	for location, followed := range map[string]bool{"/new": true, "https://receiver.invalid:8443/": true, "http://other.invalid/": false} {
		synctest.Test(t, func(t *testing.T) {
			p := newPeer(t, Config{Kind: Webhook, Headers: map[string]string{"Authorization": "Bearer key"}})
			p.answer = func(w http.ResponseWriter, r *http.Request) {
				if r.URL.String() == p.Config().URL || r.Header.Get("Authorization") == "" {
					http.Redirect(w, r, location, http.StatusTemporaryRedirect)
				}
			}
			p.raise(firing("a"))
			if got := p.after(0); (len(got) == 2 && bytes.Equal(got[0].body, got[1].body)) != followed || (p.Status().Queued == 0) != followed {
				t.Errorf("to %s: %d requests, %+v", location, len(got), p.Status())
			}
		})
	}
}

func TestRetryAfterAsADateGoesByTheReceiversClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, theirs := newPeer(t, Config{Kind: Webhook}), time.Now().Add(-time.Hour).UTC()
		p.answerWith(http.StatusServiceUnavailable, "Date", theirs.Format(http.TimeFormat), "Retry-After", theirs.Add(90*time.Second).Format(http.TimeFormat))
		p.raise(firing("a"))
		if got := p.after(2 * time.Minute); len(got) != 2 || got[1].after != 90*time.Second {
			t.Errorf("got %d requests", len(got))
		}
	})
}

func TestReasonIsOneLineWithoutSecrets(t *testing.T) {
	c := Config{URL: "https://me:pass%20word@host.example/T000/abc%2Bdef?key=xyz123", Headers: map[string]string{"Authorization": "Bearer t0ken"}}
	got := c.reason("<html><style>p {}</style><p>Cannot POST %2FT000%2Fabc+def:\n\x1bno key xyz123, pass word or t0ken on host.example</p>")
	if want := "Cannot POST %2F…%2F…: no key …, … or … on …"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if got := c.reason(strings.Repeat("é", 1000)); len([]rune(got)) != 201 {
		t.Errorf("got %q", got)
	}
}
