//go:build unix

package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"runtime"
	"slices"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/internal/dev/e2e"
	"github.com/ouwatch/ouwatch/internal/incident"
	"github.com/ouwatch/ouwatch/stream/broker"
)

const standardWatch = `
[[watch]]
name = "w"
subject = "ticks.>"
value = "price"
time = "time"
transform = "log_return"
models = ["stable", "ou"]
`

// rig is a partition that is handed its messages directly, and publishes to a
// server where nobody listens.
type rig struct {
	*partition
	subjects, prices []string
	data             []byte
	sent             int
}

func newRig(tb testing.TB, text string, series int) *rig {
	cfg := must(config.Parse([]byte(text)))
	ctx, cancel := context.WithCancel(context.Background())
	d := &daemon{Options: Options{Log: slog.New(slog.DiscardHandler)}, cfg: cfg, lasting: ctx, incidents: incident.NewStore()}
	d.watches.Store(new([]*watch))
	d.noteReload(nil)
	d.registry = newRegistry(d)
	d.dashboard.init(d)
	d.server = must(broker.Start(broker.ServerOptions{Listen: "127.0.0.1:0"}))
	d.conn = must(d.server.Connect())
	d.startAlertLog(nil, "")
	r := &rig{partition: must(d.newWatch(cfg.Watches[0], nil).newPartition(0, nil))}
	r.source = coreSource{}
	for _, l := range r.lanes {
		d.background.Go(func() { l.run(ctx) })
		tb.Cleanup(l.finish)
	}
	context.AfterFunc(tb.Context(), cancel)
	tb.Cleanup(d.disconnect)

	r.prices = e2e.Prices(1 << 16)
	for s := range series {
		r.subjects = append(r.subjects, fmt.Sprint("ticks.s", s))
	}
	return r
}

// feed gives the series n ticks in turn, and waits until the engines have them.
func (r *rig) feed(n int) {
	for end := r.sent + n; r.sent < end; r.sent++ {
		series, step := r.sent%len(r.subjects), r.sent/len(r.subjects)
		r.data = strconv.AppendInt(append(r.data[:0], `{"time":`...), 1_700_000_000_000+100*int64(step), 10)
		r.data = append(append(append(r.data, `,"price":`...), r.prices[(5*series+step)%len(r.prices)]...), '}')
		r.intake.take(r.subjects[series], nil, r.data, 0, 0)
	}
	for _, l := range r.lanes {
		l.withEngineCaughtUp(func() {})
	}
}

func TestAMessageCostsNoAllocation(t *testing.T) {
	r := newRig(t, standardWatch+"hop = 1000000\nwindow = 200", 10)
	r.feed(12_000)
	// The average is rounded down, which leaves room for a queue that grows once.
	if n := testing.AllocsPerRun(200, func() { r.feed(10) }); n > 0 {
		t.Errorf("10 messages cost %v allocations", n)
	}
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// BenchmarkSizing measures the costs that docs/operations.md builds on, with
// full windows and without NATS. Run it with -benchtime 1x.
func BenchmarkSizing(b *testing.B) {
	for _, series := range []int{1000, 10_000} {
		b.Run(fmt.Sprint(series), func(b *testing.B) {
			r := newRig(b, standardWatch, series)
			perSeries := func(total float64, unit string) { b.ReportMetric(total/float64(series), unit+"/series") }
			cpu := func(work func()) float64 {
				before := cpuTime()
				work()
				return float64(cpuTime() - before)
			}
			empty := liveHeap()
			r.feed(2600 * series)
			samples := 500 * series * b.N
			b.ReportMetric(cpu(func() { r.feed(samples) })/float64(samples), "cpu-ns/sample")
			perSeries(liveHeap()-empty, "heap-B")
			perSeries(cpu(func() {
				for _, l := range r.lanes {
					l.withEngineCaughtUp(func() { l.engine.Advance(time.Now()) })
				}
			}), "tick-ns")

			var parts [][]byte
			size := 0
			perSeries(cpu(func() { _ = r.snapshot(func(part []byte) error { size += len(part); return nil }) }), "save-ns")
			perSeries(float64(size), "saved-B")
			_ = r.snapshot(func(part []byte) error { parts = append(parts, slices.Clone(part)); return nil })
			r.close()
			l := &loader{p: r.partition}
			perSeries(cpu(func() {
				for _, part := range parts {
					if err := l.read(part); err != nil {
						b.Fatal(err)
					}
				}
			}), "restore-ns")
		})
	}
}
