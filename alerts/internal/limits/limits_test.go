package limits_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/alerts/internal/ruletest"
)

const alphaBelow = `rule = "threshold", param = "stable.alpha", below = 1.4`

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
		if got := ruletest.Summary(ruletest.Estimates(ruletest.New(t, "{"+alphaBelow+c.keys+"}"), 0.03, c.values...)); got != c.want {
			t.Errorf("%q on %v: got %s, want %s", c.keys, c.values, got, c.want)
		}
	}
}

func TestHoveringIsOneIncident(t *testing.T) {
	for _, se := range []float64{0.03, math.NaN()} {
		m, rng := ruletest.New(t, "{"+alphaBelow+"}"), rand.New(rand.NewPCG(1, 2))
		var got []alerts.Alert
		for range 100 {
			got = append(got, ruletest.Estimates(m, se, 1.4+0.1*(rng.Float64()-0.5))...)
		}
		if len(got) != 1 {
			t.Errorf("se %v: got %s", se, ruletest.Summary(got))
		}
	}
}

func TestIncidentEndsWithoutRoomForTheMargin(t *testing.T) {
	m := ruletest.New(t, `{rule = "threshold", param = "stable.alpha", below = 1.98}`)
	got := ruletest.Estimates(m, 0.03, 1.9)
	for range 100 {
		got = append(got, ruletest.Estimates(m, 0.03, 2)...)
	}
	if ruletest.Summary(got) != "firing 1-1, resolved 1-101" {
		t.Error(ruletest.Summary(got))
	}
}

func TestStale(t *testing.T) {
	m, start := ruletest.New(t, `{rule = "stale", after = "10s"}`), time.Unix(1e9, 0)
	var got []alerts.Alert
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

func TestDowntimeIsNotSilence(t *testing.T) {
	const rule = `{rule = "stale", after = "10s"}`
	m, start := ruletest.New(t, rule), time.Unix(1e9, 0)
	m.Clock(nil, start)
	m, _ = ruletest.Reload(t, m, rule)
	if got := m.Clock(nil, start.Add(time.Hour)); len(got) != 0 {
		t.Errorf("at the restart: %+v", got)
	}
	if got := m.Clock(nil, start.Add(time.Hour+10*time.Second)); len(got) != 1 {
		t.Errorf("ten seconds later: %+v", got)
	}
}

func TestThresholdPagesAgainWhenClearlyWorse(t *testing.T) {
	raised := ruletest.Estimates(ruletest.New(t, "{"+alphaBelow+"}"), 0.03, 1.38, 1.2, 1.05, 0.9, 1.38, 1.6)
	if got := ruletest.Summary(raised); got != "firing 1-1, firing 1-3, resolved 1-6" || raised[1].Severity != alerts.Critical {
		t.Errorf("got %s: %+v", got, raised)
	}
}
