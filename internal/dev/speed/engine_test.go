//go:build linux

package speed

import (
	"encoding/json"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/dev/e2e"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model/cosine"
	"github.com/ouwatch/ouwatch/internal/model/trial"
	"github.com/ouwatch/ouwatch/rolling"
	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/payload"
)

func standard() engine.Config {
	return engine.Config{Transform: rolling.LogReturn, Models: []string{"stable", "ou"}}
}

// rig is an engine with full windows, which encodes its estimates as the daemon does.
type rig struct {
	*market
	engine  *engine.Engine
	line    []byte
	outputs int // estimates and alerts
}

func newRig(b *testing.B, cfg engine.Config, w *walk, series int) *rig {
	r := &rig{market: newMarket(w, series)}
	if cfg.Bar > 0 { // every tick closes a bar, which is the most work
		r.period = cfg.Bar.Milliseconds()
	}
	var err error
	r.engine, err = engine.New(cfg, engine.Sink{
		Estimate: func(e *engine.Estimate) { r.line, r.outputs = e.AppendJSON(r.line[:0]), r.outputs+1 },
		Alert:    func(alerts.Alert) { r.outputs++ },
		Drop:     func(_ engine.Sample, reason engine.Reason) { b.Fatal("dropped:", reason) },
	})
	e2e.Check(b, err)
	r.job(series * cfg.WithDefaults().Window.Samples * 3 / 2)()
	return r
}

// job hands the samples over in batches, as the daemon's lanes do. One at a time,
// the engine would be timed while it waits for the walk to come from memory.
func (r *rig) job(samples int) func() {
	return func() {
		var batch [250]engine.Sample
		for range samples / len(batch) {
			for i := range batch {
				series, step := r.next()
				millis, at := r.tick(series, step)
				batch[i] = engine.Sample{Series: r.names[series], Time: millis * 1e6, Timed: true, Value: r.prices[at]}
			}
			for _, s := range batch {
				r.engine.Push(s)
			}
		}
	}
}

// round is the samples in one turn of a race: for 1,000 series, enough to take in
// the work that falls due only every few hops.
const (
	round     = 500_000
	perSample = 1e9 / round
)

// unmarshalling is the yardstick of a sample: a round of ticks through encoding/json.
func unmarshalling(b *testing.B, w *walk) func() {
	m := newMarket(w, 1)
	var messages [1000][]byte
	for i := range messages {
		messages[i] = slices.Clone(m.json(0, i))
	}
	return func() {
		for i := range round {
			var tick struct {
				Time  int64   `json:"time"`
				Price float64 `json:"price"`
			}
			if err := json.Unmarshal(messages[i%len(messages)], &tick); err != nil {
				b.Fatal(err)
			}
		}
	}
}

func benchEngine(b *testing.B) {
	w := steadyWalk()
	one, many := newRig(b, standard(), w, 1), newRig(b, standard(), w, 1000)
	seconds := raceHere(7, one.job(round), many.job(round), unmarshalling(b, w))
	release := releaseRatios(b, "Engine")
	reportBeside(b, "A sample of one series / `json.Unmarshal`", "%.0f ns", seconds[0]*perSample, seconds[2]*perSample, release[0], "≤ 0.6")
	reportBeside(b, "Of 1,000 series in turn", "%.0f ns", seconds[1]*perSample, seconds[2]*perSample, release[1], "≤ 0.8")
}

func benchWindow(b *testing.B) {
	swing := &walk{prices: trial.Simulate(cosine.Spec(), nil, walkLength, 1)}
	release := releaseRatios(b, "Window")
	for i, c := range []struct {
		name, target string
		cfg          engine.Config
		walk         *walk
	}{
		{"Window 100,000 / 1,000", "≤ 2", standard(), steadyWalk()},
		{"The same for `cosine`", "≤ 1.2", engine.Config{Models: []string{"cosine"}}, swing},
	} {
		small, large := c.cfg, c.cfg
		small.Window.Samples, large.Window.Samples = 1000, 100_000
		seconds := raceHere(5, newRig(b, large, c.walk, 1).job(round), newRig(b, small, c.walk, 1).job(round))
		reportBeside(b, c.name, "%.0f ns", seconds[0]*perSample, seconds[1]*perSample, release[i], c.target)
	}
}

func BenchmarkHardData(b *testing.B) {
	steady := newRig(b, standard(), steadyWalk(), 1)
	regimes := func(i int) stable.Law {
		turn := float64(i / 3000)
		return stable.Law{Alpha: 1.6 + 0.35*math.Sin(2.4*turn), Scale: 1e-4 * math.Pow(3, math.Sin(1.7*turn))}
	}
	for _, c := range []struct {
		name     string
		decimals int
		law      func(int) stable.Law
	}{
		{"a new α and scale every 3000 samples", 6, regimes},
		{"a tick of 2.5 scales", 2, func(int) stable.Law { return stable.Law{Alpha: 1.7, Scale: 4e-5} }},
		{"a tick of 1 scale", 2, func(int) stable.Law { return stable.Law{Alpha: 1.7, Scale: 1e-4} }},
		{"α = 1.98", 6, func(int) stable.Law { return stable.Law{Alpha: 1.98, Scale: 1e-4} }},
		{"α = 2", 6, func(int) stable.Law { return stable.Law{Alpha: 2, Scale: 1e-4} }},
	} {
		seconds := raceHere(5, newRig(b, standard(), newWalk(c.decimals, c.law), 1).job(round), steady.job(round))
		report(b, c.name+", against steady data", "%.0f ns", seconds[0]*perSample, seconds[1]*perSample, "≤ 3")
	}
}

// BenchmarkAllocations counts over the samples that bring no estimate or alert.
// The count is the whole process's, so it runs on one processor, as
// testing.AllocsPerRun does.
func BenchmarkAllocations(b *testing.B) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	r := newRig(b, standard(), steadyWalk(), 1)
	decoder, err := payload.NewDecoder(payload.Config{Values: []string{"price"}, Time: "time"})
	e2e.Check(b, err)
	var readings []stream.Reading
	var before, after runtime.MemStats
	var samples, allocations uint64
	for i := range 20_000 {
		data, outputs := r.json(r.next()), r.outputs
		runtime.ReadMemStats(&before)
		readings = decoder.Decode(readings[:0], data)
		r.engine.Push(engine.Sample{Series: r.names[0], Time: readings[0].Time, Timed: true, Value: readings[0].Value})
		if runtime.ReadMemStats(&after); r.outputs == outputs && i > 0 {
			samples, allocations = samples+1, allocations+after.Mallocs-before.Mallocs
		}
	}
	b.ReportMetric(float64(allocations)/float64(samples), "allocs/sample")
	fmt.Fprintf(&table, "| allocations in %d samples between hops, with decoding | %d | | | | none |\n", samples, allocations)
}

func BenchmarkTwoCores(b *testing.B) {
	if runtime.NumCPU() < 2 {
		b.Skip("needs two cores")
	}
	w := steadyWalk()
	halves := [2]*rig{newRig(b, standard(), w, 500), newRig(b, standard(), w, 500)}
	seconds := race(9, func() {
		var both sync.WaitGroup
		both.Go(halves[0].job(round / 2))
		both.Go(halves[1].job(round / 2))
		both.Wait()
	}, newRig(b, standard(), w, 1000).job(round))
	report(b, "1000 series on two cores, against one", "%.2f M/s", round/seconds[0]/1e6, round/seconds[1]/1e6, "≥ 1.7")
}
