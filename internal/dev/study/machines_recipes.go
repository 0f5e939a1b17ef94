package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/dev/rig"
	"github.com/ouwatch/ouwatch/internal/model/fault"
)

// recipe is something that happens to a machine, and what should come of it.
type recipe struct {
	name string
	play func(t *machineTrial)
	real bool // it is of recordings, which do not vary

	within int    // the estimates in which it must page; 0 if it must not
	rule   string // that pages; drift if it is empty
	says   string // a part of the first page
	fault  string // of the last estimate
	health string // the last; if it is empty, either warning or critical
	notes  int    // the fewest new baselines
	// mayWarn allows warnings before the onset, if they resolve before it too.
	mayWarn bool
}

// healthySnapshots begin most recipes. A varied trial has fewer, which still make a baseline.
const healthySnapshots = 100

// after returns a recipe's play: the healthy pump, after a set-up, and then some trouble.
func after(setUp func(*machineTrial), trouble func(t *machineTrial)) func(*machineTrial) {
	return func(t *machineTrial) {
		if setUp != nil {
			setUp(t)
		}
		t.play(healthySnapshots-40*count(t.varied), t.pump)
		t.begins()
		trouble(t)
	}
}

func (t *machineTrial) imbalanced() rig.Machine {
	return t.pump.With(rig.Order{Multiple: 1, Size: t.about(0.5, 1.6)})
}

func (t *machineTrial) knocking(size float64) rig.Machine { return t.pump.Knocking(t.about(size, 1.5)) }

// atRest is the sensor's own noise.
func (t *machineTrial) atRest() rig.Machine { return rig.Machine{Noise: t.pump.Noise / 20} }

func (t *machineTrial) rumble(values []float64) {
	rig.AddRumble(values, t.rate, 5, 30, t.about(0.25, 2), t.rng)
}

// misalign grows the first three orders over 200 snapshots.
func (t *machineTrial) misalign() {
	const n = 200
	ends := [...]float64{t.about(0.05, 1.2), t.about(0.15, 1.2), t.about(0.05, 1.2)}
	for i := range n {
		var orders []rig.Order
		for k, o := range t.pump.Orders[:len(ends)] {
			orders = append(orders, rig.Order{Multiple: o.Multiple, Size: o.Size + (ends[k]-o.Size)*float64(i)/n})
		}
		t.play(1, t.pump.With(orders...))
	}
}

func (t *machineTrial) speeds() {
	for _, share := range []float64{15 / 24.7, 18 / 24.7, 21 / 24.7, 25 / 24.7, 15 / 24.7} {
		t.play(60, t.pump.At(t.about(share*t.pump.Shaft, 1.04)))
	}
}

func (t *machineTrial) fan(states ...string) {
	t.rate, t.period = 200, 0
	for i, state := range states {
		if i == 1 {
			t.begins()
		}
		// The recordings do not give the fan's speeds. Its tones move by about a quarter.
		t.rpm.Value, t.rpm.Known = map[string]float32{"off": 0, "low": 128, "low_weighted": 128, "high": 158}[state], true
		t.send(t.recording("fan_"+state+".csv", t.axis))
	}
}

