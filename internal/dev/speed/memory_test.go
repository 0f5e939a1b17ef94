//go:build linux

package speed

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/internal/dev/e2e"
)

var soak = flag.Duration("soak", 0, "how long BenchmarkSoak runs; 0 skips it")

// BenchmarkMemory takes the peak of the whole process, with its embedded server,
// its dashboard and its checkpoints.
func BenchmarkMemory(b *testing.B) {
	w := steadyWalk()
	peak := func(series int) float64 {
		d := e2e.NewDaemon(b, standardWatch).Start()
		defer d.Kill()
		newPublisher(b, w, series, d.NATS, asSubscriber(b, d)).flood(4500 * series)
		saved := d.Metric("ouwatch_checkpoints_total")
		d.Until("a checkpoint of the full windows is saved", func() bool { return d.Metric("ouwatch_checkpoints_total") > saved })
		return resident(d.Process, "VmHWM")
	}
	report(b, "peak memory with 10000 full series, against 1000", "%.0f MiB", peak(10_000), peak(1000), "< 1024 MiB, ≤ 11")
}

// BenchmarkSoak keeps 1,000 series alive at 100,000 ticks a second. Each lasts
// 40 seconds, and then expires while a new name takes its place.
func BenchmarkSoak(b *testing.B) {
	if *soak == 0 {
		b.Skip("add -soak 20m")
	}
	const series, rate, life = 1000, 100_000, 4000
	d := e2e.NewDaemon(b, `limits.idle_expiry = "10s"`+strings.Replace(standardWatch, "limits.max_metric_series", "#", 1)).Start()
	p := newPublisher(b, steadyWalk(), series, d.NATS, subscriber{})
	var memory []float64 // each second
	names := series
	for start := time.Now(); time.Since(start) < *soak; time.Sleep(10 * time.Millisecond) {
		for due := int(rate * time.Since(start).Seconds()); p.total < due; {
			s, step := p.next()
			if step%life == s*life/series {
				p.subjects[s], names = fmt.Sprint("ticks.s", names), names+1
			}
			p.publish(s)
		}
		if len(memory) < int(time.Since(start).Seconds()) {
			memory = append(memory, resident(d.Process, "VmRSS"))
		}
	}
	e2e.Eventually(b, "all is taken", func() bool { return asSubscriber(b, d).taken() == p.total })
	quarters := slices.Collect(slices.Chunk(memory[len(memory)%4:], len(memory)/4))
	report(b, fmt.Sprintf("a soak of %v through %d series: median memory in its last quarter, against its second", *soak, names),
		"%.0f MiB", quantile(quarters[3], 0.5), quantile(quarters[1], 0.5), "flat")
}
