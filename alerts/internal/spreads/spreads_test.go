package spreads_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/alerts/internal/ruletest"
)

var pairs = alerts.Watch{Name: "w", Params: []string{"ou.half_life"}, Pairs: []string{"A~B"}, LogPairs: true}

func TestRangeFiresForASpreadThatStaysOut(t *testing.T) {
	calm := ruletest.Series(1, ruletest.Of(2000, 2, 1e-4, 0.9))
	values := slices.Concat(calm, []float64{0.02}, calm[:100], slices.Repeat([]float64{0.02}, 50), calm[:100])
	raised := ruletest.Observe(ruletest.In(t, pairs, "A~B", `{rule = "range"}`), values)
	if got := ruletest.Summary(raised); got != "firing 2102-2104, resolved 2102-2181" || !strings.Contains(raised[0].Message, "2% above") {
		t.Errorf("got %s:\n%s", got, ruletest.Messages(raised))
	}
	if raised := ruletest.Observe(ruletest.In(t, pairs, "A", `{rule = "range"}`), values); len(raised) > 0 {
		t.Errorf("a leg raised %s", ruletest.Messages(raised))
	}
}

func TestRangeEscalatesWithTheGapButNotForOnePrint(t *testing.T) {
	m := ruletest.In(t, pairs, "A~B", `{rule = "range"}`)
	ruletest.Observe(m, ruletest.Series(1, ruletest.Of(2000, 2, 1e-4, 0.9)))
	raised := ruletest.Observe(m, []float64{0.003, 0.003, 0.003, 0.5, 0.003, 0.004, 0.12, 0.12, 0.12, 0.15, 0.15, 0.15})
	if len(raised) != 2 || raised[0].Severity != alerts.Warning || raised[1].Severity != alerts.Critical || raised[1].Seq != 2009 {
		t.Fatal(ruletest.Messages(raised))
	}
	if now := m.Incidents(nil); len(now) != 1 || !strings.Contains(now[0].Message, "15% above") || now[0].Incident != raised[0].ID {
		t.Errorf("it stands at %+v", now)
	}
}

func TestReversionFiresWhileTheSpreadIsAwayAndEndsWhenItIsBack(t *testing.T) {
	calm := ruletest.Series(2, ruletest.Of(1500, 2, 1e-4, 0.9))
	for name, c := range map[string]struct {
		gap  func(i float64) float64
		want string
	}{
		"it stays away":     {func(float64) float64 { return 0.01 }, "firing 1501-1701, resolved 1501-2136"},
		"it is closing":     {func(i float64) float64 { return 0.01 * (1 - i/500) }, ""},
		"it has never left": {func(float64) float64 { return 0 }, ""},
	} {
		m, values := ruletest.In(t, pairs, "A~B", `{rule = "reversion"}`), slices.Concat(calm, calm[:800])
		var raised []alerts.Alert
		for i, value := range values {
			if i >= 1500 && i < 2000 {
				value += c.gap(float64(i - 1500))
			}
			raised = m.Estimate(append(raised, ruletest.Observe(m, []float64{value})...), func(param string) (float64, float64, bool) {
				return 1000, 0, param == "n" || i < 1500 // the evidence is lost for good
			})
		}
		if got := ruletest.Summary(raised); got != c.want {
			t.Errorf("%s: got %s", name, got)
		}
	}
}
