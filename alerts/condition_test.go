package alerts

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/BurntSushi/toml"
)

// parse reads rules from TOML inline tables.
func parse(tables string) (*Rules, error) {
	var doc struct{ Alert []Rule }
	if _, err := toml.Decode("alert = ["+tables+"]", &doc); err != nil {
		return nil, err
	}
	return NewRules("w", doc.Alert, []string{"stable.alpha", "ou.theta"})
}

func monitor(tb testing.TB, tables string) *Monitor {
	tb.Helper()
	rules, err := parse(tables)
	if err != nil {
		tb.Fatal(err)
	}
	return rules.NewMonitor("s", true)
}

// estimates gives m one sample and one estimate per value; NaN is an absent one.
func estimates(m *Monitor, se float64, values ...float64) (got []Alert) {
	for _, v := range values {
		seq := m.last.Seq + 1
		got = m.Observe(got, Sample{Seq: seq, Time: seq*1e9 + 1, Value: 1})
		got = m.Estimate(got, func(string) (float64, float64, bool) { return v, se, !math.IsNaN(v) })
	}
	return got
}

func summary(list []Alert) string {
	var parts []string
	for _, a := range list {
		parts = append(parts, fmt.Sprintf("%s %d-%d", a.State, a.ChangeSeq, a.Seq))
	}
	return strings.Join(parts, ", ")
}

const alphaBelow = `rule = "threshold", param = "stable.alpha", below = 1.4`

func TestBadRulesAreRefusedByName(t *testing.T) {
	for tables, want := range map[string]string{
		`{}`:              "rule is missing",
		`{rule = "tail"}`: `rule = "tail" is unknown: use one of tail_shift`,
		`{rule = "tail_shift"}, {rule = "tail_shift"}`:          `alert 2: rule = "tail_shift" appears twice`,
		`{rule = "tail_shift", below = 1}`:                      "below does not apply",
		`{rule = "scale_shift", false_alarm_every = 0}`:         "false_alarm_every = 0 is out of range",
		`{rule = "scale_shift", false_alarm_every = nan}`:       "false_alarm_every = NaN",
		`{rule = "stale"}`:                                      "add after",
		`{rule = "stale", after = 30}`:                          "with its unit",
		`{rule = "threshold", above = 1}`:                       "needs a param",
		`{rule = "threshold", param = "alpha", above = 1}`:      "use one of stable.alpha, ou.theta",
		`{rule = "threshold", param = "ou.theta"}`:              "add above or below",
		`{rule = "threshold", param = "ou.theta", above = inf}`: "above = +Inf",
		`{` + alphaBelow + `, above = 1}`:                       "would always fire",
		`{` + alphaBelow + `, for = 0}`:                         "for = 0",
		`{` + alphaBelow + `, hysteresis = -1}`:                 "hysteresis = -1",
		`{` + alphaBelow + `}, {` + alphaBelow + `}`:            "below = 1.4 appears twice",
	} {
		if _, err := parse(tables); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", tables, err, want)
		}
	}
}