func faultRecipes() []recipe {
	hourly, continuous, knowsRPM := (*machineTrial).hourly, (*machineTrial).continuous, (*machineTrial).knowsRPM
	return []recipe{
		{name: "a healthy bearing's inner race breaks (CWRU)", real: true, within: 12, fault: fault.InnerRace, says: "knocks at 161", play: func(t *machineTrial) {
			t.rate, t.period, t.keys = 48000, 0, cwruKeys()
			t.repeat(t.recording("cwru_normal_48k.csv", ""), 55)
			t.begins()
			t.repeat(t.recording("cwru_inner_race_48k.csv", ""), 12)
		}},
		{name: "the same, with no `rpm`", real: true, within: 12, play: func(t *machineTrial) {
			t.rate, t.period = 48000, 0
			t.repeat(t.recording("cwru_normal_48k.csv", ""), 15)
			t.begins()
			t.repeat(t.recording("cwru_inner_race_48k.csv", ""), 12)
		}},
		{name: "a broken outer race from the start (CWRU)", real: true, within: 4, says: "suspect", fault: fault.OuterRace, play: func(t *machineTrial) {
			t.rate, t.period, t.keys = 12000, 0, cwruKeys()
			t.send(t.recording("cwru_outer_race_12k.csv", ""))
		}},
		{name: "a coin on a fan's blade", real: true, within: 60, says: "kurtosis", play: func(t *machineTrial) { t.axis = "y"; t.fan("low", "low_weighted") }},
		{name: "order 1 jumps", within: 15, says: "mm/s", play: after(nil, func(t *machineTrial) { t.play(15, t.imbalanced()) })},
		{name: "the same, with `rpm`", within: 15, says: "cause is imbalance", fault: fault.Imbalance, play: after(knowsRPM, func(t *machineTrial) { t.play(15, t.imbalanced()) })},
		{name: "the same, while it learns", within: 15, play: func(t *machineTrial) {
			t.play(15, t.pump)
			t.begins()
			t.play(70, t.imbalanced())
		}},
		{name: "the same, as it speeds up", within: 15, play: after(nil, func(t *machineTrial) { t.play(70, t.imbalanced().At(1.2*t.pump.Shaft)) })},
		{name: "orders 1 to 3 grow slowly", within: 190, play: after(nil, (*machineTrial).misalign)},
		{name: "the same, with `rpm`", within: 150, fault: fault.Misalignment, play: after(knowsRPM, (*machineTrial).misalign)},
		{name: "a foot comes loose, with `rpm`", within: 15, fault: fault.Looseness, play: after(knowsRPM, func(t *machineTrial) {
			var orders []rig.Order
			for _, multiple := range []float64{0.5, 1, 2, 3, 4, 5, 6, 7, 8, 9} {
				orders = append(orders, rig.Order{Multiple: multiple, Size: t.about(0.06, 1.5)})
			}
			t.play(15, t.pump.With(orders...))
		})},
		{name: "a gross knock, hourly, and a stop", within: 2, says: "knocks at", play: after(hourly, func(t *machineTrial) {
			t.play(4, t.knocking(3.5))
			t.play(5, t.atRest())
		})},
		{name: "a knock as it slows down", within: 15, play: after(nil, func(t *machineTrial) { t.play(70, t.knocking(1).At(0.7*t.pump.Shaft)) })},
		{name: "an inner race, with `rpm`", within: 15, fault: fault.InnerRace, play: after(knowsRPM, func(t *machineTrial) {
			m := t.knocking(1)
			m.Knock.Order, m.Knock.Swell = 9-m.Knock.Order, t.about(2, 1.5)
			t.play(15, m)
		})},
		{name: "a truck, and a knock five minutes later", within: 12, mayWarn: true, play: func(t *machineTrial) {
			t.continuous()
			t.play(60, t.pump)
			t.play(int(t.about(8, 2.5)), t.pump, t.rumble)
			t.play(150, t.pump)
			t.begins()
			t.play(12, t.knocking(1.5))
		}},
		{name: "a mild imbalance, and then a truck", within: 20, health: alerts.Warning, play: after(continuous, func(t *machineTrial) {
			m := t.pump.With(rig.Order{Multiple: 1, Size: 0.09})
			t.play(80, m)
			t.play(int(t.about(8, 2.5)), m, t.rumble)
			t.play(20, m)
		})},
		{name: "it knocks from the start", within: 5, says: "suspect", play: func(t *machineTrial) { t.play(60, t.knocking(1)) }},
		{name: "it is in zone D from the start", within: 12, says: "zone D", health: alerts.Critical, fault: fault.Imbalance, play: func(t *machineTrial) {
			t.knowsRPM()
			t.keys["machine_class"] = "group2_rigid"
			t.play(60, t.imbalanced())
		}},
		{name: "the sensor falls off, hourly", within: 3, rule: alerts.Sensor, says: "fallen off", play: after(hourly, func(t *machineTrial) { t.play(60, t.pump.Times(t.about(0.18, 1.5))) })},
		{name: "the sensor hangs free", within: 6, rule: alerts.Sensor, says: "hanging", play: after(nil, func(t *machineTrial) {
			hz, size := t.about(1.53, 1.8), t.about(0.3, 2)
			t.play(20, t.pump.Times(0.1), func(values []float64) { rig.AddTone(values, t.rate, t.now, hz, size) })
		})},
		{name: "the sensor drifts after a shock", within: 6, rule: alerts.Sensor, says: "drifting", health: alerts.Healthy, play: after(continuous, func(t *machineTrial) {
			shock, size, settling := t.now, t.about(5, 2), t.about(5, 1.5)
			t.play(70, t.pump, func(values []float64) {
				for i := range values {
					values[i] += size * math.Exp(-(t.now+float64(i)/t.rate-shock)/settling)
				}
			})
		})},
		{name: "the sensor freezes", within: 2, rule: alerts.Sensor, says: "frozen", play: after(nil, func(t *machineTrial) {
			t.play(5, t.pump, func(values []float64) { copy(values, slices.Repeat([]float64{0.0123}, len(values))) })
		})},
	}
}

