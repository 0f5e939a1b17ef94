package deliver

import (
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/incident"
)

// These tests run the daemon's own schedule in synctest's time, with a transport
// in place of a socket. Package notify has those with real servers.

// request is what a receiver was sent, and how long after the test's start.
type request struct {
	after time.Duration
	body  []byte
}

// peer is the far end of a receiver.
type peer struct {
	*Receiver
	registry *prometheus.Registry
	started  time.Time

	mu       sync.Mutex
	answer   http.HandlerFunc
	requests []request
}

func newPeer(t *testing.T, c Config) *peer {
	p := &peer{registry: prometheus.NewRegistry(), started: time.Now()}
	p.answerWith(http.StatusOK)
	sender, err := NewSender(DefaultSchedule(), incident.NewStore(), p.registry, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	sender.transport, c.URL = p, "http://receiver.invalid/"
	p.Receiver = sender.Start(c.WithDefaults(0))
	t.Cleanup(func() { p.Close(t.Context()) })
	return p
}

func (p *peer) RoundTrip(r *http.Request) (*http.Response, error) {
	body, err := io.ReadAll(r.Body)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.requests = append(p.requests, request{time.Since(p.started), body})
	recorder := httptest.NewRecorder()
	p.answer(recorder, r)
	return recorder.Result(), err
}

// answerWith sets the status of later answers, and their headers as names and values.
func (p *peer) answerWith(status int, headers ...string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.answer = func(w http.ResponseWriter, _ *http.Request) {
		for pair := range slices.Chunk(headers, 2) {
			w.Header().Set(pair[0], pair[1])
		}
		w.WriteHeader(status)
	}
}

// forget drops the requests so far, once those that are due have been made.
func (p *peer) forget() {
	synctest.Wait()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.requests = nil
}

// after lets time pass, and returns the requests so far.
func (p *peer) after(d time.Duration) []request {
	time.Sleep(d)
	synctest.Wait()
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.requests)
}

// metric sums the values of ouwatch_notify_NAME that have a label's value.
func (p *peer) metric(name, label string) (sum float64) {
	families, _ := p.registry.Gather()
	for _, family := range families {
		for _, m := range family.GetMetric() {
			for _, pair := range m.GetLabel() {
				if family.GetName() == "ouwatch_notify_"+name && pair.GetValue() == label {
					sum += m.GetCounter().GetValue() + m.GetGauge().GetValue()
				}
			}
		}
	}
	return sum
}

func decode[T any](t *testing.T, r request) (body T) {
	t.Helper()
	if err := json.Unmarshal(r.body, &body); err != nil {
		t.Fatal(err)
	}
	return body
}

func firing(series string) alerts.Alert {
	return alerts.Alert{
		Type: "alert", ID: series, Incident: series, Watch: "w", Series: series,
		Rule: alerts.Threshold, State: alerts.Firing, Message: series + " is high",
	}
}

func resolved(series string) alerts.Alert {
	a := firing(series)
	a.ID, a.State, a.Message = series+" over", alerts.Resolved, series+" is back"
	return a
}

// raise does with an alert what a daemon without JetStream does.
func (p *peer) raise(a alerts.Alert) {
	p.incidents.Apply(a)
	p.Send(a)
}
