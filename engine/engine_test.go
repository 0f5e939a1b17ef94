package engine

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/rolling"
)

func TestBadConfigsAreRefusedByName(t *testing.T) {
	minute := rolling.Extent{Duration: time.Minute}
	for want, cfg := range map[string]Config{
		`transform = "sqrt" is unknown`:       {Transform: "sqrt"},
		"bar = -1s is negative":               {Bar: -time.Second},
		"window = -5 is negative":             {Window: samples(-5)},
		"window = 1 is too small":             {Window: samples(1)},
		"hop is both":                         {Hop: rolling.Extent{Samples: 1, Duration: 1}},
		"max_gap = 1s is shorter than bar":    {Bar: time.Minute, MaxGap: time.Second},
		"window = 1m0s holds only one bar":    {Bar: time.Minute, Window: minute},
		"min_samples = 61 exceeds the 60":     {Bar: time.Second, Window: minute, MinSamples: 61},
		"min_samples = 2001 exceeds the 2000": {MinSamples: 2001},
		"window = 2000 exceeds max_window":    {MaxWindow: 1000},
		`unknown model "garch"`:               {Models: []string{"garch"}},
		`models holds "probe" twice`:          {Models: []string{"probe", "probe"}},
		`method = "fancy" applies to none`:    {Method: "fancy"},
		"dt = NaN":                            {DT: math.NaN()},
		"tick = -1":                           {Tick: new(-1.0)},
		"lags holds 0":                        {Dependence: rolling.DependenceConfig{Lags: []int{0}}},
		`param = "ou.theta" is not estimated`: {Alerts: above("ou.theta", 1)},
	} {
		if err := probed(cfg).Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestMethodAppliesToTheModelsThatHaveIt(t *testing.T) {
	p, err := probed(Config{Models: []string{"probe", "slow"}, Method: "fancy"}).plan()
	if err != nil {
		t.Fatal(err)
	}
	same(t, "methods", []string{p.models[0].options.Method, p.models[1].options.Method}, "plain", "fancy")
}

func TestWhenEstimatesFall(t *testing.T) {
	minutes := func(n time.Duration) rolling.Extent { return rolling.Extent{Duration: n * time.Minute} }
	for _, c := range []struct {
		cfg  Config
		want string // seq/n of each estimate
	}{
		{Config{}, "200/200 300/300 400/400"},
		{Config{Transform: rolling.Diff}, "200/200 300/300"},
		{Config{Window: samples(150), Hop: samples(130)}, "260/150 390/150"},
		{Config{MinSamples: 50, Hop: samples(150)}, "150/150 300/300"},
		{Config{Window: minutes(4), Hop: minutes(1)}, "241/240 301/240 361/240"},
		{Config{Bar: time.Minute, Window: minutes(4), Hop: samples(3)}, "3/3 6/4"},
	} {
		var got []string
		for _, e := range run(t, c.cfg, prices(400, time.Second)).estimates {
			got = append(got, fmt.Sprintf("%d/%d", e.Seq, e.N))
		}
		same(t, fmt.Sprint(c.cfg.Window, c.cfg.Hop), got, strings.Fields(c.want)...)
	}
}

func TestCostlyModelsRepeatBetweenRefits(t *testing.T) {
	cfg, input := Config{Models: []string{"probe", "slow"}}, prices(800, time.Second)
	r := run(t, cfg, input)
	same(t, "probe", r.column("probe", "fits"), 1, 2, 3, 4, 5, 6, 7)
	same(t, "slow", r.column("slow", "fits"), 1, 1, 1, 2, 2, 2, 3)
	cfg.Every = 2
	same(t, "every = 2", run(t, cfg, input).column("slow", "fits"), 1, 1, 2, 2, 3, 3, 4)
}

func TestThresholdWatchesMisfit(t *testing.T) {
	r := run(t, Config{Transform: rolling.LogReturn, Alerts: above("probe.misfit", 0.0299)}, prices(700, time.Second))
	// The probe's misfit grows by 0.01 at each hop.
	if len(r.alerts) != 2 || r.alerts[0].Seq != 400 || r.alerts[1].Seq != 600 || r.alerts[1].Severity != alerts.Critical {
		t.Errorf("got %+v", r.alerts)
	}
}

func TestUnitsReachTheModels(t *testing.T) {
	timed, untimed := prices(201, time.Second), prices(201, 0)
	for i := range untimed {
		untimed[i].Timed = false
	}
	same(t, "timed", run(t, Config{}, timed).column("probe", "dt"), 0)
	same(t, "dt", run(t, Config{DT: 0.5}, timed).column("probe", "dt"), 0.5)
	r := run(t, Config{Grace: time.Second}, untimed)
	same(t, "untimed", r.column("probe", "dt"), 1)
	if strings.Contains(r.lines[0], `"time"`) {
		t.Errorf("untimed data has a time: %s", r.lines[0])
	}
	same(t, "no tick", r.column("probe", "tick"), -1)
	same(t, "tick", run(t, Config{Transform: rolling.Diff, Tick: new(0.01)}, timed).column("probe", "tick"), 0.01)
}

func TestTickFollowsThePrice(t *testing.T) {
	input := prices(3001, time.Second)
	for i := 1000; i < len(input); i++ {
		input[i].Value /= 7 // a split
	}
	ticks := run(t, Config{Transform: rolling.LogReturn, Tick: new(0.01), Window: samples(500)}, input).column("probe", "tick")
	// The walk stays within 2% of its start, and the price is rounded to 1%.
	if first, last := ticks[0]/1e-4, ticks[len(ticks)-1]/7e-4; math.Abs(first-1) > 0.03 || math.Abs(last-1) > 0.03 {
		t.Errorf("ticks are %v", ticks)
	}
}

func TestDroppedSamplesLeaveNoTrace(t *testing.T) {
	clean := prices(900, time.Second)
	bad := func(at int, off time.Duration, value float64) Sample {
		return Sample{Series: "s", Time: clean[at].Time + int64(off), Timed: true, Value: value}
	}
	dirty := slices.Concat(
		[]Sample{bad(0, 1e15, math.NaN())}, clean[:100],
		[]Sample{bad(100, 0, math.Inf(-1)), bad(100, 0, 0), bad(100, 0, -3), {Series: "s", Value: 1}}, clean[100:400],
		[]Sample{bad(400, -24*time.Hour, 5)}, clean[400:600],
		[]Sample{bad(600, 8760*time.Hour, 5)}, clean[600:])
	cfg := Config{Transform: rolling.LogReturn, MaxGap: time.Minute, Hop: samples(10)}
	got := run(t, cfg, dirty)
	sameLines(t, got.lines, run(t, cfg, clean).lines)
	same(t, "drops", got.drops, NaN, Infinite, NotPositive, NotPositive, NoTime, Late, Future)
}

func TestLimitsAreSharedAndFreedByExpiry(t *testing.T) {
	cfg := Config{MaxSeries: 2, MaxNameLength: 3, SeriesCount: new(SeriesCount), IdleExpiry: time.Minute}
	var r recorder
	a, b := r.engine(t, cfg), r.engine(t, cfg)
	a.Push(Sample{Series: "long"})
	a.Push(Sample{Series: "nan", Value: math.NaN()})
	a.Push(Sample{Series: "x"})
	b.Push(Sample{Series: "y"})
	b.Push(Sample{Series: "z"})
	now := wait(a, time.Unix(0, start), 59*time.Second)
	b.Push(Sample{Series: "z"})
	a.Advance(now)
	b.Push(Sample{Series: "z"})
	same(t, "drops", r.drops, NameTooLong, NaN, TooManySeries, TooManySeries)
	same(t, "series", []int{a.Len(), b.Len(), cfg.SeriesCount.Len()}, 0, 2, 2)
	if b.Close(); cfg.SeriesCount.Len() != 0 {
		t.Errorf("%d series are left after Close", cfg.SeriesCount.Len())
	}
}

func TestMemoryIsBoundedWithoutHops(t *testing.T) {
	e := new(recorder).engine(t, Config{Window: samples(300), Hop: samples(1e9)})
	push(e, prices(50_000, time.Second))
	// At most two windows and a little are kept, at nine bytes a sample.
	if state, err := e.Series("s").Window().Save(); err != nil || len(state) > 7000 {
		t.Errorf("the window keeps %d bytes: %v", len(state), err)
	}
}

func TestNoAllocationBetweenHops(t *testing.T) {
	for _, cfg := range []Config{{}, {Bar: 2 * time.Second, Grace: 5 * time.Second}} {
		cfg.Transform, cfg.Window, cfg.Hop = rolling.LogReturn, samples(500), samples(1e9)
		// The count is the whole process's. The engine's part of it is the same each time.
		if n := min(allocations(t, cfg), allocations(t, cfg), allocations(t, cfg)); n > 0 {
			t.Errorf("bar %v: %v allocations", cfg.Bar, n)
		}
	}
}

// allocations counts them over the stretches of a feed that bring no alert.
func allocations(t *testing.T, cfg Config) (total float64) {
	raised, measured := 0, 0
	e, err := New(probed(cfg), Sink{Alert: func(alerts.Alert) { raised++ }})
	if err != nil {
		t.Fatal(err)
	}
	for input := range slices.Chunk(prices(60_000, time.Second), 12_000) {
		// AllocsPerRun warms up on the first half. One run follows, so nothing is averaged away.
		before := raised
		if n := testing.AllocsPerRun(1, func() { push(e, input[:6000]); input = input[6000:] }); raised == before {
			total, measured = total+n, measured+1
		}
	}
	if measured == 0 {
		t.Error("every stretch had an alert")
	}
	return total
}

func TestFitUsesEverySample(t *testing.T) {
	cfg := probed(Config{Models: []string{"probe", "slow"}, Transform: rolling.LogReturn, Window: samples(10)})
	input := prices(5000, time.Hour)
	e, err := Fit(cfg, slices.Values(input), Sink{})
	if err != nil {
		t.Fatal(err)
	}
	// Both likelihoods condition on the two samples that the slow model needs.
	same(t, "n, loglik, aic", []float64{float64(e.N), e.Models[0].LogLik, e.Models[1].AIC}, 4999, -4997, 2*4997+4)
	if e.Time.UnixNano() != input[4999].Time {
		t.Errorf("time is %v", e.Time)
	}
	if _, err := Fit(cfg, slices.Values(input[:1]), Sink{}); !errors.Is(err, ErrNoSamples) {
		t.Errorf("one price: %v", err)
	}
}

func TestTickAndGapsWorkThroughAChain(t *testing.T) {
	input := prices(3000, time.Second)
	for i := range input {
		input[i].Value = math.Round(input[i].Value*50) / 50
		input[i].Time += int64(i/1000) * int64(time.Hour)
	}
	for _, tick := range []*float64{nil, new(0.02)} {
		cfg := Config{Models: []string{"stable"}, MaxGap: time.Minute, Tick: tick, Transform: rolling.LogReturn}
		want := run(t, cfg, input).estimates
		cfg.Transform = "log,diff"
		got := run(t, cfg, input).estimates
		a, b := got[len(got)-1], want[len(want)-1]
		if a.Seq != b.Seq || b.Models[0].Tick == 0 || math.Abs(a.Models[0].Tick/b.Models[0].Tick-1) > 1e-6 {
			t.Errorf("log,diff gave %+v, and log_return %+v", a, b)
		}
	}
	if got := run(t, Config{MaxGap: time.Minute, Transform: "diff(7)"}, input).seqs; len(got) != 3*(1000-7) {
		t.Errorf("diff(7) over three runs gave %d samples", len(got))
	}
}

func TestRemovalResolvesIncidents(t *testing.T) {
	for _, forget := range []bool{true, false} {
		var r recorder
		e := r.engine(t, Config{Alerts: above("probe.last", 0)})
		if push(e, prices(300, time.Second)); forget {
			e.Remove("s")
		} else {
			e.ResolveIncidents()
		}
		if len(r.alerts) != 2 || r.alerts[1].State != alerts.Resolved || (e.Len() == 0) != forget {
			t.Errorf("%d series, and %+v", e.Len(), r.alerts)
		}
	}
}

func TestCarriedWarningLastsAWindow(t *testing.T) {
	input := prices(500, time.Second)
	input[150].Warning = &Warning{Code: "clock", Message: "set \"time_format\""}
	r := run(t, Config{Window: samples(200)}, input)
	for i, want := range []int{1, 1, 0, 0} {
		var decoded Estimate
		if err := decoded.UnmarshalJSON([]byte(r.lines[i])); err != nil || len(decoded.Warnings) != want {
			t.Errorf("%s: %v", r.lines[i], err)
		}
	}
}
