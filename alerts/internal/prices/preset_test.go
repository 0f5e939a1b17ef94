package prices_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/alerts/internal/ruletest"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/config"
)

// These tests run the unedited returns preset on generated prices.

var monday = time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)

// walk returns n prices a step apart, with Gaussian returns of a daily deviation.
func walk(seed uint64, n int, step time.Duration, daily float64) []engine.Sample {
	rng, price, prices := rand.New(rand.NewPCG(seed, 3)), 100.0, make([]engine.Sample, n)
	for i := range prices {
		price *= math.Exp(daily * math.Sqrt(step.Hours()/24) * rng.NormFloat64())
		prices[i] = engine.Sample{Series: "X", Time: monday.Add(time.Duration(i) * step).UnixNano(), Timed: true, Value: price}
	}
	return prices
}

// move multiplies the prices from an index on.
func move(prices []engine.Sample, from int, factor float64) {
	for i := range prices[from:] {
		prices[from+i].Value *= factor
	}
}

func delay(prices []engine.Sample, from int, by time.Duration) {
	for i := range prices[from:] {
		prices[from+i].Time += int64(by)
	}
}

// desk is an engine, and what it has given out.
type desk struct {
	*engine.Engine
	pages, all []alerts.Alert
	estimates  []*engine.Estimate
	now        time.Time
}

