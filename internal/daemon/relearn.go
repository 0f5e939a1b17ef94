package daemon

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nuid"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/base/wait"
	"github.com/ouwatch/ouwatch/internal/daemon/control"
	"github.com/ouwatch/ouwatch/internal/web"
)

// relearnTime bounds an order to learn again, its checkpoint included.
const relearnTime = 45 * time.Second

// relearn carries out an order, on the series that this process has. It succeeds
// only once a checkpoint holds the result, so no restart or takeover undoes it.
func (d *daemon) relearn(ctx context.Context, order control.Relearn) control.Answer {
	w := d.dashboard.watch(order.Watch)
	if w == nil {
		return refuse(http.StatusNotFound, "there is no watch %q", order.Watch)
	}
	ctx, cancel := context.WithTimeout(ctx, relearnTime)
	defer cancel()
	var done []string
	found := false
	for _, p := range w.activePartitions() {
		names := p.namesUnder(order.Series)
		if len(names) == 0 {
			continue
		}
		if found = true; !p.catchUp(ctx) {
			return refuse(http.StatusServiceUnavailable, "the watch %q has yet to read data from before this request: send it again later", w.Name)
		}
		if names = p.relearn(names); len(names) == 0 {
			continue
		}
		p.log.Info("learning again, on request", "series", names)
		if err := p.saveNow(ctx); err != nil {
			return refuse(http.StatusServiceUnavailable, "%q is learning again, but a restart would undo that: send the request again (%v)", order.Series, err)
		}
		done = append(done, names...)
	}
	switch {
	case !found:
		return refuse(http.StatusNotFound, "the watch %q has no series %q: spell it as the dashboard lists it", w.Name, order.Series)
	case len(done) == 0:
		return refuse(http.StatusConflict, "the watch %q has no rule that learns a baseline, such as drift", w.Name)
	}
	slices.Sort(done)
	return control.Answer{Code: http.StatusOK, Series: done}
}

// previewRelearn lists the series that an order would have learn again. It also names
// the sensor of which the series is an axis, or else the series itself.
func (d *daemon) previewRelearn(out http.ResponseWriter, r *http.Request) {
	w, name := d.dashboard.watch(r.PathValue("watch")), r.PathValue("series")
	if w == nil {
		writeRefusal(out, refuse(http.StatusNotFound, "there is no watch %q", shorten(r.PathValue("watch"))))
		return
	}
	learners := []string{}
	for _, p := range w.activePartitions() {
		for _, under := range p.namesUnder(name) {
			w.inspect(under, func(s *engine.Series) {
				if s.Learns() {
					learners = append(learners, under)
				}
			})
		}
	}
	slices.Sort(learners)
	sensor := d.incidents.CauseOf(alerts.Alert{Watch: w.Name, Series: name}).Sensor
	web.WriteJSON(out, map[string]any{"series": slices.Compact(learners), "sensor": sensor}, nil)
}

// namesUnder returns the series of a name, and those below it, as a machine's axes are.
func (p *partition) namesUnder(name string) []string {
	return slices.DeleteFunc(p.names(), func(series string) bool { return series != name && !strings.HasPrefix(series, name+".") })
}

// catchUp waits until the messages that are now waiting have been taken, or they
// would teach the new baseline what the machine was before its repair.
func (p *partition) catchUp(ctx context.Context) bool {
	const poll = 20 * time.Millisecond
	for !p.source.live() && wait.For(ctx, poll) {
	}
	until := p.intake.messages.Load() + p.source.lag()
	for (!p.mayWork() || p.source.lag() > 0 && p.intake.messages.Load() < until) && wait.For(ctx, poll) {
	}
	return ctx.Err() == nil
}

// relearn returns those of the named series that are now learning again.
func (p *partition) relearn(names []string) (done []string) {
	request := nuid.Next()
	for _, name := range names {
		l := p.lanes[p.laneOf(name)]
		l.withEngineCaughtUp(func() {
			s := l.engine.Series(name)
			if s == nil || !s.Learns() {
				return
			}
			l.engine.Relearn(name, request)
			done = append(done, name)
		})
	}
	return done
}

// saveNow returns once a checkpoint that began after this call is stored.
func (p *partition) saveNow(ctx context.Context) error {
	p.changed.Store(true)
	result := make(saveRequest, 1)
	select {
	case p.saveRequests <- result:
		return <-result
	case <-p.saverDone:
		return errors.New("the watch is stopping, or moving to another member")
	case <-ctx.Done():
		return errors.New("another checkpoint is taking long")
	}
}
