package machines_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/alerts/internal/ruletest"
)

const (
	alphaParam, rmsParam    = "stable.alpha", "level.rms"
	knockParam, knockHz     = "spectrum.knock_strength", "spectrum.knock_hz"
	toneParam, toneStrength = "spectrum.peak_hz", "spectrum.peak_strength"
	flatnessParam           = "spectrum.flatness"
)

// phase is so many snapshots of a machine in one state. A zero field is healthy.
type phase struct {
	n                           int
	rms, alpha, knock, tone, hz float64
	hiss                        bool
}

func machine(t *testing.T, runningAbove float64, rule alerts.Rule) *ruletest.Monitor {
	list := []alerts.Rule{rule}
	for _, name := range []string{alerts.TailShift, alerts.ScaleShift, alerts.DependenceShift} {
		list = append(list, alerts.Rule{Rule: name, Enabled: new(false)})
	}
	rules, err := alerts.Watch{Name: "w", Params: []string{alphaParam, rmsParam, knockParam, toneParam}, RunningAbove: runningAbove}.Rules(list)
	if err != nil {
		t.Fatal(err)
	}
	return &ruletest.Monitor{Monitor: rules.NewMonitor("pump", true)}
}

// live gives a monitor one estimate for each snapshot, 10 s apart, and returns its alerts and healths.
func live(m *ruletest.Monitor, phases ...phase) (raised []alerts.Alert, healths []string) {
	const window = 2000
	rng := rand.New(rand.NewPCG(4, 4))
	about := func(value, fallback float64) float64 {
		if value == 0 {
			value = fallback
		}
		return value * (1 + 0.015*rng.NormFloat64())
	}
	for _, p := range phases {
		for range p.n {
			params := map[string]float64{
				"n": window, rmsParam: about(p.rms, 1), alphaParam: about(p.alpha, 1.9), knockParam: about(p.knock, 3),
				toneParam: about(p.tone, 30), toneStrength: 20, flatnessParam: 0.1,
			}
			if p.hiss {
				params[toneStrength], params[flatnessParam] = 3, 0.98
			} else {
				params["spectrum.tones.1.hz"], params["spectrum.tones.1.rms"] = about(p.tone, 30), 0.6*params[rmsParam]
			}
			if p.knock > 0 {
				params[knockHz] = 100
			}
			if p.hz > 0 {
				params[knockHz] = p.hz
			}
			m.Seq += window
			raised = m.Observe(raised, alerts.Sample{Seq: m.Seq, Time: m.Seq * 5e6, Value: 1})
			raised = m.Estimate(raised, func(name string) (float64, float64, bool) {
				value, ok := params[name]
				return value, math.NaN(), ok
			})
			healths = append(healths, m.Health())
		}
	}
	return raised, slices.Compact(healths)
}

func TestDriftTellsDamageFromTheRest(t *testing.T) {
	healthy, off := phase{n: 100}, phase{n: 100, rms: 0.25, hiss: true}
	for name, c := range map[string]struct {
		phases  []phase
		healths string
		alerts  int
	}{
		"wear":                        {[]phase{healthy, {n: 30, alpha: 1.7}, {n: 80, alpha: 1.3}, {n: 999}}, "learning ok warning critical", 2},
		"signs that come and go":      {slices.Repeat([]phase{healthy, {n: 30, knock: 8}}, 9), "learning ok warning", 1},
		"a passing sign":              {[]phase{healthy, {n: 30, rms: 2.3}, {n: 250}}, "learning ok warning ok", 2},
		"a few bad snapshots":         {[]phase{healthy, {n: 4, rms: 9, alpha: 1}, healthy}, "learning ok", 0},
		"a sudden failure":            {[]phase{healthy, {n: 30, rms: 9}}, "learning ok critical", 1},
		"a stop":                      {[]phase{healthy, off, healthy}, "learning ok stopped ok", 0},
		"a late start":                {[]phase{off, healthy, off, healthy}, "learning ok learning ok stopped ok", 1},
		"an early start":              {[]phase{{n: 20, rms: 0.1, hiss: true}, healthy}, "learning ok", 1},
		"louder noise":                {[]phase{off, {n: 30, rms: 0.6, hiss: true}}, "learning ok warning", 1},
		"two speeds":                  {[]phase{healthy, {n: 100, rms: 4, tone: 50}, healthy, {n: 30, rms: 9, tone: 50}}, "learning ok learning ok warning", 2},
		"a short failure":             {[]phase{healthy, {n: 20, rms: 9}, {n: 200}}, "learning ok critical ok", 2},
		"a stop while it is worn":     {[]phase{healthy, {n: 30, rms: 2.3}, off}, "learning ok warning", 1},
		"a failure that comes back":   {[]phase{healthy, {n: 80, rms: 9}, {n: 250}, {n: 20, rms: 9}}, "learning ok critical", 2},
		"a knock joins":               {[]phase{healthy, {n: 30, rms: 9}, {n: 30, rms: 9, knock: 9}}, "learning ok critical", 2},
		"a run-in, and the old level": {[]phase{healthy, {n: 900, rms: 0.5}, healthy}, "learning ok", 0},
		"a run-in, and wear":          {[]phase{healthy, {n: 900, rms: 0.5}, {n: 30, rms: 1.6}}, "learning ok warning", 1},
	} {
		raised, healths := live(machine(t, 0, alerts.Rule{Rule: alerts.Drift}), c.phases...)
		if got := strings.Join(healths, " "); got != c.healths || len(raised) != c.alerts {
			t.Errorf("%s: got %s, and\n%s", name, got, ruletest.Messages(raised))
		}
	}
}

