package deliver

import (
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
)

func always() bool { return true }

func TestStoredAlertOutlastsAnOutageAndComesWithinHalfAMinute(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPeer(t, Config{Kind: Webhook})
		p.answerWith(http.StatusServiceUnavailable)
		var settled atomic.Int32
		q := p.NewSource(always)
		for _, series := range []string{"a", "b"} {
			q.Put(t.Context(), firing(series), time.Now(), func() { settled.Add(1) })
		}
		failed := len(p.after(time.Hour))
		if settled.Load() != 0 || p.metric("queued", "webhook-1") != 2 {
			t.Fatalf("%d alerts were given up", settled.Load())
		}
		p.answerWith(http.StatusOK)
		got := p.after(30 * time.Second)[failed:]
		if len(got) != 2 || decode[alerts.Alert](t, got[0]).ID != "a" || settled.Load() != 2 || p.metric("queued", "webhook-1") != 0 {
			t.Errorf("got %d requests, and %d alerts are settled", len(got), settled.Load())
		}
	})
}

func TestAlertInMemoryIsTriedForSomeMinutesAtAClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPeer(t, Config{Kind: Webhook})
		p.answerWith(http.StatusBadGateway)
		p.raise(firing("a"))
		p.Close(t.Context())
		got := p.after(0)
		if last := got[len(got)-1].after; last < 3*time.Minute || last > 5*time.Minute || p.metric("dropped_total", "unreachable") != 1 {
			t.Errorf("the last of %d attempts came after %v", len(got), last)
		}
	})
}

func TestRetryAfterIsObeyed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPeer(t, Config{Kind: Webhook})
		p.answerWith(http.StatusTooManyRequests, "Retry-After", "20")
		p.raise(firing("a"))
		if got := p.after(30 * time.Second); len(got) != 2 || got[1].after != 20*time.Second {
			t.Errorf("got %v", got)
		}
	})
}

func TestNothingGoesWhileItIsNotAllowed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPeer(t, Config{Kind: Webhook})
		var allowed atomic.Bool
		p.NewSource(allowed.Load).Put(t.Context(), firing("a"), time.Now(), nil)
		before := len(p.after(time.Minute))
		allowed.Store(true)
		if after := len(p.after(time.Second)); before != 0 || after != 1 {
			t.Errorf("%d requests before, and %d after", before, after)
		}
	})
}

func TestGroupWaitsFromItsFirstAlert(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPeer(t, Config{Kind: Webhook, Group: 30 * time.Second})
		for _, series := range []string{"a", "b", "c"} {
			p.raise(firing(series))
			p.after(20 * time.Second)
		}
		got := p.after(time.Minute)
		if len(got) != 2 || got[0].after != 30*time.Second || got[1].after != 70*time.Second {
			t.Fatalf("got %v", got)
		}
		if first, lone := decode[group](t, got[0]), decode[alerts.Alert](t, got[1]); first.Count != 2 || lone.Type != "alert" {
			t.Errorf("got %+v, then %+v", first, lone)
		}
	})
}

func TestSlackGetsAMessageASecond(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPeer(t, Config{Kind: Slack})
		p.raise(firing("a"))
		p.after(600 * time.Millisecond)
		p.raise(firing("b"))
		if got := p.after(time.Minute); len(got) != 2 || (got[1].after-got[0].after).Round(time.Millisecond) != time.Second {
			t.Errorf("got %v", got)
		}
	})
}

func TestAlertmanagerIsRemindedOfWhatIsFiring(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPeer(t, Config{Kind: Alertmanager})
		p.raise(firing("a"))
		got := p.after(10 * time.Minute)
		for i := 1; i < len(got); i++ {
			before, now := decode[[]postableAlert](t, got[i-1])[0], decode[[]postableAlert](t, got[i])[0]
			if !before.EndsAt.After(p.started.Add(got[i].after)) || !now.StartsAt.Equal(before.StartsAt) {
				t.Fatalf("%+v came after %v, and followed %+v", now, got[i].after, before)
			}
		}
		p.raise(resolved("a"))
		all := p.after(time.Hour)
		if last := decode[[]postableAlert](t, all[len(all)-1])[0]; len(got) < 10 || last.EndsAt.After(p.started.Add(10*time.Minute)) {
			t.Errorf("after %d requests it ended with %+v", len(got), last)
		}
	})
}

func TestAddressIgnoresThePasswordAndHidesTheRest(t *testing.T) {
	address := func(url string) string { return Config{Kind: Webhook, URL: url}.Address() }
	plain := address("http://host/s3cret")
	if plain != address("http://me:new@host/s3cret") || plain == address("http://host/other") || strings.Contains(plain, "s3cret") {
		t.Errorf("got %s", plain)
	}
}

func TestLinkEncodesTheSeries(t *testing.T) {
	const want = "https://host/#watch=w&series=a%26b+%3E&alert=a%26b+%3E&seq=0"
	if got := dashboard("https://host/").link(firing("a&b >")); got != want {
		t.Errorf("got %s", got)
	}
}
