package alerts_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/alerts/internal/ruletest"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
)

// step is one sample, with what follows it.
type step struct {
	value   float64
	alpha   float64 // of an estimate that follows; 0 for none
	scale   float64
	silence time.Duration
	unfit   bool // an estimate follows that has no parameters
}

// story is a feed on which every rule has something to say: its tails, scale and
// memory change, it jumps, it falls silent, and it freezes.
func story() []step {
	rng, x := rand.New(rand.NewPCG(1, 7)), 0.0
	var steps []step
	for _, r := range []ruletest.Regime{ruletest.Of(3000, 1.95, 1, 0), ruletest.Of(2500, 1.2, 1, 0), ruletest.Of(1000, 1.2, 5, 0), ruletest.Of(1000, 1.2, 4, 0.6), ruletest.Of(1000, 1.95, 1, 0)} {
		for i := range r.N {
			x = r.Phi*x + r.Scale*stable.Law{Alpha: r.Alpha, Scale: 1}.Rand(rng)
			s := step{value: 1e-4 * x}
			if i%25 == 24 {
				s.alpha, s.scale = r.Alpha+0.01*rng.NormFloat64(), 1e-4*r.Scale*(1+0.01*rng.NormFloat64())
			}
			steps = append(steps, s)
		}
	}
	steps[2000].silence = time.Minute
	steps = append(steps, slices.Repeat([]step{{value: 1e-4}}, 30)...)
	steps[len(steps)-1].unfit = true
	return steps
}

// play gives a monitor steps a minute apart, in the given unit. before may replace
// the monitor ahead of any step.
func play(m *alerts.Monitor, steps []step, unit float64, before func(i int, m *alerts.Monitor) *alerts.Monitor) (raised []alerts.Alert) {
	now := time.Unix(2e9, 0)
	for i, s := range steps {
		if before != nil {
			m = before(i, m)
		}
		raised = m.Observe(raised, alerts.Sample{Seq: int64(i + 1), Time: 1.7e18 + int64(i)*60e9, Value: unit * s.value})
		if s.unfit {
			raised = m.Estimate(raised, func(param string) (float64, float64, bool) { return 25, 0, param == "n" })
		}
		if s.alpha != 0 {
			raised = m.Estimate(raised, func(param string) (float64, float64, bool) {
				value, ok := map[string]float64{"stable.alpha": s.alpha, "stable.scale": unit * s.scale, "n": 25}[param]
				if param == "ou.half_life" { // lost with the light tails
					value, ok = 5, s.alpha > 1.5
				}
				return value, 0.01 * value, ok
			})
		}
		raised = m.Clock(raised, now)
		now = now.Add(s.silence)
		raised = m.Clock(raised, now)
	}
	return raised
}

// everyRule runs a check on each example of each registered rule, by itself.
func everyRule(t *testing.T, check func(t *testing.T, name string, rules *alerts.Rules)) {
	for _, k := range alerts.Registry() {
		if len(k.Examples) == 0 || k.Help == "" {
			t.Errorf("%s needs examples and help", k.Name)
		}
		for _, example := range k.Examples {
			t.Run(k.Name+"/"+example, func(t *testing.T) {
				t.Parallel()
				list := ruletest.Only(t, fmt.Sprintf("{%s}", strings.TrimSuffix(fmt.Sprintf("rule = %q, %s", k.Name, example), ", ")))
				rules, err := alerts.NewRules("w", list, []string{"stable.alpha", "stable.scale", "ou.half_life"})
				if err != nil {
					t.Fatal(err)
				}
				check(t, k.Name, rules)
			})
		}
	}
}

func TestEveryRuleRaisesWellFormedAlerts(t *testing.T) {
	everyRule(t, func(t *testing.T, name string, rules *alerts.Rules) {
		m := rules.NewMonitor("s", true)
		raised := m.Retire(play(m, story(), 1, nil))
		if len(raised) == 0 {
			t.Fatal("the story raised nothing")
		}
		open := map[string]bool{}
		for _, a := range raised {
			_, err := json.Marshal(a)
			if err != nil || a.Rule != name || a.Message == "" || a.ChangeSeq > a.Seq || a.Time.IsZero() {
				t.Errorf("%+v, %v", a, err)
			}
			if a.State == alerts.Resolved && !open[a.Incident] {
				t.Errorf("%+v resolves nothing", a)
			}
			open[a.Incident] = a.State == alerts.Firing
		}
		for incident, still := range open {
			if still {
				t.Errorf("incident %s never ends", incident)
			}
		}
	})
}

func TestEveryRuleHasStableDistinctIDs(t *testing.T) {
	everyRule(t, func(t *testing.T, _ string, rules *alerts.Rules) {
		ids := func(series string) (list []string) {
			for _, a := range play(rules.NewMonitor(series, true), story(), 1, nil) {
				list = append(list, a.ID)
			}
			return list
		}
		first := ids("s")
		if again := ids("s"); !slices.Equal(first, again) {
			t.Errorf("got %v, then %v", first, again)
		}
		all := slices.Sorted(slices.Values(append(first, ids("other")...)))
		if len(slices.Compact(slices.Clone(all))) != len(all) {
			t.Errorf("ids repeat: %v", all)
		}
	})
}

func TestEveryRuleGoesOnFromItsSavedState(t *testing.T) {
	everyRule(t, func(t *testing.T, _ string, rules *alerts.Rules) {
		want := play(rules.NewMonitor("s", true), story(), 1, nil)
		got := play(rules.NewMonitor("s", true), story(), 1, func(i int, m *alerts.Monitor) *alerts.Monitor {
			saved, _ := m.Save()
			loaded := rules.NewMonitor("s", true)
			reset, err := loaded.Load(saved)
			if again, _ := loaded.Save(); err != nil || len(reset) > 0 || !bytes.Equal(saved, again) {
				t.Fatalf("step %d: reset %v, error %v, or the state changed", i, reset, err)
			}
			return loaded
		})
		if !reflect.DeepEqual(got, want) {
			t.Errorf("got\n%s\nwant\n%s", ruletest.Messages(got), ruletest.Messages(want))
		}
	})
}

func TestEveryRuleIgnoresTheUnit(t *testing.T) {
	everyRule(t, func(t *testing.T, _ string, rules *alerts.Rules) {
		want := ruletest.Summary(play(rules.NewMonitor("s", true), story(), 1, nil))
		for _, unit := range []float64{1e-60, 3} {
			if got := ruletest.Summary(play(rules.NewMonitor("s", true), story(), unit, nil)); got != want {
				t.Errorf("in units of %v: got %s, want %s", unit, got, want)
			}
		}
	})
}

func TestEveryRuleIsSilentOnNothing(t *testing.T) {
	everyRule(t, func(t *testing.T, _ string, rules *alerts.Rules) {
		for name, steps := range map[string][]step{
			"empty":    nil,
			"zeros":    make([]step, 3000),
			"constant": slices.Repeat([]step{{value: 4.2, alpha: 1.9, scale: 1}}, 3000),
			"NaN":      slices.Repeat([]step{{value: math.NaN(), alpha: math.NaN(), scale: math.NaN()}}, 300),
		} {
			m := rules.NewMonitor("s", true)
			if raised := m.Retire(play(m, steps, 1, nil)); len(raised) > 0 {
				t.Errorf("%s: %s", name, ruletest.Messages(raised))
			}
		}
	})
}