func newDesk(t *testing.T, keys string, edit ...func(*engine.Config)) *desk {
	t.Helper()
	file, err := config.Parse([]byte("[[watch]]\nname = 'w'\nsubject = 'in.>'\npreset = 'returns'\n" + keys))
	if err != nil {
		t.Fatal(err)
	}
	cfg, d := file.Watches[0].Engine(), &desk{now: time.Unix(2e9, 0)}
	for _, f := range edit {
		f(&cfg)
	}
	d.Engine, err = engine.New(cfg, engine.Sink{
		Estimate: func(e *engine.Estimate) { d.estimates = append(d.estimates[max(len(d.estimates)-500, 0):], e.Clone()) },
		Alert: func(a alerts.Alert) {
			if d.all = append(d.all, a); a.Severity != alerts.Info && !a.Historical {
				d.pages = append(d.pages, a)
			}
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func (d *desk) push(prices []engine.Sample) *desk {
	for _, p := range prices {
		d.Push(p)
	}
	return d
}

func (d *desk) wait(silence time.Duration) {
	for _, elapsed := range []time.Duration{0, silence / 2, silence / 2} {
		d.now = d.now.Add(elapsed)
		d.Advance(d.now)
	}
}

func (d *desk) risk(param string) float64 {
	p, _ := d.estimates[len(d.estimates)-1].Model("risk").Param(param)
	return p.Value
}

// story gives the rule, direction and severity of each page.
func (d *desk) story() string {
	var words []string
	for _, a := range d.pages {
		words = append(words, a.Rule+" "+a.Direction+" "+a.Severity)
	}
	return strings.Join(words, ", ")
}

func TestPagesFollowTheMove(t *testing.T) {
	const at, hour = 4000, 12
	slide := map[int]float64{}
	for i := range 99 {
		slide[at+i] = 0.999
	}
	for name, c := range map[string]struct {
		moves map[int]float64
		want  string
	}{
		"calm":                {nil, ""},
		"three falls":         {map[int]float64{at: 0.96, at + hour: 0.94, at + 2*hour: 0.93}, "shock down warning, shock down critical, shock down critical"},
		"a rise, then a fall": {map[int]float64{at: 1.04, at + 2*hour: 0.96}, "shock up warning, shock down warning"},
		"a rebound":           {map[int]float64{at: 0.96, at + 3: 1.025}, "shock down warning"},
		"a second fall":       {map[int]float64{at: 0.97, at + 5: 1.035, at + 9: 0.97}, "shock down warning, shock up warning, shock down warning"},
		"a crash":             {map[int]float64{at: 0.7}, "shock down critical"},
		"a slide":             {slide, "shock down warning, drawdown down warning"},
	} {
		prices := walk(1, at+100, 5*time.Minute, 0.025)
		for i, factor := range c.moves {
			move(prices, i, factor)
		}
		d := newDesk(t, "").push(prices)
		if got := d.story(); got != c.want {
			t.Errorf("%s: got %s:\n%s", name, got, ruletest.Messages(d.all))
		}
		for _, a := range d.pages {
			if *a.Value / *a.Threshold < 1 || a.Size < 1 || a.Unit != "log return" || (*a.Quantities)["move"].Unit != "%" {
				t.Errorf("%s: %+v has not passed its threshold, or lacks its numbers", name, a)
			}
		}
	}
}

func TestACollapsePagesToItsEnd(t *testing.T) {
	const day = 1440
	prices := walk(2, 11*day, time.Minute, 0.04)
	for i, r := range walk(3, 3*day, time.Minute, 1.5) { // as wild as it is steep
		prices[8*day+i].Value *= r.Value / 100 * math.Exp(-3*float64(i)/day)
	}
	days := map[int]bool{}
	for _, a := range newDesk(t, "").push(prices).pages {
		days[a.Time.Day()] = days[a.Time.Day()] || a.Direction == alerts.Down && a.Severity == alerts.Critical
	}
	if !days[9] || !days[10] || !days[11] {
		t.Errorf("critical falls by day: %v", days)
	}
}

func TestDrawdownTakesALimitOutright(t *testing.T) {
	const keys = "[[watch.alert]]\nrule = 'drawdown'\nby = 0.05\nwithin = '6h'\n[[watch.alert]]\nrule = 'shock'\nenabled = false"
	for perBar, want := range map[float64]string{0.9996: "", 0.999: "drawdown down warning"} {
		prices := walk(4, 300, 5*time.Minute, 0.002)
		for i := range 60 + 100*int(math.Round((perBar-0.999)/0.0006)) { // 6% in 5 hours, or in 13
			move(prices, 20+i, perBar)
		}
		if d := newDesk(t, keys).push(prices); d.story() != want {
			t.Errorf("at %v a bar: %s", perBar, ruletest.Messages(d.all))
		}
	}
}

func TestHistoryMutesNoLiveFall(t *testing.T) {
	const live = 4000
	for name, edit := range map[string]func([]engine.Sample){
		"a rise at its end": func(p []engine.Sample) { move(p, live-6, 1.05) },
		"a fall at its end": func(p []engine.Sample) { move(p, live-6, 0.9) },
		"an early end":      func(p []engine.Sample) { move(p, live, 0.85); delay(p, live, 24*time.Hour) },
	} {
		prices := walk(5, live+20, 5*time.Minute, 0.025)
		edit(prices)
		move(prices, live+8, 0.96)
		for i := range live {
			prices[i].Historical = true
		}
		if d := newDesk(t, "").push(prices); d.story() != "shock down warning" || d.pages[0].Time.UnixNano() != prices[live+8].Time {
			t.Errorf("%s: got %s:\n%s", name, d.story(), ruletest.Messages(d.all))
		}
	}
}

func TestTicksPageWithinSecondsAndStrayPrintsNever(t *testing.T) {
	const fall = 5*3600 + 7
	prices := walk(6, fall+120, time.Second, 0.01)
	for minute := 110; minute < 290; minute += 9 { // one or two at the close of a bar, or inside one
		for i := range 1 + minute%2 {
			prices[60*minute-1-i-20*(minute%3/2)].Value *= 1 + 0.015*float64(minute%5-2)
		}
	}
	move(prices, fall, 0.985)
	replayed := newDesk(t, "").push(prices)
	if replayed.story() != "shock down critical" || replayed.pages[0].Time.UnixNano() != prices[fall+2].Time {
		t.Fatalf("got %s:\n%s", replayed.story(), ruletest.Messages(replayed.all))
	}
	live := newDesk(t, "")
	for burst := range slices.Chunk(prices, 60*9-1) { // so that pauses follow some of the strays
		live.push(burst).wait(5 * time.Minute)
	}
	if !reflect.DeepEqual(live.all, replayed.all) {
		t.Errorf("with pauses:\n%s", ruletest.Messages(live.all))
	}
}

func TestARowPagesByItselfUnderItsOwnTime(t *testing.T) {
	for _, offset := range []time.Duration{0, 7 * time.Second} {
		prices := walk(7, 1000, 5*time.Minute, 0.01)
		move(prices, 999, 0.985)
		delay(prices, 0, offset)
		d := newDesk(t, "").push(prices)
		if last := d.estimates[len(d.estimates)-1]; d.story() != "shock down warning" || last.Time.UnixNano() != prices[999].Time || last.Seq != 999 {
			t.Errorf("%v past the minute: %s, and the last estimate is at %v", offset, d.story(), last.Time)
		}
	}
}

func TestAFallLikeASplitPagesUnlessTheCalendarHasIt(t *testing.T) {
	prices := walk(8, 400, 24*time.Hour, 0.015)
	move(prices, 300, 0.505)
	move(prices, 302, 0.75)
	if d := newDesk(t, "").push(prices); len(d.pages) != 2 || !strings.HasSuffix(d.pages[0].Message, "may be a split of 2:1") {
		t.Errorf("without a calendar:\n%s", ruletest.Messages(d.all))
	}
	d := newDesk(t, "", func(c *engine.Config) { c.Calendar = "date,symbol,split\n2024-10-27,X,2:1" }).push(prices)
	if len(d.pages) != 1 || d.pages[0].Time.UnixNano() != prices[302].Time {
		t.Errorf("with one:\n%s", ruletest.Messages(d.all))
	}
}

func TestAPriceBelowZeroPagesOnce(t *testing.T) {
	prices := walk(9, 303, 24*time.Hour, 0.02)
	prices[300].Value, prices[301].Value = -36, -5
	if d := newDesk(t, "").push(prices); d.story() != "shock down critical" || !strings.Contains(d.pages[0].Message, "below 0") {
		t.Error(ruletest.Messages(d.all))
	}
}

func TestMinutesMayFollowDays(t *testing.T) {
	days, minutes := walk(10, 500, 24*time.Hour, 0.012), walk(11, 600, time.Minute, 0.012)
	delay(minutes, 0, 500*24*time.Hour)
	move(minutes, 0, days[499].Value/100)
	move(minutes, 60, 0.99)
	d := newDesk(t, "").push(days).push(minutes)
	last := d.estimates[len(d.estimates)-1]
	if d.story() != "shock down warning" || last.Model("stable").Status == "ok" || last.Warnings[0].Code != "mixed_pace" || d.risk("interval") != 60 {
		t.Errorf("%s\n%s", ruletest.Messages(d.all), last.AppendJSON(nil))
	}
}

func TestClosedDaysAreFiller(t *testing.T) {
	prices := walk(12, 700, 24*time.Hour, 0.01)
	for i := range prices {
		if i%7 >= 5 {
			prices[i].Value = prices[i-1].Value
		}
	}
	d := newDesk(t, "").push(prices)
	if last := d.estimates[len(d.estimates)-1]; last.N < 499 || last.N > 502 || last.Model("stable").Status != "ok" {
		t.Errorf("%s", last.AppendJSON(nil))
	}
}

func TestAFrozenFeedIsFlaggedAndStale(t *testing.T) {
	for _, step := range []time.Duration{time.Second, 5 * time.Minute} {
		prices := walk(13, 4300, step, 0.01)
		d := newDesk(t, "[[watch.alert]]\nrule = 'stale'\nafter = '1m'").push(prices[:4000])
		for _, p := range prices[4000:] {
			p.Value = prices[3999].Value
			d.Push(p)
			d.wait(time.Second)
		}
		last := d.estimates[len(d.estimates)-1]
		if d.story() != "stale  warning" || !slices.ContainsFunc(last.Warnings, func(w engine.Warning) bool { return w.Code == "frozen" }) {
			t.Errorf("%v apart: %s, %v", step, d.story(), last.Warnings)
		}
	}
}

// sessions returns 5-minute bars, stamped with their ends, from 14:30 to 21:00 on weekdays.
// A night moves 7 times as much as a bar.
func sessions(days int) (prices []engine.Sample) {
	const bars = 78
	prices = walk(14, days*bars, 5*time.Minute, 0.01)
	delay(prices, 0, 14*time.Hour+35*time.Minute)
	for day := 1; day < days; day++ {
		first := day * bars
		move(prices, first, math.Pow(prices[first].Value/prices[first-1].Value, 6))
		if delay(prices, first, 17*time.Hour+30*time.Minute); day%5 == 0 {
			delay(prices, first, 48*time.Hour)
		}
	}
	return prices
}

func TestABreakGetsAForecastOfItsOwn(t *testing.T) {
	const thursday, friday, noon = 34 * 78, 35 * 78, 35*78 + 42
	prices := sessions(37)
	d, night := newDesk(t, ""), 17*time.Hour+35*time.Minute
	expect := func(d *desk, when string, interval time.Duration, times float64) {
		t.Helper()
		// A bar's var99 is 2.33 deviations. The forecast wanders by a third about that.
		if got, size := d.risk("interval")/interval.Seconds(), d.risk("var99")/(2.33*0.01/math.Sqrt(288)*times); math.Abs(got-1) > 0.07 || size < 0.6 || size > 1.7 {
			t.Errorf("%s: the interval is %.2f of %v, and var99 %.2f of the true one", when, got, interval, size)
		}
	}
	expect(d.push(prices[:thursday-1]), "by day", 5*time.Minute, 1)
	expect(d.push(prices[thursday-1:thursday]), "at the close", night, 7)
	expect(d.push(prices[thursday:friday]), "on Friday", night+48*time.Hour, 7)
	expect(d.push(prices[friday:noon]), "at an early close", 5*time.Minute, 1)
	d.wait(time.Hour)
	expect(d, "an hour later", night, 7)

	replayed := newDesk(t, "").push(prices[:noon]).push(prices[36*78 : 36*78+3])
	if got := replayed.estimates[len(replayed.estimates)-4]; !reflect.DeepEqual(got.AppendJSON(nil), d.estimates[len(d.estimates)-1].AppendJSON(nil)) {
		t.Errorf("a replay has %s before the next day", got.AppendJSON(nil))
	}
	told := newDesk(t, "", func(c *engine.Config) { c.Calendar = "date,open,close\nmon-fri,14:30,21:00\n2024-02-19,14:30,18:00" })
	expect(told.push(prices[:noon]), "with a calendar", 20*time.Hour+30*time.Minute, 7)
}
