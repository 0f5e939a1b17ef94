package engine

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/rolling"
)

func TestAlertsGoAheadOfPendingEstimates(t *testing.T) {
	const series, bars = 5, 500
	cfg := Config{Transform: rolling.LogReturn, Hop: samples(bars), Alerts: []alerts.Rule{{Rule: alerts.Shock}}}
	input := lockstep(prices(bars+1, time.Minute), series)
	input[len(input)-1].Value *= 0.7
	var r recorder
	e := r.engine(t, cfg)
	for _, s := range input {
		e.PushFirst(s)
	}
	if n := len(r.alerts); len(r.estimates) > 0 || n == 0 || r.alerts[n-1].Seq != bars {
		t.Fatalf("%d estimates, and the alerts %v", len(r.estimates), r.alerts)
	}
	e.Remove("1")
	var repaid []string
	for e.EstimateNext() {
		repaid = append(repaid, r.estimates[len(r.estimates)-1].Series)
	}
	same(t, "estimates", repaid, "0", "2", "3", "4")
}

func TestOwingChangesNothingThatASeriesGivesOut(t *testing.T) {
	cfg := Config{
		Transform: rolling.LogReturn, Bar: 2 * time.Minute, Hop: samples(3), Stagger: true,
		Alerts: above("probe.last", 0), Pairs: []Pair{{"0", "1"}},
	}
	input := lockstep(turbulent(), 3)
	var r recorder
	e := r.engine(t, cfg)
	for i, s := range input {
		if e.PushFirst(s); i%7 == 0 {
			e.EstimateNext()
		}
	}
	for e.EstimateNext() {
	}
	e.Flush()
	want := run(t, cfg, input)
	for _, name := range []string{"0", "1", "2", "0~1"} {
		others := func(line string) bool { return !strings.Contains(line, `"series":"`+name+`"`) }
		sameLines(t, slices.DeleteFunc(slices.Clone(r.lines), others), slices.DeleteFunc(slices.Clone(want.lines), others))
	}
}
