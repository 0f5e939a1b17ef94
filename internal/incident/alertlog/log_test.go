package alertlog

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/base/wait"
	"github.com/ouwatch/ouwatch/internal/dev/e2e"
	"github.com/ouwatch/ouwatch/internal/incident"
	"github.com/ouwatch/ouwatch/internal/incident/deliver"
	"github.com/ouwatch/ouwatch/internal/store"
	"github.com/ouwatch/ouwatch/stream/broker"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// rig is a log on a real server, with one webhook.
type rig struct {
	*Log
	t        *testing.T
	hook     *e2e.Hook
	cursor   *Cursor
	failures atomic.Int32
}

func newRig(t *testing.T) *rig {
	server := must(broker.Start(broker.ServerOptions{Listen: "127.0.0.1:0", Dir: t.TempDir()}))
	t.Cleanup(server.Close)
	ctx, conn, discard := t.Context(), e2e.Connect(t, server.URL()), slog.New(slog.DiscardHandler)
	cluster := must(store.Open(ctx, conn, store.Options{Log: discard}))
	stream := must(cluster.KeepAlerts(ctx, "ouwatch.alerts.>")).Name
	r := &rig{t: t, hook: e2e.NewHook(t)}
	r.Log = New(ctx, Options{Conn: conn, Prefix: "ouwatch.alerts.", Store: cluster, Stream: stream, Log: discard, Retry: retry})
	go r.Run()

	sender := must(deliver.NewSender(deliver.DefaultSchedule(), incident.NewStore(), prometheus.NewRegistry(), discard))
	receiver := sender.Start(deliver.Config{Kind: deliver.Webhook, URL: r.hook.URL}.WithDefaults(0))
	t.Cleanup(func() { receiver.Close(ctx) })
	r.cursor = r.NewCursor(must(cluster.Enrol(ctx, stream, nil, []store.Receiver{{Name: "hook"}}))[0].ID, receiver)
	r.SetCursors([]*Cursor{r.cursor})
	return r
}

func retry(ctx context.Context, try func() error) (err error) {
	for err = try(); err != nil && !errors.As(err, new(store.Refusal)) && wait.For(ctx, 10*time.Millisecond); {
		err = try()
	}
	return err
}

// read runs the cursor until the function that it returns is called.
func (r *rig) read() (stop func()) {
	ctx, cancel := context.WithCancel(r.t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		if err := r.cursor.Run(ctx, nil); err != nil && ctx.Err() == nil {
			r.t.Error(err)
		}
	})
	r.t.Cleanup(running.Wait)
	return func() { cancel(); running.Wait() }
}

func (r *rig) raise(id, message string) {
	r.Append(alerts.Alert{ID: id, Watch: "w", Series: "s", Message: message}, false, func(error) { r.failures.Add(1) })
	e2e.Check(r.t, r.Flush(r.t.Context()))
}

func TestCursorGoesOnFromItsPlace(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.hook.Start()
	stop := r.read()
	r.raise("1", "")
	r.hook.Wait(1)
	r.cursor.Drain(t.Context())
	stop()
	for _, id := range []string{"2", "1", "3"} { // a replay raises one again
		r.raise(id, "")
	}
	r.read()
	if got := r.hook.Wait(3); !slices.Equal(got, []string{"1", "2", "3"}) || len(r.hook.Got()) != 3 {
		t.Errorf("got %v in %d requests", got, len(r.hook.Got()))
	}
	var last []string
	e2e.Check(t, r.ReadLast(t.Context(), 2, func(a alerts.Alert, _ time.Time) { last = append(last, a.ID) }))
	if !slices.Equal(last, []string{"2", "3"}) {
		t.Errorf("the last two are %v", last)
	}
}

func TestAlertThatTheStreamRefusesIsStillDelivered(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.hook.Start()
	r.raise("large", strings.Repeat("x", int(r.Conn.MaxPayload())))
	if got := r.hook.Wait(1); got[0] != "large" || r.failures.Load() != 1 {
		t.Errorf("got %v, and %d failures", got, r.failures.Load())
	}
}
