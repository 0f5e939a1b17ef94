package e2e

import (
	"encoding/json"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
)

// Connect returns a client that reconnects quickly, and closes with the test.
func Connect(tb testing.TB, url string, options ...nats.Option) *nats.Conn {
	tb.Helper()
	conn, err := nats.Connect(url, append(options, nats.MaxReconnects(-1), nats.Timeout(patience),
		nats.ReconnectWait(20*time.Millisecond), nats.ReconnectJitter(0, 0), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))...)
	Check(tb, err)
	tb.Cleanup(conn.Close)
	return conn
}

// Message is an estimate or an alert.
type Message struct {
	Type, Watch, Series string
	Seq                 int64
	N                   int
	ID, Rule, State     string
	Severity, Incident  string
	Historical          bool

	Subject, JSON string `json:"-"`
}

// ParseMessage reads a message's JSON. What is not a message has no Type.
func ParseMessage(text string) Message {
	m := Message{JSON: text}
	_ = json.Unmarshal([]byte(text), &m)
	return m
}

// Recorder keeps what ouwatch publishes.
type Recorder struct {
	tb       testing.TB
	conn     *nats.Conn
	sub      *nats.Subscription
	mu       sync.Mutex
	messages []Message
}

// Record subscribes to estimates and alerts.
func Record(tb testing.TB, conn *nats.Conn) *Recorder {
	tb.Helper()
	r := &Recorder{tb: tb, conn: conn}
	var err error
	r.sub, err = conn.Subscribe("ouwatch.>", func(msg *nats.Msg) {
		m := ParseMessage(string(msg.Data))
		m.Subject = msg.Subject
		r.mu.Lock()
		defer r.mu.Unlock()
		r.messages = append(r.messages, m)
	})
	Check(tb, err)
	Check(tb, conn.FlushTimeout(patience))
	return r
}

// Of returns the messages so far of one type: "estimate" or "alert".
func (r *Recorder) Of(kind string) []Message {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(r.messages), func(m Message) bool { return m.Type != kind })
}

// Wait returns the messages of one type, once there are at least n.
func (r *Recorder) Wait(kind string, n int) []Message {
	r.tb.Helper()
	Eventually(r.tb, "enough messages of the type "+kind+" have come", func() bool { return len(r.Of(kind)) >= n })
	return r.Of(kind)
}

// Settle waits until all that has reached the server is recorded.
func (r *Recorder) Settle() {
	r.tb.Helper()
	Check(r.tb, r.conn.FlushTimeout(patience))
	Eventually(r.tb, "the recorder has caught up", func() bool {
		n, _, _ := r.sub.Pending()
		return n == 0
	})
}
