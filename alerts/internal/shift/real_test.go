package shift_test

import (
	"math"
	"slices"
	"testing"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/alerts/internal/ruletest"
	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

// Each check on real data is repeated from several first rows, so that it does
// not rest on where the detectors' blocks happen to fall.
func fromSeveralRows(t *testing.T, check func(skip int) (figure any, ok bool)) {
	t.Helper()
	var figures []any
	for _, skip := range []int{0, 11, 137, 420, 1009} {
		figure, ok := check(skip)
		if figures = append(figures, figure); !ok {
			t.Errorf("without the first %d rows: %v", skip, figure)
		}
	}
	t.Log(figures...)
}

func vibration(t *testing.T, name string) []float64 {
	return testenv.Column(t, "vibration/"+name+".csv", "value")
}

// returns gives a file's log returns, and the time of each.
func returns(t *testing.T, name string) (values []float64, times []string) {
	prices := testenv.Column(t, "market/"+name+".csv", "price")
	for i, p := range prices[1:] {
		values = append(values, math.Log(p/prices[i]))
	}
	return values, testenv.Text(t, "market/"+name+".csv", "time")[1:]
}

// The shift rules see a second or two of each bearing, in which a damaged one's
// impacts come and go. So a few shifts of shape remain, counted over all five
// starts together. None has a shift of scale.
func TestSteadyBearingsAreQuiet(t *testing.T) {
	for name, allowed := range map[string]int{"cwru_normal_48k": 0, "cwru_ball_48k": 2, "cwru_inner_race_48k": 2, "cwru_outer_race_12k": 2, "ims_healthy": 3} {
		values, total := vibration(t, name), 0
		fromSeveralRows(t, func(skip int) (any, bool) {
			raised := ruletest.Observe(ruletest.New(t, ""), values[skip:])
			total += len(raised)
			return len(raised), len(ruletest.SeqsOf(raised, alerts.ScaleShift, "")) == 0
		})
		if total > allowed {
			t.Errorf("%s: %d alerts in all", name, total)
		}
	}
}

func TestInnerRaceFaultIsATailShift(t *testing.T) {
	rescaled := func(name string) []float64 {
		values := vibration(t, name)
		sorted := slices.Sorted(slices.Values(values))
		for i := range values {
			values[i] /= sorted[len(sorted)*3/4] - sorted[len(sorted)/4]
		}
		return values
	}
	normal, faulty := rescaled("cwru_normal_48k"), rescaled("cwru_inner_race_48k")
	fromSeveralRows(t, func(skip int) (any, bool) {
		m := ruletest.New(t, "")
		ruletest.Observe(m, normal[skip:])
		seqs := ruletest.SeqsOf(ruletest.Observe(m, faulty[skip:skip+2000]), alerts.TailShift, alerts.Down)
		if len(seqs) == 0 {
			return "no alert", false
		}
		return seqs[0] - len(normal[skip:]), true
	})
}

func TestWearingBearingIsATailShiftBeforeItFails(t *testing.T) {
	// The wear begins near row 56,000. A snapshot of 2,560 rows is ten minutes.
	const wear, failure, hour = 56_000, 117_761, 6 * 2560
	values := vibration(t, "femto_bearing1_1_run_to_failure")
	fromSeveralRows(t, func(skip int) (any, bool) {
		for _, seq := range ruletest.SeqsOf(ruletest.Observe(ruletest.New(t, ""), values[skip:]), alerts.TailShift, alerts.Down) {
			if row := seq + skip; row > wear {
				return row, row < failure-hour
			}
		}
		return "no alert", false
	})
}

func TestCrashOf2020IsAScaleShift(t *testing.T) {
	values, times := returns(t, "spx_5m_2019-08_2020-11")
	fromSeveralRows(t, func(skip int) (any, bool) {
		raised := ruletest.Observe(ruletest.New(t, ""), values[skip:])
		for _, seq := range ruletest.SeqsOf(raised, alerts.ScaleShift, alerts.Up) {
			if at := times[skip+seq-1]; at >= "2020-02-21" && at < "2020-03" {
				return []any{at, len(raised)}, len(raised) <= 30
			}
		}
		return ruletest.Messages(raised), false
	})
}

func TestDailyCycleDoesNotPage(t *testing.T) {
	values, _ := returns(t, "gbpusd_1m_2012-02") // 21 trading days
	fromSeveralRows(t, func(skip int) (any, bool) {
		raised := ruletest.Observe(ruletest.New(t, ""), values[skip:])
		scale := len(ruletest.SeqsOf(raised, alerts.ScaleShift, ""))
		return []int{scale, len(raised)}, scale <= 4 && len(raised) <= 10
	})
}

// The split falls on the first minute of a day, among true shifts between
// regular and extended hours. It must add none to them.
func TestStockSplitIsNoShift(t *testing.T) {
	const split = 1468
	values, _ := returns(t, "aapl_1m_2014-06_split")
	if values[split] > -1.9 {
		t.Fatalf("no split: the return is %v", values[split])
	}
	adjusted := slices.Clone(values)
	adjusted[split] += math.Log(7)
	// The same monitor does fire there if the returns really grow sevenfold.
	wilder := slices.Clone(adjusted)
	for i := split; i < len(wilder); i++ {
		wilder[i] *= 7
	}
	fromSeveralRows(t, func(skip int) (any, bool) {
		shifts := func(values []float64) []int {
			raised := ruletest.Observe(ruletest.New(t, ""), values[skip:])
			return append(ruletest.SeqsOf(raised, alerts.ScaleShift, ""), ruletest.SeqsOf(raised, alerts.TailShift, "")...)
		}
		with, without, grown := shifts(values), shifts(adjusted), shifts(wilder)
		return [][]int{with, without, grown}, slices.Equal(with, without) && len(grown) > 0 && !slices.Equal(grown, without)
	})
}
