package daemon

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"github.com/ouwatch/ouwatch/internal/web"
)

func newRegistry(d *daemon) *prometheus.Registry {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{d}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return registry
}

// collector reads the counters when Prometheus asks, so that counting a message
// costs no look-up of labels.
type collector struct{ d *daemon }

// Describe says nothing, which makes the collector an unchecked one.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	s, d := scrape(out), c.d
	s.gauge("ready", "1 if /readyz answers 200.")(oneIf(d.unready() == nil))
	connected, reconnects, lost := false, uint64(0), uint64(0)
	if d.phase.Load() == running {
		connected, reconnects = d.conn.IsConnected(), d.conn.Stats().Reconnects
		if d.cluster != nil {
			lost = d.cluster.CheckpointsLost()
		}
	}
	s.gauge("nats_connected", "1 while connected to NATS.")(oneIf(connected))
	s.counter("nats_reconnects_total", "Times that the connection to NATS was made again.")(float64(reconnects))
	s.counter("checkpoints_lost_total", "Times that checkpoints were found deleted, or damaged with none to fall back on.")(float64(lost))
	reload := d.lastReload.Load()
	s.gauge("config_last_reload_successful", "1 unless the latest reload of the config was refused.")(oneIf(reload.OK))
	s.gauge("config_last_reload_success_timestamp_seconds", "When the config in force was loaded.")(float64(reload.Loaded.UnixMilli()) / 1e3)
	d.collectDelivery(s)
	for _, w := range *d.watches.Load() {
		w.collectIntake(s)
		w.collectState(s)
		w.gauges.collect(s, w.Name)
	}
}

func (d *daemon) collectDelivery(s scrape) {
	up := s.gauge("notify_up", "0 while a receiver's latest request has failed.", "receiver")
	delay := s.gauge("notify_delay_seconds", "The age of the oldest alert that is waiting.", "receiver")
	for _, r := range d.receiverStatus() {
		up(oneIf(r.State != web.ReceiverFailing), r.Name)
		delay(r.Delay, r.Name)
	}
	if d.phase.Load() != running {
		return
	}
	s.counter("alert_samples_dropped_total", "Times that the samples behind an alert could not be stored.")(float64(d.samples.Dropped()))
	open, unacked, silenced := map[string]int{}, map[string]int{}, map[string]int{}
	for _, in := range d.incidents.Summaries() {
		if open[in.Watch]++; !in.Acked && !in.Silenced {
			unacked[in.Watch]++
		}
	}
	for _, silence := range d.incidents.InForce() {
		silenced[silence.Watch]++
	}
	for _, w := range *d.watches.Load() {
		s.gauge("incidents", "Open incidents, in the whole cluster.", "watch")(float64(open[w.Name]), w.Name)
		s.gauge("incidents_unattended", "Those that are neither acknowledged nor silenced.", "watch")(float64(unacked[w.Name]), w.Name)
		s.gauge("silences", "Silences in force.", "watch")(float64(silenced[w.Name]), w.Name)
	}
}

func (w *watch) collectIntake(s scrape) {
	h := w.health()
	s.counter("messages_total", "Messages received.", "watch")(float64(h.messages), w.Name)
	s.counter("samples_total", "Samples that entered a window, after bars and transform.", "watch")(float64(h.samples), w.Name)
	s.counter("estimates_total", "Estimates made.", "watch")(float64(h.estimates), w.Name)
	s.counter("publish_failures_total", "Estimates and alerts that could not be published.", "watch")(float64(w.stats.unpublished.Load()), w.Name)
	s.counter("panics_total", "Times that a series hit a bug, and started afresh.", "watch")(float64(w.stats.panics.Load()), w.Name)
	s.gauge("lag_messages", "Messages waiting to be processed.", "watch")(float64(h.lag), w.Name)
	s.gauge("series", "Series held by this process.", "watch")(float64(h.series), w.Name)
	s.gauge("partitions", "Partitions served by this process.", "watch")(float64(h.partitions), w.Name)
	dropped := s.counter("dropped_total", "Messages or readings that were not used.", "watch", "reason")
	for reason, n := range h.drops {
		dropped(float64(n), w.Name, reason)
	}
	raised := s.counter("alerts_total", "Alerts raised, resolutions included.", "watch", "rule")
	for rule, n := range w.stats.alerts {
		raised(float64(n.Load()), w.Name, rule)
	}
}

func (w *watch) collectState(s scrape) {
	st := w.stats
	stalled := s.gauge("stalled", "1 while a watch cannot read, store or checkpoint.", "watch", "activity")
	for _, stall := range w.stalls() {
		stalled(oneIf(stall.err != nil), w.Name, stall.activity)
	}
	s.counter("checkpoints_total", "Checkpoints stored.", "watch")(float64(st.checkpoints.Load()), w.Name)
	s.counter("checkpoint_failures_total", "Attempts at a checkpoint that failed.", "watch")(float64(st.checkpointFailures.Load()), w.Name)
	s.counter("checkpoint_bytes_total", "The size of the checkpoints stored.", "watch")(float64(st.checkpointBytes.Load()), w.Name)
	s.counter("checkpoint_seconds_total", "The time that they took.", "watch")(time.Duration(st.checkpointTime.Load()).Seconds(), w.Name)
	s.counter("stream_resets_total", "Times that a partition found its stream recreated or cut short.", "watch")(float64(st.losses.Resets.Load()), w.Name)
	if at := st.lastCheckpoint.Load(); at != 0 {
		s.gauge("checkpoint_timestamp_seconds", "When the latest checkpoint was stored.", "watch")(float64(at)/1e9, w.Name)
	}
	if group := w.group.Load(); group != nil {
		s.gauge("members", "Processes that share the watch.", "watch")(float64(group.Members()), w.Name)
	}
}

// scrape takes the metrics of one request.
type scrape chan<- prometheus.Metric

// emit reports one value of a metric.
type emit func(value float64, labelValues ...string)

func (s scrape) gauge(name, help string, labels ...string) emit {
	return s.metric(prometheus.GaugeValue, name, help, labels)
}

func (s scrape) counter(name, help string, labels ...string) emit {
	return s.metric(prometheus.CounterValue, name, help, labels)
}

func (s scrape) metric(kind prometheus.ValueType, name, help string, labels []string) emit {
	desc := prometheus.NewDesc("ouwatch_"+name, help, labels, nil)
	return func(value float64, labelValues ...string) {
		// Only a label that is not UTF-8 can fail, and the intake refuses those.
		if m, err := prometheus.NewConstMetric(desc, kind, value, labelValues...); err == nil {
			s <- m
		}
	}
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
