package prices_test

import (
	"math"
	"math/rand/v2"
	"regexp"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/alerts/internal/ruletest"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/rolling"
)

const barsPerDay = 78

// trade gives log returns to the rules of the returns preset, as 5-minute bars of a
// market that closes. Its first bar of each day is 5 times the size of the others.
func trade(t *testing.T, days int, edit func(bar int, r float64) float64) []alerts.Alert {
	rules, err := alerts.Watch{Name: "w", Transform: rolling.LogReturn}.Rules([]alerts.Rule{
		{Rule: alerts.Shock}, {Rule: alerts.ScaleShift, Param: "risk.volatility"}, {Rule: alerts.TailShift, Param: "risk.alpha"},
		{Rule: alerts.DependenceShift, Enabled: new(false)},
	})
	if err != nil {
		t.Fatal(err)
	}
	m, rng := rules.NewMonitor("SPY", true), rand.New(rand.NewPCG(8, 8))
	var raised []alerts.Alert
	for bar := range days * barsPerDay {
		at := time.Date(2020, 1, 1+bar/barsPerDay, 14, 35+5*(bar%barsPerDay), 0, 0, time.UTC)
		r := 5e-4 * rng.NormFloat64()
		if bar%barsPerDay == 0 {
			r *= 5
		}
		raised = m.Observe(raised, alerts.Sample{Seq: int64(bar + 1), Time: at.UnixNano(), Value: edit(bar, r)})
	}
	return raised
}

func TestShocksAreToldInATradersWords(t *testing.T) {
	const open, noon = 60 * barsPerDay, 60*barsPerDay + 30
	for name, c := range map[string]struct {
		moves map[int]float64
		want  []string
	}{
		"nothing":     {nil, nil},
		"one bar":     {map[int]float64{noon: -0.018}, []string{`warning SPY fell 1\.8% in 5 minutes, \d\d times what is usual at this hour$`}},
		"a run":       {map[int]float64{noon: -0.002, noon + 1: -0.003, noon + 2: -0.006}, []string{`warning SPY fell 0\.9% in 10 minutes`}},
		"an episode":  {map[int]float64{noon: -0.01, noon + 3: -0.004, noon + 9: -0.06, noon + 12: -0.2}, []string{`warning .* fell 1%`, `critical .* in all; at the last page it was 1%`, `critical `}},
		"a night":     {map[int]float64{open: -0.07}, []string{`critical SPY fell 6\.8% across a break of 18 hours`}},
		"a bad print": {map[int]float64{noon: -0.1, noon + 1: 0.1}, []string{`critical `, `info SPY fell 9\.5% and came straight back: a probable bad print`}},
		"a split":     {map[int]float64{open: -math.Log(7.05)}, []string{`critical .* may be a split of 7:1`}},
	} {
		raised := trade(t, 70, func(bar int, r float64) float64 {
			if move, ok := c.moves[bar]; ok {
				return move
			}
			return r
		})
		if len(raised) != len(c.want) {
			t.Errorf("%s: got\n%s", name, ruletest.Messages(raised))
			continue
		}
		for i, a := range raised {
			if _, onItsBar := c.moves[int(a.Seq)-1]; !onItsBar || !regexp.MustCompile(c.want[i]).MatchString(a.Severity+" "+a.Message) {
				t.Errorf("%s: got %s %q at %d, want %s", name, a.Severity, a.Message, a.Seq, c.want[i])
			}
			if follows := a.Incident == raised[0].ID; follows != (i > 0) {
				t.Errorf("%s: alert %d has the incident %q", name, i, a.Incident)
			}
		}
	}
}

func TestShiftsOfStandardisedReturns(t *testing.T) {
	const onset = 60 * barsPerDay
	rng := rand.New(rand.NewPCG(9, 9))
	for name, c := range map[string]struct {
		after           func(r float64) float64
		rule, direction string
		within          int64
		only            bool
	}{
		// The rise begins with a shock, which pages, so it needs more evidence.
		"tripled":       {func(r float64) float64 { return 3 * r }, alerts.ScaleShift, alerts.Up, 250, true},
		"a fifth":       {func(r float64) float64 { return r / 5 }, alerts.ScaleShift, alerts.Down, 800, true},
		"heavier tails": {func(float64) float64 { return stable.Law{Alpha: 1.4, Scale: 2.5e-4}.Rand(rng) }, alerts.TailShift, alerts.Down, 800, false},
	} {
		raised := trade(t, 100, func(bar int, r float64) float64 {
			if bar >= onset {
				return c.after(r)
			}
			return r
		})
		seqs := ruletest.SeqsOf(raised, c.rule, c.direction)
		if len(seqs) == 0 || seqs[0] < onset || int64(seqs[0]) > onset+c.within || c.only && len(ruletest.SeqsOf(raised, alerts.TailShift, "")) > 0 {
			t.Errorf("%s: at %v of\n%s", name, seqs, ruletest.Messages(raised))
		}
	}
}

func TestShocksKeepToABudgetInTime(t *testing.T) {
	values := ruletest.Series(3, ruletest.Of(200_000, 1.5, 1, 0))
	for every, want := range map[string]float64{"2d": 200_000 / 2880, "7d": 200_000 / 10080} {
		m := ruletest.In(t, alerts.Watch{}, "s", `{rule = "shock", false_alarm_every = "`+every+`"}`)
		// The threshold spends a few alerts on finding its height.
		if got := float64(len(ruletest.Observe(m, values))); got < 0.8*want || got > want+15 {
			t.Errorf("%v alerts at one in %s, want about %v", got, every, want)
		}
	}
}
