package store

import (
	"bytes"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func startServer(t *testing.T, jetStream bool) *server.Server {
	t.Helper()
	return startServerWith(t, &server.Options{JetStream: jetStream})
}

func startServerWith(t *testing.T, o *server.Options) *server.Server {
	t.Helper()
	o.DontListen, o.NoSigs, o.StoreDir = true, true, t.TempDir()
	s := must(server.NewServer(o))
	s.Start()
	t.Cleanup(func() { s.Shutdown(); s.WaitForShutdown() })
	if !s.ReadyForConnections(time.Minute) {
		t.Fatal("the server did not start")
	}
	return s
}

func connect(t *testing.T, s *server.Server) *nats.Conn {
	conn := must(nats.Connect("", nats.InProcessServer(s)))
	t.Cleanup(conn.Close)
	return conn
}

// open returns the handle of one more process, and its log.
func open(t *testing.T, s *server.Server) (*Cluster, *logBuffer) {
	log := &logBuffer{}
	return must(Open(t.Context(), connect(t, s), Options{LeaseTTL: 1500 * time.Millisecond, Log: slog.New(slog.NewTextHandler(log, nil))})), log
}

type logBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (l *logBuffer) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *logBuffer) has(text string) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return strings.Contains(l.text.String(), text)
}

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("timed out waiting until", what)
		}
	}
}

func TestOpenWithoutJetStream(t *testing.T) {
	if _, err := Open(t.Context(), connect(t, startServer(t, false)), Options{}); !errors.Is(err, ErrNoJetStream) {
		t.Fatalf("got %v", err)
	}
}

func TestAlertsAreKeptOncePerID(t *testing.T) {
	c, _ := open(t, startServer(t, true))
	must(c.KeepAlerts(t.Context(), "alerts.>"))
	for _, id := range []string{"a", "b", "a"} {
		must(c.StoreAlert(t.Context(), Alert{Subject: "alerts.x", ID: id}))
	}
	if n := must(c.js.Stream(t.Context(), AlertStream)).CachedInfo().State.Msgs; n != 2 {
		t.Fatalf("%d alerts are stored, want 2", n)
	}
}