func TestDriftSaysWhatMovedAndCanLearnAgain(t *testing.T) {
	m := machine(t, 0, alerts.Rule{Rule: alerts.Drift})
	raised, _ := live(m, phase{n: 100}, phase{n: 20, knock: 8, hz: 162}, phase{n: 20, rms: 5, knock: 8, hz: 162})
	raised = m.Relearn(raised)
	if len(raised) != 3 || raised[1].Incident != raised[0].ID || raised[2].Incident != raised[0].ID || raised[2].State != alerts.Resolved {
		t.Fatalf("%+v", raised)
	}
	for _, want := range []string{"a knock grew (strength ", "since 1010.000 s", "knocks at 162 Hz"} {
		if !strings.Contains(raised[0].Message, want) {
			t.Errorf("%q lacks %q", raised[0].Message, want)
		}
	}
	if again, healths := live(m, phase{n: 100, rms: 5}); len(again) > 0 || !slices.Equal(healths, []string{alerts.Learning, alerts.Healthy}) {
		t.Errorf("after the repair: %v, %s", healths, ruletest.Messages(again))
	}
}

func TestRunningAboveSetsTheStandstill(t *testing.T) {
	raised, healths := live(machine(t, 0.7, alerts.Rule{Rule: alerts.Drift}), phase{n: 100, rms: 0.4}, phase{n: 100})
	if len(raised) > 0 || !slices.Equal(healths, []string{alerts.Stopped, alerts.Learning, alerts.Healthy}) {
		t.Errorf("%v, %s", healths, ruletest.Messages(raised))
	}
}

func TestDriftWatchesAnyParameterEitherWay(t *testing.T) {
	raised, _ := live(machine(t, 0, alerts.Rule{Rule: alerts.Drift, Param: toneParam, More: "by = 3"}), phase{n: 100}, phase{n: 30, tone: 25})
	if len(raised) != 1 || raised[0].Param != toneParam || raised[0].Direction != alerts.Down {
		t.Errorf("%+v", raised)
	}
}

func TestForSetsHowLongASignMustLast(t *testing.T) {
	for more, want := range map[string]int64{"": 7, "for = 1": 1, "for = 3": 3, "for = 20": 20, `for = "5m"`: 31} {
		raised, _ := live(machine(t, 0, alerts.Rule{Rule: alerts.Drift, More: more}), phase{n: 100}, phase{n: 40, rms: 2.5})
		if len(raised) != 1 || raised[0].Seq != (100+want)*2000 || raised[0].ChangeSeq != 101*2000 {
			t.Errorf("%s: %s", more, ruletest.Summary(raised))
		}
	}
}

func TestAnyOpenIncidentShowsInHealth(t *testing.T) {
	w := alerts.Watch{Name: "w", Params: []string{alphaParam, rmsParam}}
	m := ruletest.In(t, w, "pump", `{rule = "drift"}, {rule = "threshold", param = "level.rms", above = 1.3, severity = "critical"}`)
	if _, healths := live(m, phase{n: 100}, phase{n: 9, rms: 1.5}, phase{n: 9}); strings.Join(healths, " ") != "learning ok critical ok" {
		t.Error(healths)
	}
}

func TestSilentMachineIsNotHealthyAndPagesNobody(t *testing.T) {
	m := ruletest.In(t, alerts.Watch{Name: "w", Params: []string{alphaParam, rmsParam}}, "pump", `{rule = "drift"}, {rule = "sensor"}`)
	live(m, phase{n: 100})
	began := time.Unix(2e9, 0)
	for silence, want := range []string{alerts.Healthy, alerts.Healthy, alerts.Warning} {
		raised := m.Clock(nil, began.Add(time.Duration(silence)*40*time.Second))
		if len(raised) > 0 || m.Health() != want || (m.Advice().WarningCode == alerts.Sensor) != (want == alerts.Warning) {
			t.Errorf("after %d s: %s, %+v, %s", 40*silence, m.Health(), m.Advice(), ruletest.Messages(raised))
		}
	}
	if _, healths := live(m, phase{n: 1}); healths[0] != alerts.Healthy {
		t.Errorf("once it is heard again: %s", healths)
	}
}
