//go:build linux

package speed

import (
	"fmt"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/ouwatch/ouwatch/internal/dev/e2e"
)

// publisher sends a market's ticks to one subscriber.
type publisher struct {
	*market
	b    *testing.B
	conn *nats.Conn
	subscriber
	steps []int // sent so far, by series
	total int
}

func newPublisher(b *testing.B, w *walk, series int, url string, to subscriber) *publisher {
	return &publisher{market: newMarket(w, series), b: b, conn: e2e.Connect(b, url), subscriber: to, steps: make([]int, series)}
}

func (p *publisher) publish(series int) { p.send(series, p.json(series, p.steps[series])) }

func (p *publisher) send(series int, tick []byte) {
	if err := p.conn.Publish(p.subjects[series], tick); err != nil {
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

// turn runs a job, and then freezes the subscriber, whose checkpoints would
// otherwise take a core from the next one's turn.
func (p *publisher) turn(job func()) {
	p.Signal(syscall.SIGCONT)
	job()
	p.Signal(syscall.SIGSTOP)
}

func (p *publisher) flooding(n int) func() {
	return func() { p.turn(func() { p.flood(n) }) }
}

// listener connects a new publisher of 1,000 series to a subscriber on a server of its own.
func listener(b *testing.B, w *walk, start func(url string) subscriber) *publisher {
	url := e2e.NewNATS(b, e2e.JetStream).Start().URL
	return newPublisher(b, w, 1000, url, start(url))
}

func daemon(b *testing.B, config string) func(string) subscriber {
	return func(url string) subscriber { return asSubscriber(b, e2e.NewDaemonOn(b, url, config).Start()) }
}

func yardstick(b *testing.B, mode string) func(string) subscriber {
	return func(url string) subscriber { return startYardstick(b, url, mode) }
}

func benchCore(b *testing.B) {
	const filled, n = 2_500_000, 1_000_000
	w := steadyWalk()
	watches := []*publisher{listener(b, w, daemon(b, standardWatch))}
	asRelease(b, func() { watches = append(watches, listener(b, w, daemon(b, standardWatch))) })
	nothing := listener(b, w, yardstick(b, "nothing"))
	jobs := []func(){nothing.flooding(n)}
	for _, p := range watches {
		p.flooding(filled)()
		jobs = append(jobs, p.flooding(n))
	}
	seconds := race(5, jobs...)
	top := n / seconds[1]
	reportBeside(b, "Core NATS / a subscriber that does nothing", "%.0f k/s", top/1e3, n/seconds[0]/1e3,
		ofRelease(func() float64 { return seconds[0] / seconds[2] }), "≥ 0.9")

	echo, staggered := listener(b, w, yardstick(b, "echo")), listener(b, w, daemon(b, standardWatch+"stagger = true"))
	echo.flooding(n)()
	staggered.flooding(filled)()
	all := append([]*publisher{echo, staggered}, watches...)
	waits := make([][]float64, len(all))
	for range 3 {
		for i, p := range all {
			p.turn(func() { waits[i] = append(waits[i], p.hopLatency(top/2)) })
		}
	}
	median := func(i int) float64 { return quantile(waits[i], 0.5) }
	reportBeside(b, "p99 to an estimate in lockstep / an echo", "%.1f ms", median(2), median(0),
		ofRelease(func() float64 { return median(3) / median(0) }), "≤ 6")
	report(b, "With `stagger`", "%.1f ms", median(1), median(0), "≤ 3")
}

func benchBacklog(b *testing.B) {
	const n = 3_000_000
	server := e2e.NewNATS(b, "jetstream { store_dir: store, max_buffered_msgs: 1000000 }").Start()
	url := server.URL
	js, err := jetstream.New(e2e.Connect(b, url), jetstream.WithDefaultTimeout(time.Minute))
	e2e.Check(b, err)
	stream, err := js.CreateStream(b.Context(), jetstream.StreamConfig{Name: "TICKS", Subjects: []string{"ticks.>"}})
	e2e.Check(b, err)
	newPublisher(b, steadyWalk(), 1000, url, subscriber{taken: func() int {
		info, err := stream.Info(b.Context())
		e2e.Check(b, err)
		return int(info.State.Msgs)
	}}).flood(n)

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
	seconds := race(1, func() {
		own, serving = read(daemon(b, standardWatch+"durable = true\nstream = 'TICKS'")(url))
	}, func() { read(startYardstick(b, url, "ordered")) })
	report(b, "A durable backlog / a consumer that does nothing", "%.0f k/s", n/seconds[0]/1e3, n/seconds[1]/1e3, "≥ 0.7")
	fmt.Fprintf(&sizingTable, "| CPU per tick, all of a durable watch | %.1f µs | | |\n", own/n*1e6)
	fmt.Fprintf(&sizingTable, "| The server, to store and deliver a tick | %.1f µs, %d bytes | | |\n",
		(storing+serving)/n*1e6, stream.CachedInfo().State.Bytes/n)
}
