//go:build linux

package speed

import (
	"bytes"
	"fmt"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/ouwatch/ouwatch/internal/e2e"
)

// publisher sends a market's ticks to one subscriber.
type publisher struct {
	*market
	b     *testing.B
	conn  *nats.Conn
	taken func() int
	steps []int // sent so far, by series
	total int
}

func newPublisher(b *testing.B, w *walk, series int, url string, taken func() int) *publisher {
	return &publisher{market: newMarket(w, series), b: b, conn: e2e.Connect(b, url), taken: taken, steps: make([]int, series)}
}

func (p *publisher) publish(series int) {
	if err := p.conn.Publish(p.subjects[series], p.json(series, p.steps[series])); err != nil {
		p.b.Fatal(err)
	}
	p.steps[series]++
	p.total++
}

// flood sends n ticks, never more than a buffer's worth ahead of the subscriber.
func (p *publisher) flood(n int) {
	const burst = 100_000
	for i := range n {
		if i%burst == 0 {
			e2e.Eventually(p.b, "there is room", func() bool { return p.total-p.taken() <= 2*burst })
		}
		series, _ := p.next()
		p.publish(series)
	}
	e2e.Eventually(p.b, "all is taken", func() bool { return p.taken() == p.total })
}

// stagger spreads the series' hops evenly over time.
func (p *publisher) stagger() {
	for series := range p.steps {
		for range series * 37 % 500 {
			p.publish(series)
		}
	}
	p.flood(0)
}

// latency sends at a steady rate for five seconds, and returns the 99th
// percentile, in milliseconds, of the time from a hop's last tick to its answer.
func (p *publisher) latency(rate float64) float64 {
	var mu sync.Mutex
	var waits []float64
	sentAt := map[string]time.Time{}
	sub, err := p.conn.Subscribe("ouwatch.estimates.w.*", func(m *nats.Msg) {
		_, seq, _ := bytes.Cut(m.Data, []byte(`"seq":`))
		seq, _, _ = bytes.Cut(seq, []byte(","))
		mu.Lock()
		defer mu.Unlock()
		if at, ok := sentAt[m.Subject[len("ouwatch.estimates.w."):]+" "+string(seq)]; ok {
			waits = append(waits, time.Since(at).Seconds()*1e3)
		}
	})
	e2e.Check(p.b, err)
	e2e.Check(p.b, p.conn.Flush())
	for start, sent := time.Now(), 0; time.Since(start) < 5*time.Second; time.Sleep(500 * time.Microsecond) {
		for due := int(rate * time.Since(start).Seconds()); sent < due; sent++ {
			series, _ := p.next()
			if seq := p.steps[series]; seq%100 == 0 { // the first tick gives no return
				mu.Lock()
				sentAt[p.names[series]+" "+strconv.Itoa(seq)] = time.Now()
				mu.Unlock()
			}
			p.publish(series)
		}
	}
	e2e.Eventually(p.b, "every hop is answered", func() bool {
		mu.Lock()
		defer mu.Unlock()
		return len(waits) == len(sentAt)
	})
	e2e.Check(p.b, sub.Unsubscribe())
	return quantile(waits, 0.99)
}

func BenchmarkCore(b *testing.B) {
	w := steadyWalk()
	start := func(mode string) *publisher {
		url := e2e.NewNATS(b, e2e.JetStream).Start().URL
		var s subscriber
		if mode == "" {
			s = asSubscriber(b, e2e.NewDaemonOn(b, url, standardWatch).Start())
		} else {
			s = startYardstick(b, url, mode)
		}
		p := newPublisher(b, w, 1000, url, s.taken)
		p.flood(2_500_000)
		return p
	}
	ours, nothing, echo := start(""), start("nothing"), start("echo")
	const n = 5_000_000
	seconds := race(5, func() { ours.flood(n) }, func() { nothing.flood(n) })
	top := n / seconds[0]
	report(b, "core NATS, 1000 series, against a subscriber that does nothing", "%.0f k/s", top/1e3, n/seconds[1]/1e3, "≥ 0.6")

	for _, name := range []string{"all series hop at the same moment", "hops are spread over time"} {
		var waits [2][]float64
		for range 3 {
			waits[0], waits[1] = append(waits[0], ours.latency(top/2)), append(waits[1], echo.latency(top/2))
		}
		report(b, "p99 latency at half that rate, against an echo, when "+name, "%.1f ms", quantile(waits[0], 0.5), quantile(waits[1], 0.5), "≤ 3")
		ours.stagger()
		echo.stagger()
	}
}

func BenchmarkBacklog(b *testing.B) {
	const n = 8_000_000
	server := e2e.NewNATS(b, "jetstream { store_dir: store, max_buffered_msgs: 1000000 }").Start()
	url := server.URL
	js, err := jetstream.New(e2e.Connect(b, url), jetstream.WithDefaultTimeout(time.Minute))
	e2e.Check(b, err)
	stream, err := js.CreateStream(b.Context(), jetstream.StreamConfig{Name: "TICKS", Subjects: []string{"ticks.>"}})
	e2e.Check(b, err)
	newPublisher(b, steadyWalk(), 1000, url, func() int {
		info, err := stream.Info(b.Context())
		e2e.Check(b, err)
		return int(info.State.Msgs)
	}).flood(n)

	storing := cpuSeconds(server.Process)
	read := func(s subscriber) (own, serving float64) {
		before := cpuSeconds(server.Process)
		for s.taken() < n {
			time.Sleep(100 * time.Millisecond)
		}
		defer s.Kill()
		return cpuSeconds(s.Process), cpuSeconds(server.Process) - before
	}
	var own, serving float64
	runs := 0
	seconds := race(3, func() {
		runs++ // a new name has no checkpoint
		config := bytes.Replace([]byte(standardWatch), []byte(`"w"`), fmt.Appendf(nil, `"w%d"`, runs), 1)
		own, serving = read(asSubscriber(b, e2e.NewDaemonOn(b, url, string(config)+"durable = true\nstream = 'TICKS'").Start()))
	}, func() { read(startYardstick(b, url, "ordered")) })
	report(b, "a durable backlog with checkpoints, against a consumer that does nothing", "%.0f k/s", n/seconds[0]/1e3, n/seconds[1]/1e3, "≥ 0.7")

	// For the sizing in docs/operations.md.
	b.ReportMetric(own/n*1e6, "ouwatch-cpu-µs/tick")
	b.ReportMetric((storing+serving)/n*1e6, "server-cpu-µs/tick")
	b.ReportMetric(float64(stream.CachedInfo().State.Bytes)/n, "stored-B/tick")
}
