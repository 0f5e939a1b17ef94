package alerts_test

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/alerts/internal/ruletest"
)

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
		if _, err := ruletest.Compile(tables); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", tables, err, want)
		}
	}
}

func TestShiftRulesAreOnUnlessDisabled(t *testing.T) {
	rules, _ := ruletest.Compile(`{rule = "scale_shift", enabled = false}, {rule = "stale", after = "1s"}`)
	got := rules.Enabled()
	if want := []string{alerts.TailShift, alerts.DependenceShift, alerts.Stale}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestIncidentSurvivesRestartAndChangedRules(t *testing.T) {
	const theta = `{rule = "threshold", param = "ou.theta", above = 1}`
	m := ruletest.New(t, "{"+alphaBelow+"}, "+theta)
	fired := ruletest.Estimates(m, 0.01, 1.2)
	m, reset := ruletest.Reload(t, m, "{"+alphaBelow+"}")
	if want := []string{"threshold ou.theta above 1 (removed)"}; !reflect.DeepEqual(reset, want) {
		t.Errorf("reset %q, want %q", reset, want)
	}
	if got := m.Firing(nil); !reflect.DeepEqual(got, fired) {
		t.Errorf("firing %+v, want %+v", got, fired)
	}
	got := ruletest.Estimates(m, 0.01, 1.2, 1.8, 1.8)
	if ruletest.Summary(got) != "resolved 1-2, resolved 1-3" || got[0].Incident != fired[1].ID || got[1].Incident != fired[0].ID {
		t.Errorf("got %+v", got)
	}
}

func TestRetireResolvesOpenIncidents(t *testing.T) {
	m := ruletest.New(t, "{"+alphaBelow+"}")
	ruletest.Estimates(m, 0.01, 1.2, 1.2)
	if got := ruletest.Summary(m.Retire(nil)); got != "resolved 1-2" || len(m.Firing(nil)) != 0 {
		t.Error(got)
	}
}

func TestRetiredSilenceEndsByTheWallClock(t *testing.T) {
	m, start := ruletest.New(t, `{rule = "stale", after = "10s"}`), time.Unix(1e9, 0)
	for _, seconds := range []time.Duration{0, 10, 3600} {
		m.Clock(nil, start.Add(seconds*time.Second))
	}
	if got := m.Retire(nil); len(got) != 1 || !got[0].Time.Equal(start.Add(time.Hour)) {
		t.Errorf("got %+v", got)
	}
}

func TestUntimedAlertHasNoTimesButTheSameID(t *testing.T) {
	rules, _ := ruletest.Compile("{" + alphaBelow + "}")
	untimed := &ruletest.Monitor{Monitor: rules.NewMonitor("s", false)}
	a, b := ruletest.Estimates(ruletest.New(t, "{"+alphaBelow+"}"), 0, 1)[0], ruletest.Estimates(untimed, 0, 1)[0]
	text, err := json.Marshal(b)
	if err != nil || strings.Contains(string(text), "time") || a.ID != b.ID {
		t.Errorf("got %s, %v; the timed id is %s", text, err, a.ID)
	}
}
