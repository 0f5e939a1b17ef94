package e2e

import (
	"fmt"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const standardWatch = `
limits.max_metric_series = 0 # the benchmarks poll /metrics

[[watch]]
name = "w"
subject = "ticks.>"
value = "price"
time = "time"
transform = "log_return"
models = ["stable", "ou"]
`

const (
	benchSeries = 1000
	warmUp      = 2100 * benchSeries // fills the windows
)

// market publishes JSON ticks for benchSeries series in turn. Their prices are
// worked out beforehand, so that publishing costs little.
type market struct {
	conn     *nats.Conn
	subjects []string
	prices   []string
	sent     int
}

func newMarket(b *testing.B, url string) *market {
	m := &market{conn: Connect(b, url), prices: Prices(1 << 18)}
	for s := range benchSeries {
		m.subjects = append(m.subjects, fmt.Sprint("ticks.s", s))
	}
	return m
}

// send publishes n ticks, never more than a buffer's worth ahead of taken.
func (m *market) send(b *testing.B, n int, taken func() int) {
	const burst = 50_000
	var data []byte
	for end := m.sent + n; m.sent < end; m.sent++ {
		if m.sent%burst == 0 {
			Eventually(b, "there is room", func() bool { return m.sent-taken() <= 2*burst })
		}
		series, step := m.sent%benchSeries, m.sent/benchSeries
		data = strconv.AppendInt(append(data[:0], `{"time":`...), 1_700_000_000_000+100*int64(step), 10)
		data = append(append(append(data, `,"price":`...), m.prices[(200*series+step)%len(m.prices)]...), '}')
		if err := m.conn.Publish(m.subjects[series], data); err != nil {
			b.Fatal(err)
		}
	}
	Eventually(b, "all is taken", func() bool { return taken() == m.sent })
}

func (d *Daemon) taken() int { return int(d.Metric("ouwatch_messages_total")) }

// measure times work on b.N messages. The daemon's own CPU time says more than
// the rate does when the publisher and the server share its cores.
func measure(b *testing.B, d *Daemon, work func()) {
	cpu := func() float64 { return d.Metric("process_cpu_seconds_total") }
	before := 0.0
	if d != nil {
		before = cpu()
	}
	b.ResetTimer()
	work()
	b.StopTimer()
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "msgs/s")
	if d != nil {
		b.ReportMetric((cpu()-before)*1e9/float64(b.N), "cpu-ns/msg")
		if n := d.Metric("ouwatch_dropped_total"); n > 0 {
			b.Errorf("%v were dropped", n)
		}
	}
}

// BenchmarkCore sends ticks through a NATS server to the binary, and to a
// subscriber that does nothing. Run it with -benchtime 2000000x.
func BenchmarkCore(b *testing.B) {
	b.Run("ouwatch", func(b *testing.B) {
		d := NewDaemonOn(b, NewNATS(b, JetStream).Start().URL, standardWatch).Start()
		m := newMarket(b, d.NATS)
		m.send(b, min(warmUp, 10*b.N), d.taken)
		measure(b, d, func() { m.send(b, b.N, d.taken) })
	})
	b.Run("nothing", func(b *testing.B) {
		url := NewNATS(b, JetStream).Start().URL
		var count atomic.Int64
		conn, m := Connect(b, url), newMarket(b, url)
		_, err := conn.Subscribe("ticks.>", func(*nats.Msg) { count.Add(1) })
		Check(b, err)
		Check(b, conn.Flush())
		measure(b, nil, func() { m.send(b, b.N, func() int { return int(count.Load()) }) })
	})
}

// backlog returns a server whose stream TICKS holds b.N ticks.
func backlog(b *testing.B) (server *NATS, stream jetstream.Stream) {
	server = NewNATS(b, "jetstream { store_dir: store, max_buffered_msgs: 1000000 }").Start()
	m := newMarket(b, server.URL)
	js, err := jetstream.New(m.conn, jetstream.WithDefaultTimeout(time.Minute))
	Check(b, err)
	stream, err = js.CreateStream(b.Context(), jetstream.StreamConfig{Name: "TICKS", Subjects: []string{"ticks.>"}})
	Check(b, err)
	m.send(b, b.N, func() int {
		info, err := stream.Info(b.Context())
		Check(b, err)
		return int(info.State.Msgs)
	})
	return server, stream
}

// BenchmarkBacklog has a durable watch read a stream, with checkpoints on, and
// then an ordered consumer that does nothing. Run it with -benchtime 3000000x.
func BenchmarkBacklog(b *testing.B) {
	b.Run("ouwatch", func(b *testing.B) {
		server, stream := backlog(b)
		d := NewDaemonOn(b, server.URL, standardWatch+"durable = true\nstream = 'TICKS'")
		measure(b, d, func() { d.Start().WaitMetric(float64(b.N), "ouwatch_messages_total") })
		server.Kill() // to learn what storing and delivering cost it
		used := server.Cmd.ProcessState.UserTime() + server.Cmd.ProcessState.SystemTime()
		b.ReportMetric(float64(used)/float64(b.N), "server-cpu-ns/msg")
		b.ReportMetric(float64(stream.CachedInfo().State.Bytes)/float64(b.N), "stored-B/msg")
	})
	b.Run("nothing", func(b *testing.B) {
		_, stream := backlog(b)
		consumer, err := stream.OrderedConsumer(b.Context(), jetstream.OrderedConsumerConfig{})
		Check(b, err)
		var count atomic.Int64
		measure(b, nil, func() {
			reading, err := consumer.Consume(func(jetstream.Msg) { count.Add(1) })
			Check(b, err)
			defer reading.Stop()
			Eventually(b, "all is read", func() bool { return count.Load() == int64(b.N) })
		})
	})
}
