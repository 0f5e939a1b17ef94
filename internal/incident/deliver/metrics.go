package deliver

import (
	"errors"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// The reasons for which an alert is not delivered.
const (
	droppedQueueFull   = "queue_full"
	droppedRejected    = "rejected"
	droppedUnreachable = "unreachable"
	droppedShutdown    = "shutdown"
	droppedExpired     = "expired"
)

// The reasons for which an alert is not sent on purpose.
const (
	withheldSilenced     = "silenced"
	withheldSameIncident = "same_incident"
)

type metrics struct {
	sent, dropped, failures, withheld, placesLost *prometheus.CounterVec
	queued                                        *prometheus.GaugeVec
	duration                                      *prometheus.HistogramVec
}

func registerMetrics(r prometheus.Registerer) (metrics, error) {
	byReceiver := []string{"receiver"}
	counter := func(name, help string, labels []string) *prometheus.CounterVec {
		return prometheus.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	m := metrics{
		sent: counter("ouwatch_notify_sent_total", "Alerts that a receiver accepted.", byReceiver),
		dropped: counter("ouwatch_notify_dropped_total", "Alerts that never reached a receiver.",
			[]string{"receiver", "reason"}),
		failures:   counter("ouwatch_notify_failures_total", "Requests that failed, retried ones included.", byReceiver),
		withheld:   counter("ouwatch_notify_withheld_total", "Alerts that were not sent on purpose.", []string{"receiver", "reason"}),
		placesLost: counter("ouwatch_notify_places_lost_total", "Times that a receiver's place in the alerts was found lost.", byReceiver),
		queued: prometheus.NewGaugeVec(prometheus.GaugeOpts{
			Name: "ouwatch_notify_queued", Help: "Alerts that are waiting or being sent.",
		}, byReceiver),
		duration: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "ouwatch_notify_request_duration_seconds", Help: "Time that a request took.",
		}, byReceiver),
	}
	err := errors.Join(adopt(r, &m.sent), adopt(r, &m.dropped), adopt(r, &m.failures),
		adopt(r, &m.withheld), adopt(r, &m.placesLost), adopt(r, &m.queued), adopt(r, &m.duration))
	return m, err
}

// adopt registers *c, or replaces it with the like collector already there.
func adopt[C prometheus.Collector](r prometheus.Registerer, c *C) error {
	err := r.Register(*c)
	if already, ok := errors.AsType[prometheus.AlreadyRegisteredError](err); ok {
		if existing, ok := already.ExistingCollector.(C); ok {
			*c = existing
			return nil
		}
	}
	return err
}

type receiverMetrics struct {
	sent, failures, placesLost prometheus.Counter
	drops, withheld            *prometheus.CounterVec
	queued                     prometheus.Gauge
	duration                   prometheus.Observer
}

// of returns a receiver's metrics, all at zero so that a first rise shows.
func (m metrics) of(name string) receiverMetrics {
	r := receiverMetrics{
		sent: m.sent.WithLabelValues(name), failures: m.failures.WithLabelValues(name),
		drops:    m.dropped.MustCurryWith(prometheus.Labels{"receiver": name}),
		withheld: m.withheld.MustCurryWith(prometheus.Labels{"receiver": name}), placesLost: m.placesLost.WithLabelValues(name),
		queued: m.queued.WithLabelValues(name), duration: m.duration.WithLabelValues(name),
	}
	for _, reason := range []string{droppedQueueFull, droppedRejected, droppedUnreachable, droppedShutdown, droppedExpired} {
		r.dropped(reason, 0)
	}
	r.withheld.WithLabelValues(withheldSilenced)
	r.withheld.WithLabelValues(withheldSameIncident)
	return r
}

func (m receiverMetrics) dropped(reason string, n int) {
	m.drops.WithLabelValues(reason).Add(float64(n))
}

func (m receiverMetrics) attempted(took time.Duration, ok bool) {
	m.duration.Observe(took.Seconds())
	if !ok {
		m.failures.Inc()
	}
}
