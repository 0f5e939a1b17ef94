package notify

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/goleak"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/incident/deliver"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// hook is a receiver that answers with the given statuses, and then with 200.
type hook struct {
	*httptest.Server
	mu     sync.Mutex
	bodies []string
}

func newHook(t *testing.T, statuses ...int) *hook {
	h := &hook{}
	h.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		h.mu.Lock()
		defer h.mu.Unlock()
		if n := len(h.bodies); n < len(statuses) {
			w.Header().Set("Location", "/elsewhere")
			http.Error(w, r.URL.Path, statuses[n])
		}
		h.bodies = append(h.bodies, string(body))
	}))
	t.Cleanup(h.Close)
	return h
}

func (h *hook) got() []string {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.bodies
}

// stalled returns the address of a receiver that never answers.
func stalled(t *testing.T) string {
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		<-r.Context().Done()
	}))
	t.Cleanup(server.Close)
	return server.URL
}

const slackPace = 50 * time.Millisecond

type rig struct {
	*Dispatcher
	registry *prometheus.Registry
	log      bytes.Buffer // read it after Close
}

func newRig(t *testing.T, resend time.Duration, configs ...Config) *rig {
	r := &rig{registry: prometheus.NewRegistry()}
	var err error
	r.Dispatcher, err = start(configs, r.registry, slog.New(slog.NewTextHandler(&r.log, nil)),
		deliver.Schedule{FirstRetry: time.Millisecond, LongestRetry: 4 * time.Millisecond, Attempts: 3, Resend: resend, SlackPace: slackPace})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = r.Close(t.Context()) })
	return r
}

func (r *rig) drain(t *testing.T) {
	t.Helper()
	if err := r.Close(context.Background()); err != nil {
		t.Fatal(err)
	}
}

// count sums the counters of a name that have the label value.
func (r *rig) count(name, label string) (sum float64) {
	families, _ := r.registry.Gather()
	for _, family := range families {
		for _, m := range family.GetMetric() {
			for _, pair := range m.GetLabel() {
				if family.GetName() == "ouwatch_notify_"+name+"_total" && pair.GetValue() == label {
					sum += m.GetCounter().GetValue()
				}
			}
		}
	}
	return sum
}

func eventually(t *testing.T, what string, ok func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !ok(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("timed out waiting until " + what)
		}
	}
}

func shift(id string) alerts.Alert {
	return alerts.Alert{
		Type: "alert", ID: id, Watch: "returns", Series: "AAPL", Rule: alerts.TailShift,
		State: alerts.Event, Direction: alerts.Down, Before: new(1.8), After: new(1.5), Message: "AAPL: tails grew heavier",
	}
}

