package main

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/dev/rig"
	"github.com/ouwatch/ouwatch/internal/model/fault"
)

// machineTrial plays one sensor's samples to the vibration preset.
type machineTrial struct {
	rng  *rand.Rand
	pump rig.Machine
	// A snapshot is length samples at rate, and one comes every period. With a period of
	// 0 they follow on.
	length int
	rate   float64
	period time.Duration
	// varied says that this is not the pump of the manual, nor are its faults of their sizes.
	varied bool

	axis   string         // of a recording that has several
	keys   map[string]any // of the watch; they count until the first sample
	rpm    engine.Companion
	engine *engine.Engine
	now    float64 // in seconds

	raised   []alerts.Alert
	readings []machineReading // one for each estimate
	onset    int              // the estimates before the trouble
	onsetSeq int64
	err      error
}

// machineReading is what is kept of an estimate.
type machineReading struct {
	seq                     int64
	rms, kurtosis, velocity float64
	health, fault           string
	warnings                []engine.Warning
}

// newMachineTrial returns the pump of the manual for the seed 0, and otherwise one whose
// speed, vanes, bearing, resonance and sensor are drawn at random.
func newMachineTrial(seed uint64) *machineTrial {
	t := &machineTrial{rng: rand.New(rand.NewPCG(seed, 28)), pump: rig.Pump(), length: 4096, rate: 10240, period: 10 * time.Second, keys: map[string]any{}}
	if t.varied = seed > 0; t.varied {
		p := &t.pump
		t.rate = []float64{8192, 10240, 12800, 16384}[t.rng.IntN(4)]
		p.Shaft, p.Noise = t.about(p.Shaft, 1.35), t.about(p.Noise, 1.3)
		p.Orders[3].Multiple = float64(5 + t.rng.IntN(3))
		p.Knock = rig.Knock{Order: 3.2 + 0.6*t.rng.Float64(), Ring: t.about(0.28*t.rate, 1.3), Decay: t.about(800, 1.4), Jitter: 0.01}
	}
	return t
}

// about returns x or, in a varied trial, up to a factor more or less.
func (t *machineTrial) about(x, factor float64) float64 {
	if !t.varied {
		return x
	}
	return x * math.Pow(factor, 2*t.rng.Float64()-1)
}

func (t *machineTrial) hourly()     { t.period = time.Hour }
func (t *machineTrial) continuous() { t.period, t.length = 0, int(t.rate) }

// sendsRPM has the samples carry the shaft's speed.
func (t *machineTrial) sendsRPM() { t.keys["rpm"] = "rpm" }

// knowsRPM gives the watch the nameplate's speed, which is a little off, and the bearing.
func (t *machineTrial) knowsRPM() {
	outer := t.about(t.pump.Knock.Order, 1.01)
	t.keys["rpm"], t.keys["defect_orders"] = t.about(60*t.pump.Shaft, 1.015), []any{outer, 9 - outer}
}

// begins marks the start of the trouble.
func (t *machineTrial) begins() {
	t.onset = len(t.readings)
	t.onsetSeq = t.readings[t.onset-1].seq
}

// play sends n snapshots of a machine, each after some changes.
func (t *machineTrial) play(n int, m rig.Machine, changes ...func(values []float64)) {
	t.rpm = engine.Companion{Value: float32(60 * m.Shaft), Known: true}
	for range n {
		values := m.Record(t.length, t.rate, t.now, t.rng)
		for _, change := range changes {
			change(values)
		}
		t.send(values)
	}
}

// send sends one snapshot.
func (t *machineTrial) send(values []float64) {
	if t.engine == nil {
		cfg := preset("vibration")
		cfg.Unit, cfg.Keys = "g", t.keys
		sink := engine.Sink{Estimate: t.keep, Alert: func(a alerts.Alert) { t.raised = append(t.raised, a) }}
		var err error
		if t.engine, err = engine.New(cfg, sink); err != nil {
			panic(err) // the keys are the study's own
		}
	}
	for i, v := range values {
		t.engine.Push(engine.Sample{Series: "pump", Time: int64((t.now + float64(i)/t.rate) * 1e9), Timed: true, Value: v, Companion: t.rpm})
	}
	t.now += max(t.period.Seconds(), float64(len(values))/t.rate)
}

func (t *machineTrial) keep(e *engine.Estimate) {
	level := func(name string) float64 {
		p, _ := e.Model("level").Param(name)
		return p.Value
	}
	t.readings = append(t.readings, machineReading{e.Seq, level("rms"), level("kurtosis"), level("velocity"), e.Health, e.Fault, slices.Clone(e.Warnings)})
}

// recording returns a column of a shared file, or nil after an error.
func (t *machineTrial) recording(name, column string) []float64 {
	values, err := readVibration(name, column)
	if err != nil {
		t.err = err
	}
	return values
}

// repeat sends a recording over and over, for some seconds.
func (t *machineTrial) repeat(values []float64, seconds float64) {
	for end := t.now + seconds; t.now < end && values != nil; {
		t.send(values)
	}
}

func (t *machineTrial) last() machineReading { return t.readings[len(t.readings)-1] }

// pages returns the alerts that would wake someone.
func (t *machineTrial) pages() []alerts.Alert {
	return slices.DeleteFunc(pages(t.raised), func(a alerts.Alert) bool { return a.State == alerts.Resolved })
}

// estimateOf returns the index of the estimate that raised an alert.
func (t *machineTrial) estimateOf(a alerts.Alert) int {
	return slices.IndexFunc(t.readings, func(r machineReading) bool { return r.seq >= a.Seq })
}

// An ordinary alarm goes by the median of recent estimates, of which it takes fewer if
// they are an hour apart. A doubling is of the median of the first ones.
func (t *machineTrial) alarmSpans() (recent, first int) {
	if t.period >= time.Hour {
		return 3, 10
	}
	return 9, 50
}

// alarms returns the estimates at which the median of a measure goes over a limit.
func (t *machineTrial) alarms(of func(machineReading) float64, limit float64) (at []int) {
	recent, _ := t.alarmSpans()
	over := false
	for i := recent - 1; i < len(t.readings); i++ {
		was := over
		if over = medianReading(t.readings[i+1-recent:i+1], of) >= limit; over && !was {
			at = append(at, i)
		}
	}
	return at
}

func medianReading(readings []machineReading, of func(machineReading) float64) float64 {
	values := make([]float64, len(readings))
	for i, r := range readings {
		values[i] = of(r)
	}
	slices.Sort(values)
	return values[len(values)/2]
}

func (t *machineTrial) doublings(of func(machineReading) float64) []int {
	_, first := t.alarmSpans()
	return t.alarms(of, 2*medianReading(t.readings[:min(first, len(t.readings))], of))
}

func (t *machineTrial) rmsAlarms() []int {
	return t.doublings(func(r machineReading) float64 { return r.rms })
}

// isoAlarms are at zone C of the standard's middle class.
func (t *machineTrial) isoAlarms() []int {
	return t.alarms(func(r machineReading) float64 { return r.velocity }, fault.UsualClass.Begins(fault.ZoneC))
}
