package daemon

import (
	"context"
	"fmt"
	"net/http"

	"github.com/nats-io/nats.go"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/config"
)

// dashboard is where the pages and the API meet the daemon.
type dashboard struct{ d *daemon }

// init is called first, before any listener is open.
func (b *dashboard) init(d *daemon) { b.d = d }

// handler serves every path but /metrics, /healthz and /readyz, behind the
// credentials. A request's context ends when the daemon does.
func (b *dashboard) handler() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		for _, watch := range *b.d.watches.Load() {
			h := watch.health()
			fmt.Fprintf(w, "%s on %s: %d series, %d messages, %d estimates\n", watch.Name, watch.Subject, h.series, h.messages, h.estimates)
		}
	})
	return mux
}

// connected is called once, before the watches start. ctx ends with the order to stop.
func (b *dashboard) connected(context.Context, *nats.Conn) error { return nil }

// observe is called for each engine of a watch, and returns what is to hear from
// it, on that engine's goroutine; Drop is not used. A series belongs to one
// engine. It is Removed when it expires, moves to another member, or its watch is
// reloaded, and Added with its window and latest estimate when it is restored.
func (b *dashboard) observe(config.Watch) engine.Sink { return engine.Sink{} }

// inspect calls f with a series, whose engine waits meanwhile, and reports
// whether this process has that series.
func (w *watch) inspect(name string, f func(*engine.Series)) (found bool) {
	for _, p := range w.atWork() {
		l := p.lanes[p.laneOf(name)]
		l.look(func() {
			if s := l.engine.Series(name); s != nil && !found {
				f(s)
				found = true
			}
		})
	}
	return found
}