func TestBadConfigsAreRefusedWithoutTheURL(t *testing.T) {
	const address = "http://127.0.0.1/s3cret"
	for want, configs := range map[string][]Config{
		"kind is missing":       {{URL: address}},
		`kind = "mail"`:         {{Kind: "mail", URL: address}},
		"url is missing":        {{Kind: "slack"}},
		"not a web address":     {{Kind: "slack", URL: "http://s3cret/%zz"}},
		"https://host/path":     {{Kind: "slack", URL: "s3cret/path"}},
		"with its unit":         {{Kind: "slack", URL: address, Timeout: 10}},
		`min_severity = "high"`: {{Kind: "slack", URL: address, MinSeverity: "high"}},
		"group = 30ns":          {{Kind: "slack", URL: address, Group: 30}},
		"repeat = 4ns":          {{Kind: "slack", URL: address, Repeat: 4}},
		"does not allow":        {{Kind: "webhook", URL: address, Headers: map[string]string{"Key: s3cret": ""}}},
		"a line break":          {{Kind: "webhook", URL: address, Headers: map[string]string{"Key": "s3cret\n"}}},
		"queue = -1":            {{Kind: "slack", URL: address, Queue: -1}},
		`rules lists "tail"`:    {{Kind: "slack", URL: address, Rules: []string{"tail"}}},
		`watches lists "other"`: {{Kind: "slack", URL: address, Watches: []string{"other"}}},
		`notify 2: name = "a"`:  {{Kind: "slack", URL: address, Name: "a"}, {Kind: "webhook", URL: address, Name: "a"}},
	} {
		err := Validate(configs, []string{"returns"})
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestWebhookGetsItsAlertsInOrder(t *testing.T) {
	all, other, stale := newHook(t), newHook(t), newHook(t)
	r := newRig(t, time.Hour, Config{Kind: "webhook", URL: all.URL, Watches: []string{"returns"}},
		Config{Kind: "webhook", URL: other.URL, Watches: []string{"other"}},
		Config{Kind: "webhook", URL: stale.URL, Rules: []string{alerts.Stale}})
	r.Restore([]alerts.Alert{firing("old")})
	for i := range 20 {
		r.Send(shift(strconv.Itoa(i)))
	}
	r.drain(t)
	if len(all.got()) != 20 || len(other.got())+len(stale.got()) != 0 || r.count("sent", "webhook-1") != 20 {
		t.Fatalf("got %d, %d and %d requests", len(all.got()), len(other.got()), len(stale.got()))
	}
	for i, body := range all.got() {
		var a alerts.Alert
		if err := json.Unmarshal([]byte(body), &a); err != nil || !reflect.DeepEqual(a, shift(strconv.Itoa(i))) {
			t.Errorf("request %d: %s, %v", i, body, err)
		}
	}
}

func TestRetries(t *testing.T) {
	for _, c := range []struct {
		statuses []int
		requests int
		dropped  string
	}{
		{[]int{503, 429}, 3, ""},
		{[]int{500, 500, 500}, 3, "unreachable"},
		{[]int{400}, 1, "rejected"},
		{[]int{404}, 1, "rejected"}, // no deploy can mend it in time, once it is closing
		{[]int{302}, 1, "rejected"},
	} {
		h := newHook(t, c.statuses...)
		r := newRig(t, time.Hour, Config{Kind: "webhook", URL: h.URL + "/s3cret", Name: "h", Group: time.Hour}) // so it is first tried at Close
		r.Send(shift("1"))
		r.drain(t)
		if len(h.got()) != c.requests || r.count("failures", "h") != float64(len(c.statuses)) ||
			r.count("sent", "h")+r.count("dropped", c.dropped) != 1 || strings.Contains(r.log.String(), "s3cret") {
			t.Errorf("%v: %d requests, log %s", c.statuses, len(h.got()), &r.log)
		}
	}
}

func TestLogsNameTheCauseButNotTheAddress(t *testing.T) {
	plain := newHook(t).Listener.Addr().String()
	r := newRig(t, time.Hour,
		Config{Kind: "webhook", URL: stalled(t) + "/s3cret", Timeout: 5 * time.Millisecond},
		Config{Kind: "slack", URL: "https://me:s3cret@" + plain + "/?key=s3cret"})
	r.Send(shift("1"))
	r.drain(t)
	log := r.log.String()
	if !strings.Contains(log, "timeout") || !strings.Contains(log, "speaks http") ||
		strings.Contains(log, "s3cret") || strings.Contains(log, "127.0.0.1") {
		t.Error(log)
	}
}

func TestStalledReceiverHoldsUpNobody(t *testing.T) {
	healthy := newHook(t)
	r := newRig(t, time.Hour, Config{Kind: "webhook", URL: stalled(t), Timeout: time.Hour, Queue: 5},
		Config{Kind: "webhook", URL: healthy.URL})
	for range 100 {
		r.Send(shift("1"))
	}
	eventually(t, "the healthy receiver has all", func() bool { return r.count("sent", "webhook-2") == 100 })
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	err := r.Close(ended)
	r.Send(shift("late"))
	if full := r.count("dropped", "queue_full"); err == nil || full < 94 || r.count("dropped", "webhook-1") != 101 {
		t.Errorf("Close: %v; %v overflowed", err, full)
	}
}

func TestSlackTextStaysText(t *testing.T) {
	h, a := newHook(t), shift("1")
	a.Message, a.Severity = "<!channel> & *x*\nmore", alerts.Warning
	r := newRig(t, time.Hour, Config{Kind: "slack", URL: h.URL})
	r.Send(a)
	r.drain(t)
	var got map[string]any
	err := json.Unmarshal([]byte(h.got()[0]), &got)
	if err != nil || got["text"] != "[tail_shift] &lt;!channel&gt; &amp; *x* more (watch returns)" || got["mrkdwn"] != false {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestReloadSharesTheMetrics(t *testing.T) {
	config := Config{Kind: "webhook", URL: newHook(t).URL}
	r := newRig(t, time.Hour, config)
	r.Send(shift("1"))
	r.drain(t)
	var err error
	if r.Dispatcher, err = New([]Config{config}, r.registry, slog.New(slog.DiscardHandler)); err != nil {
		t.Fatal(err)
	}
	r.Send(shift("2"))
	r.drain(t)
	if got := r.count("sent", "webhook-1"); got != 2 {
		t.Errorf("sent %v, want 2", got)
	}
}
