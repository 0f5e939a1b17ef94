package daemon

import (
	"errors"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/internal/incident"
	"github.com/ouwatch/ouwatch/internal/incident/alertlog"
	"github.com/ouwatch/ouwatch/rolling"
	"github.com/ouwatch/ouwatch/stream"
)

// sink says where a lane's engine sends things: to the recorder of samples, so that they
// are there for a page, then out, and then to the dashboard.
func (l *lane) sink() engine.Sink {
	w := l.p.w
	recorder, observer := l.recorder.Sink(), w.d.dashboard.observe(w.Watch)
	return engine.Sink{
		Estimate: each(recorder.Estimate, l.publishEstimate, observer.Estimate),
		Revised:  each(w.export, observer.Revised),
		Alert:    each(recorder.Alert, l.p.raise, observer.Alert),
		Added:    each(recorder.Added, l.p.added, observer.Added),
		Removed:  each(recorder.Removed, l.p.removed, l.forgetWarnings, observer.Removed),
		Reading:  recorder.Reading,
		Sample:   bothSamples(recorder.Sample, observer.Sample),
		Drop:     l.p.drop,
	}
}

func each[T any](all ...func(T)) func(T) {
	return func(v T) {
		for _, f := range all {
			f(v)
		}
	}
}

type sampleFunc = func(*engine.Series, int64, rolling.Point)

// bothSamples takes two functions, either of which may be nil.
func bothSamples(first, second sampleFunc) sampleFunc {
	switch {
	case first == nil:
		return second
	case second == nil:
		return first
	}
	return func(s *engine.Series, seq int64, p rolling.Point) { first(s, seq, p); second(s, seq, p) }
}

func (l *lane) publishEstimate(e *engine.Estimate) {
	w := l.p.w
	l.count() // so that whoever has an estimate finds it in the metrics too
	w.stats.estimates.Add(1)
	w.export(e)
	l.logWarnings(e)
	l.encoded = e.AppendJSON(l.encoded[:0])
	if err := w.d.conn.Publish(config.EstimateSubjects+w.Name+"."+stream.EscapeSubject(e.Series), l.encoded); err != nil {
		w.unpublished(err)
	}
}

func (p *partition) raise(a alerts.Alert) {
	w := p.w
	what := "historical alert"
	if !a.Historical { // or a rule on the metric would page for it
		what = "alert"
		w.stats.alerts[a.Rule].Add(1)
	}
	p.log.Info(what, "series", a.Series, "rule", a.Rule, "state", a.State, "id", a.ID, "message", a.Message)
	if w.d.incidents.Apply(a); w.d.cfg.Cluster != nil {
		w.d.unshared.note(incident.IDOf(a))
	}
	w.d.alertLog.Append(a, w.Durable, func(err error) {
		if w.unpublished(err); w.Durable && errors.Is(err, alertlog.ErrFull) {
			p.alertLost.Store(true)
		}
	})
	if w.d.cfg.Cluster != nil && a.State == alerts.Firing && a.ID != a.Incident {
		w.d.receivers.renew() // the member that delivers may not know what this replaces
	}
	p.changed.Store(true)
	select {
	case p.alerted <- struct{}{}:
	default:
	}
}

func (w *watch) unpublished(err error) {
	if w.stats.unpublished.add(1) {
		w.log.Warn("cannot publish an estimate or an alert", "error", err)
	}
}

func (p *partition) added(s *engine.Series) {
	if e := s.Latest(); e != nil { // restored
		p.w.export(e)
	}
	p.w.d.incidents.Restore(s.Firing(nil))
}

func (p *partition) removed(s *engine.Series) {
	p.changed.Store(true)
	p.w.gauges.remove(s.Name())
	p.w.d.incidents.Release(p.w.Name, s.Name())
}

// dropped is the log line that shows an example of a drop.
const dropped = "dropped input (one example a minute; ouwatch_dropped_total counts all)"

func (p *partition) drop(s engine.Sample, reason engine.Reason) {
	if !p.w.stats.drop(string(reason), 1) {
		return
	}
	example := []any{"reason", reason, "series", s.Series, "value", s.Value, "at", time.Unix(0, s.Time).UTC()}
	switch reason {
	case engine.TooManySeries:
		example = append(example, "fix", "raise limits.max_series, or narrow the subject")
	case engine.HistoryAfterLive:
		example = append(example, "fix", historyFirst)
	case engine.Late:
		example = append(example, "fix", "raise the watch's grace, if such samples should count")
	}
	p.log.Warn(dropped, example...)
}
