package daemon

import (
	"net/http"
	"time"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/internal/incident/samples"
	"github.com/ouwatch/ouwatch/internal/web"
)

// dashboard is where the pages and the API meet the daemon.
type dashboard struct {
	d       *daemon
	web     *web.Dashboard
	started time.Time
}

// init is called first, before any listener is open.
func (b *dashboard) init(d *daemon) {
	*b = dashboard{d, web.NewDashboard(b), time.Now()}
	b.web.Board().ShowIncidentsOf(d.incidents)
}

// handler serves every path but /metrics, /healthz and /readyz, behind the credentials.
func (b *dashboard) handler() http.Handler { return b.web.Handler(b.d.cfg.HTTP.Listen) }

// observe is called for each engine of a watch, and returns what is to hear from
// it, on that engine's goroutine; Drop is not used. A series belongs to one
// engine. It is Removed when it expires, moves to another member, or its watch is
// reloaded, and Added with its window and latest estimate when it is restored.
func (b *dashboard) observe(w config.Watch) engine.Sink { return b.web.Observe(w.Engine()) }

// Status implements [web.Source].
func (b *dashboard) Status() web.Status {
	why := ""
	if err := b.d.unready(); err != nil {
		why = err.Error()
	}
	s := web.Status{
		Ready: why == "", Reason: why, Uptime: time.Since(b.started).Seconds(),
		Cluster: b.d.cfg.Cluster != nil, Watches: []web.WatchStatus{},
		Receivers: b.d.receiverStatus(), Reload: *b.d.lastReload.Load(),
	}
	for _, w := range *b.d.watches.Load() { // there are none until the addresses are set
		h := w.health()
		s.Watches = append(s.Watches, web.WatchStatus{
			Name: w.Name, Subject: w.Subject, Ready: h.ready, Series: h.series,
			Messages: h.messages, Samples: h.samples, Estimates: h.estimates, Lag: h.lag, Dropped: h.drops,
			Example: web.Example(w.Watch, b.d.addresses.NATS), Refusal: w.refusal(&h), RefusedSubjects: w.refusedSubjects(),
		})
	}
	return s
}

// Inspect implements [web.Source].
func (b *dashboard) Inspect(watch, series string, f func(*engine.Series)) bool {
	w := b.watch(watch)
	return w != nil && w.inspect(series, f)
}

// Samples implements [web.Source].
func (b *dashboard) Samples() *samples.Keeper {
	if b.d.phase.Load() != running {
		return nil
	}
	return b.d.samples
}

// watch returns the named watch, or nil.
func (b *dashboard) watch(name string) *watch {
	for _, w := range *b.d.watches.Load() {
		if w.Name == name {
			return w
		}
	}
	return nil
}

// inspect calls f with a series, whose engine waits meanwhile, and reports
// whether this process has that series.
func (w *watch) inspect(name string, f func(*engine.Series)) (found bool) {
	for _, p := range w.activePartitions() {
		l := p.lanes[p.laneOf(name)]
		l.withEngine(func() {
			if s := l.engine.Series(name); s != nil && !found {
				f(s)
				found = true
			}
		})
	}
	return found
}
