package engine

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
)

// spreadRun gives two legs to the rules for spreads, and returns the pair's last estimate.
func spreadRun(t *testing.T, input []Sample) (*recorder, *ModelFit) {
	rules := []alerts.Rule{{Rule: alerts.Range}, {Rule: alerts.Reversion}}
	for _, name := range []string{alerts.TailShift, alerts.ScaleShift, alerts.DependenceShift} {
		rules = append(rules, alerts.Rule{Rule: name, Enabled: new(false)})
	}
	r := run(t, onlyPair(Config{Bar: time.Minute, Models: []string{"ou"}, Pairs: []Pair{{"A", "B"}}, AutoHedge: true, Alerts: rules}), input)
	return r, r.estimates[len(r.estimates)-1].Model("ou")
}

// tiedLegs returns A and B in turn, with ln A = 2 + ratio · ln B + a reverting gap.
func tiedLegs(n int, step time.Duration, ratio func(i int) float64) (input []Sample) {
	rng, a, b, gap := rand.New(rand.NewPCG(5, 5)), 2+ratio(0)*4, 4.0, 0.0
	for i := range n {
		move := 1e-3 * rng.NormFloat64()
		a, b, gap = a+ratio(i)*move, b+move, 0.9*gap+2e-4*rng.NormFloat64()
		at := start + int64(i)*int64(step)
		input = append(input, Sample{Series: "A", Time: at, Timed: true, Value: math.Exp(a + gap)}, Sample{Series: "B", Time: at, Timed: true, Value: math.Exp(b)})
	}
	return input
}

func fixed(ratio float64) func(int) float64 { return func(int) float64 { return ratio } }

func TestOffsetTurnsTheMeanBackIntoPricesThroughASplit(t *testing.T) {
	input := tiedLegs(4000, time.Minute, fixed(1.5))
	for i := range input[5000:] {
		if in := &input[5000+i]; in.Series == "A" {
			in.Value /= 3
		}
		input[5000+i].Time += int64(17 * time.Hour)
	}
	r, fit := spreadRun(t, input)
	mean, _ := fit.Param("mean")
	offset, _ := fit.Param("offset")
	hedge, _ := fit.Param("hedge")
	// The gap's deviation is 0.00046.
	if gap := math.Log(input[7998].Value) - hedge.Value*math.Log(input[7999].Value) - offset.Value - mean.Value; math.Abs(gap) > 0.002 || fit.Status != "ok" {
		t.Errorf("the prices are %v from what %+v implies", gap, fit)
	}
	if len(r.alerts) != 1 || r.alerts[0].State != alerts.Event || !strings.Contains(r.alerts[0].Message, "% overnight. This may be a split of 3:1") {
		t.Errorf("got %+v", r.alerts)
	}
}

func TestAClosedLegThatIsFilledForwardMovesNoSpread(t *testing.T) {
	input := tiedLegs(3000, time.Minute, fixed(1))
	for i := 4001; i < 5000; i += 2 {
		input[i].Value = input[3999].Value
	}
	r, fit := spreadRun(t, input)
	if hedge, _ := fit.Param("hedge"); len(r.alerts) > 0 || hedge.Value != 1 || !math.IsNaN(hedge.SE) {
		t.Errorf("the hedge is %+v, and the alerts %+v", hedge, r.alerts)
	}
}

func TestDailyLegsAnHourApartMatch(t *testing.T) {
	input := tiedLegs(700, 24*time.Hour, fixed(1))
	for i := 1; i < len(input); i += 2 {
		input[i].Time += int64(time.Hour)
	}
	_, fit := spreadRun(t, input)
	if half, _ := fit.Param("half_life"); half.Lo > 6.58*86400 || half.Hi < 6.58*86400 {
		t.Errorf("got %+v", fit)
	}
}

func TestAWanderingHedgeIsNotOK(t *testing.T) {
	_, fit := spreadRun(t, tiedLegs(12_000, time.Minute, func(i int) float64 { return 0.8 + 0.7*float64(i/4000) }))
	if hedge, _ := fit.Param("hedge"); fit.Status == "ok" || hedge.SE < 0.2 {
		t.Errorf("got %+v", fit)
	}
}
