package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"testing"

	"github.com/nats-io/nats.go"
	"go.uber.org/goleak"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/internal/dev/e2e"
	"github.com/ouwatch/ouwatch/stream/broker"
)

// These tests run the daemon inside the process, where leaks and races show.
// Package e2e has those that need processes.
func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// cheap is a watch that fits no model. Its estimates still depend on every
// sample in the window, through FLOC.
const cheap = `
[[watch]]
name = "w"
subject = "ticks.>"
time = "time"
window = 100
hop = 50
min_samples = 50
models = []
`

var discard = slog.New(slog.DiscardHandler)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// site is a NATS server with a client that records ouwatch's output.
type site struct {
	*e2e.Recorder
	t    testing.TB
	url  string
	conn *nats.Conn
}

func newSite(t testing.TB) *site { return newSiteIn(t, t.TempDir()) }

// newSiteIn gives a server with no JetStream if dir is empty.
func newSiteIn(t testing.TB, dir string) *site {
	server := must(broker.Start(broker.ServerOptions{Listen: "127.0.0.1:0", Dir: dir}))
	t.Cleanup(server.Close)
	conn := e2e.Connect(t, server.URL())
	return &site{e2e.Record(t, conn), t, server.URL(), conn}
}

func (s *site) config(text string) *config.Config {
	return must(config.Parse(fmt.Appendf(nil, "nats.url = %q\nhttp.listen = '127.0.0.1:0'\n%s", s.url, text)))
}

func (s *site) publish(ticks ...e2e.Tick) { e2e.Publish(s.t, s.conn, ticks...) }

// instance is one run of the daemon.
type instance struct {
	*site
	log     e2e.Buffer
	http    string
	reloads chan *config.Config
	ready   chan struct{}
	ended   chan struct{}
	err     error
	stop    func()
}

func (s *site) launch(text string) *instance {
	d := &instance{site: s, reloads: make(chan *config.Config), ready: make(chan struct{}), ended: make(chan struct{})}
	ctx, cancel := context.WithCancel(context.Background())
	cfg := s.config(text)
	go func() {
		defer close(d.ended)
		d.err = Run(ctx, cfg, Options{
			Log: slog.New(slog.NewTextHandler(&d.log, nil)), Reload: d.reloads,
			Ready: func(a Addresses) { d.http = a.HTTP; close(d.ready) },
		})
	}()
	d.stop = sync.OnceFunc(func() { cancel(); <-d.ended })
	s.t.Cleanup(func() {
		if d.stop(); s.t.Failed() {
			log := d.log.String()
			s.t.Log(log[max(len(log)-4000, 0):])
		}
	})
	return d
}

func (s *site) start(text string) *instance {
	s.t.Helper()
	d := s.launch(text)
	select {
	case <-d.ready:
	case <-d.ended:
		s.t.Fatal(d.err)
	}
	return d
}

func (d *instance) reload(text string) { d.reloads <- d.config(text) }

func (d *instance) metrics() string {
	_, page := e2e.Get(d.http + "/metrics")
	return page
}

func (d *instance) metric(name string, labels ...string) float64 {
	return e2e.Sum(d.metrics(), "ouwatch_"+name, labels...)
}

func (d *instance) waitMetric(want float64, name string, labels ...string) {
	d.t.Helper()
	e2e.Eventually(d.t, fmt.Sprint(name, labels, " is ", want), func() bool { return d.metric(name, labels...) == want })
}

func (d *instance) waitLog(piece string) {
	d.t.Helper()
	e2e.Eventually(d.t, "the log says "+piece, func() bool { return d.log.Has(piece) })
}

// expected returns the estimates that one engine makes of ticks, under a
// config's first watch.
func (s *site) expected(text string, ticks []e2e.Tick) (estimates []e2e.Message) {
	w := s.config(text).Watches[0]
	e := must(engine.New(w.Engine(), engine.Sink{Estimate: func(e *engine.Estimate) {
		estimates = append(estimates, e2e.ParseMessage(string(e.AppendJSON(nil))))
	}}))
	for _, tick := range ticks {
		in := engine.Sample{Series: tick.Subject[len("ticks."):], Timed: true}
		must(fmt.Sscanf(tick.Data, `{"time":%d,"value":%g}`, &in.Time, &in.Value))
		in.Time *= 1e9
		e.Push(in)
	}
	return estimates
}

// expect waits for as many different estimates as are wanted, and compares them.
func (s *site) expect(want []e2e.Message) {
	s.t.Helper()
	ofW := func() []e2e.Message {
		return slices.DeleteFunc(s.Of("estimate"), func(m e2e.Message) bool { return m.Watch != "w" })
	}
	e2e.Eventually(s.t, "the estimates have come", func() bool { return len(e2e.Distinct(ofW())) >= len(want) })
	e2e.Same(s.t, "estimates", ofW(), want)
}