func quietRecipes() []recipe {
	all := []recipe{
		{name: "four speeds in turn", notes: 3, health: alerts.Healthy, play: (*machineTrial).speeds},
		{name: "the same, with `rpm`", notes: 3, health: alerts.Healthy, play: func(t *machineTrial) { t.sendsRPM(); t.speeds() }},
		{name: "the same, hourly", notes: 3, health: alerts.Healthy, play: func(t *machineTrial) { t.hourly(); t.speeds() }},
		{name: "a speed that wanders", notes: 3, health: alerts.Learning + alerts.Healthy, play: func(t *machineTrial) {
			for i := range 250 {
				t.play(1, t.pump.At(t.pump.Shaft*(1-0.3*math.Cos(float64(i)/25))))
			}
		}},
		{name: "a late start, a stop and a start", notes: 1, health: alerts.Healthy, play: func(t *machineTrial) {
			for range 2 {
				t.play(60, t.atRest())
				t.play(70, t.pump)
			}
		}},
		{name: "a run-down and a run-up", health: alerts.Healthy, play: after((*machineTrial).continuous, func(t *machineTrial) {
			for i := -15.0; i < 15; i++ {
				m := t.pump.At(t.pump.Shaft * max(math.Abs(i)/15, 0.01))
				m.Noise = max(m.Noise, t.atRest().Noise)
				t.play(1, m)
			}
			t.play(10, t.pump)
		})},
		{name: "hammering as the watch begins", health: alerts.Healthy, play: func(t *machineTrial) {
			t.continuous()
			blows := rig.Machine{Shaft: 1, Knock: rig.Knock{Size: t.about(20, 2), Order: 3, Ring: 1500, Decay: 200, Jitter: 0.4}}
			t.play(10, t.pump, func(values []float64) { floats.Add(values, blows.Record(len(values), t.rate, t.now, t.rng)) })
			t.play(70, t.pump)
		}},
		{name: "a truck, hourly", mayWarn: true, health: alerts.Healthy, play: func(t *machineTrial) {
			t.hourly()
			t.play(60, t.pump)
			t.play(1, t.pump, t.rumble)
			t.play(12, t.pump)
			t.begins()
		}},
		{name: "a repair after a bad start", mayWarn: true, notes: 1, health: alerts.Healthy, play: func(t *machineTrial) {
			t.play(60, t.knocking(5))
			t.play(30, t.pump)
			t.begins()
			t.play(60, t.pump)
		}},
	}
	for _, axis := range []string{"x", "y", "z"} {
		all = append(all, recipe{name: "a fan's speeds and stops, with `rpm`: " + axis, real: true, health: alerts.Healthy, play: func(t *machineTrial) {
			t.axis = axis
			t.sendsRPM()
			t.fan("low", "high", "off", "low")
		}}, recipe{name: "the same, from the high speed: " + axis, real: true, health: alerts.Healthy, play: func(t *machineTrial) {
			t.axis = axis
			t.sendsRPM()
			t.fan("high", "low")
		}})
	}
	return all
}

// cwruKeys describe the drive end of Case Western Reserve University's rig.
func cwruKeys() map[string]any {
	return map[string]any{"rpm": 1797.0, "bearing": []any{9.0, 7.94, 39.04}}
}

func (r recipe) run(seed uint64) *machineTrial {
	t := newMachineTrial(seed)
	r.play(t)
	t.engine.Flush()
	return t
}

// check returns what is wrong with a trial's alerts and estimates.
func (r recipe) check(t *machineTrial) error {
	if t.err != nil {
		return t.err
	}
	paged, last := t.pages(), t.last()
	if r.mayWarn {
		if t.readings[t.onset-1].health == alerts.Warning || r.notes == 0 && slices.ContainsFunc(t.readings[:t.onset], isCritical) {
			return fmt.Errorf("a passing disturbance is still open, or was critical")
		}
		paged = slices.DeleteFunc(paged, func(a alerts.Alert) bool { return a.Seq <= t.onsetSeq })
	}
	wantRule, wantHealth := cmp.Or(r.rule, alerts.Drift), cmp.Or(r.health, alerts.Warning+alerts.Critical)
	switch notes := len(t.raised) - len(pages(t.raised)); {
	case r.within == 0 && len(paged) > 0:
		return fmt.Errorf("it paged")
	case !strings.Contains(wantHealth, last.health) || last.fault != r.fault || notes < r.notes:
		return fmt.Errorf("it ends as %q with the fault %q, after %d new baselines", last.health, last.fault, notes)
	case r.within == 0:
		return nil
	case len(paged) == 0 || len(paged) > 4:
		return fmt.Errorf("%d pages", len(paged))
	case paged[0].Seq <= t.onsetSeq || t.estimateOf(paged[0])-t.onset >= r.within:
		return fmt.Errorf("it paged at estimate %d of the trouble", t.estimateOf(paged[0])-t.onset+1)
	case slices.ContainsFunc(paged, func(a alerts.Alert) bool { return a.Rule != wantRule }) || !strings.Contains(paged[0].Message, r.says):
		return fmt.Errorf("it did not page by %s alone, or say %q", wantRule, r.says)
	}
	return nil
}

func isCritical(r machineReading) bool { return r.health == alerts.Critical }