func TestShiftRulesAreOnUnlessDisabled(t *testing.T) {
	got := monitor(t, `{rule = "scale_shift", enabled = false}, {rule = "stale", after = "1s"}`).rules.Enabled()
	if want := []string{TailShift, DependenceShift, Stale}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestThreshold(t *testing.T) {
	absent := math.NaN()
	for _, c := range []struct {
		keys   string
		values []float64
		want   string
	}{
		{``, []float64{1.5, 1.4, 1.3, 1.42, 1.3, 1.6}, "firing 3-3, resolved 3-6"},
		{`, for = 3`, []float64{1.3, 1.3, 1.5, 1.3, 1.3, 1.3}, "firing 4-6"},
		{`, for = 2`, []float64{1.3, absent, 1.3, 1.3, absent, 1.3}, "firing 3-4"},
		{`, hysteresis = 0.3`, []float64{1.3, 1.6, 1.8}, "firing 1-1, resolved 1-3"},
		{`, hysteresis = 0`, []float64{1.3, 1.41, 1.39}, "firing 1-1, resolved 1-2, firing 3-3"},
		{`, above = 1.9`, []float64{1.95, 1.6, 1.3}, "firing 1-1, resolved 1-2, firing 3-3"},
	} {
		if got := summary(estimates(monitor(t, "{"+alphaBelow+c.keys+"}"), 0.03, c.values...)); got != c.want {
			t.Errorf("%q on %v: got %s, want %s", c.keys, c.values, got, c.want)
		}
	}
}

func TestHoveringIsOneIncident(t *testing.T) {
	for _, se := range []float64{0.03, math.NaN()} {
		m, rng := monitor(t, "{"+alphaBelow+"}"), rand.New(rand.NewPCG(1, 2))
		var got []Alert
		for range 100 {
			got = append(got, estimates(m, se, 1.4+0.1*(rng.Float64()-0.5))...)
		}
		if len(got) != 1 {
			t.Errorf("se %v: got %s", se, summary(got))
		}
	}
}

func TestIncidentEndsWithoutRoomForTheMargin(t *testing.T) {
	m := monitor(t, `{rule = "threshold", param = "stable.alpha", below = 1.98}`)
	got := estimates(m, 0.03, 1.9)
	for range clearStreak {
		got = append(got, estimates(m, 0.03, 2)...)
	}
	if summary(got) != "firing 1-1, resolved 1-101" {
		t.Error(summary(got))
	}
}

func TestStale(t *testing.T) {
	m, start := monitor(t, `{rule = "stale", after = "10s"}`), time.Unix(1e9, 0)
	var got []Alert
	for second := range 60 {
		if second < 5 || second == 30 {
			m.Heard()
		}
		got = m.Clock(got, start.Add(time.Duration(second)*time.Second))
	}
	if len(got) != 3 || got[0].Message != "s: no data for 10s" || !got[0].Time.Equal(start.Add(14*time.Second)) ||
		got[1].Message != "s: data is back after 26s of silence" || got[1].Incident != got[0].ID || got[2].ID == got[0].ID {
		t.Errorf("got %+v", got)
	}
}

func reload(t *testing.T, from *Monitor, tables string) (*Monitor, []string) {
	t.Helper()
	data, err := from.Save()
	if err != nil {
		t.Fatal(err)
	}
	m := monitor(t, tables)
	reset, err := m.Load(data)
	if err != nil {
		t.Fatal(err)
	}
	return m, reset
}

func TestDowntimeIsNotSilence(t *testing.T) {
	const rule = `{rule = "stale", after = "10s"}`
	m, start := monitor(t, rule), time.Unix(1e9, 0)
	m.Clock(nil, start)
	m, _ = reload(t, m, rule)
	if got := m.Clock(nil, start.Add(time.Hour)); len(got) != 0 {
		t.Errorf("at the restart: %+v", got)
	}
	if got := m.Clock(nil, start.Add(time.Hour+10*time.Second)); len(got) != 1 {
		t.Errorf("ten seconds later: %+v", got)
	}
}

func TestIncidentSurvivesRestartAndChangedRules(t *testing.T) {
	const theta = `{rule = "threshold", param = "ou.theta", above = 1}`
	m := monitor(t, "{"+alphaBelow+"}, "+theta)
	fired := estimates(m, 0.01, 1.2)
	m, reset := reload(t, m, "{"+alphaBelow+"}")
	if want := []string{"threshold ou.theta above 1 (removed)"}; !reflect.DeepEqual(reset, want) {
		t.Errorf("reset %q, want %q", reset, want)
	}
	if got := m.Firing(nil); !reflect.DeepEqual(got, fired) {
		t.Errorf("firing %+v, want %+v", got, fired)
	}
	got := estimates(m, 0.01, 1.2, 1.8, 1.8)
	if summary(got) != "resolved 1-2, resolved 1-3" || got[0].Incident != fired[1].ID || got[1].Incident != fired[0].ID {
		t.Errorf("got %+v", got)
	}
}

func TestRetireResolvesOpenIncidents(t *testing.T) {
	m := monitor(t, "{"+alphaBelow+"}")
	estimates(m, 0.01, 1.2, 1.2)
	if got := summary(m.Retire(nil)); got != "resolved 1-2" || len(m.Firing(nil)) != 0 {
		t.Error(got)
	}
}

func TestRetiredSilenceEndsByTheWallClock(t *testing.T) {
	m, start := monitor(t, `{rule = "stale", after = "10s"}`), time.Unix(1e9, 0)
	for _, seconds := range []time.Duration{0, 10, 3600} {
		m.Clock(nil, start.Add(seconds*time.Second))
	}
	if got := m.Retire(nil); len(got) != 1 || !got[0].Time.Equal(start.Add(time.Hour)) {
		t.Errorf("got %+v", got)
	}
}

func TestUntimedAlertHasNoTimesButTheSameID(t *testing.T) {
	timed := monitor(t, "{"+alphaBelow+"}")
	a, b := estimates(timed, 0, 1)[0], estimates(timed.rules.NewMonitor("s", false), 0, 1)[0]
	text, err := json.Marshal(b)
	if err != nil || strings.Contains(string(text), "time") || a.ID != b.ID {
		t.Errorf("got %s, %v; the timed id is %s", text, err, a.ID)
	}
}
