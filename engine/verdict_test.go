package engine

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/dev/rig"
	"github.com/ouwatch/ouwatch/internal/maths/spectral"
	"github.com/ouwatch/ouwatch/rolling"
)

// pumpWatch is the vibration preset, with keys and further rules.
func pumpWatch(keys map[string]any, rules ...alerts.Rule) Config {
	for _, name := range []string{alerts.TailShift, alerts.ScaleShift, alerts.DependenceShift} {
		rules = append(rules, alerts.Rule{Rule: name, Enabled: new(false)})
	}
	auto := rolling.Extent{Auto: true}
	return Config{
		Name: "w", Models: []string{"stable", "level", "spectrum"}, Window: auto, Hop: auto, AutoGap: true, Unit: "g", Keys: keys,
		Alerts: append(rules, alerts.Rule{Rule: alerts.Drift}, alerts.Rule{Rule: alerts.Sensor}),
	}
}

// pushSnapshots sends those from one number up to another, 10 s apart.
func pushSnapshots(e *Engine, m rig.Machine, from, to int, rpm Companion) {
	const length, rate = 2048, 8192
	for n := from; n < to; n++ {
		for i, v := range m.Record(length, rate, float64(10*n), rand.New(rand.NewPCG(uint64(n), 0))) {
			e.Push(Sample{Series: "pump", Time: int64(n)*1e10 + int64(i)*1e9/rate, Timed: true, Value: v, Companion: rpm})
		}
	}
}

func TestHealthIsRevisedWhenAMachineFallsSilent(t *testing.T) {
	var revised []string
	e, err := New(pumpWatch(nil, alerts.Rule{Rule: alerts.Stale, After: 5 * time.Minute, Severity: alerts.Critical}),
		Sink{Revised: func(e *Estimate) { revised = append(revised, e.Health+" "+e.Warnings[0].Code) }})
	if err != nil {
		t.Fatal(err)
	}
	pushSnapshots(e, rig.Pump(), 0, 10, Companion{})
	for second := range int64(400) {
		e.Advance(time.Unix(2e9+second, 0))
	}
	if !slices.Equal(revised, []string{"warning sensor", "critical sensor"}) {
		t.Errorf("the health was revised to %q", revised)
	}
}

func TestCompanionIsAwaitedAndThenKept(t *testing.T) {
	e, err := New(pumpWatch(map[string]any{"rpm": "speed"}), Sink{})
	if err != nil {
		t.Fatal(err)
	}
	for i, step := range []struct {
		rpm      Companion
		hz       float64
		warnings int
	}{{Companion{}, 0, 1}, {Companion{1482, true}, 24.7, 0}, {Companion{}, 24.7, 0}} {
		pushSnapshots(e, rig.Pump(), 2*i, 2*i+2, step.rpm)
		latest := e.Series("pump").Latest()
		if shaft, _ := latest.Model("spectrum").Param("shaft_hz"); math.Abs(shaft.Value-step.hz) > 1e-9 || len(latest.Warnings) != step.warnings {
			t.Errorf("step %d: %g Hz, and %+v", i, shaft.Value, latest.Warnings)
		}
	}
}

// So it is after an upgrade from a release that watched fewer signs.
func TestFrozenBaselineLearnsTheOrdersOnceRPMIsSet(t *testing.T) {
	before, err := New(pumpWatch(nil), Sink{})
	if err != nil {
		t.Fatal(err)
	}
	pushSnapshots(before, rig.Pump(), 0, 55, Companion{})
	state, _ := before.Snapshot(nil)
	var raised []alerts.Alert
	e, _ := New(pumpWatch(map[string]any{"rpm": 1482.0}), Sink{Alert: func(a alerts.Alert) { raised = append(raised, a) }})
	if _, err := e.Restore(state, nil); err != nil {
		t.Fatal(err)
	}
	pushSnapshots(e, rig.Pump(), 55, 85, Companion{})
	// That doubles neither the level nor the velocity.
	pushSnapshots(e, rig.Pump().With(rig.Order{Multiple: 2, Size: 0.07}), 85, 95, Companion{})
	if latest := e.Series("pump").Latest(); len(raised) != 1 || raised[0].Param != "spectrum.order2" || latest.Fault != "misalignment" {
		t.Errorf("the fault is %q, after %+v", latest.Fault, raised)
	}
}

func TestHopsReuseTheSpectrumsMemory(t *testing.T) {
	e, err := New(pumpWatch(nil), Sink{})
	if err != nil {
		t.Fatal(err)
	}
	pushSnapshots(e, rig.Pump(), 0, 2, Companion{})
	before := e.input.Spectra
	if e.begin(e.Series("pump")); e.input.Spectra != before || before == (spectral.Shared{}) {
		t.Error("a new estimate has dropped the last one's transform")
	}
}
