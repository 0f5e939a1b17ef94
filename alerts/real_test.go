package alerts

import (
	"math"
	"slices"
	"testing"

	"github.com/ouwatch/ouwatch/internal/testenv"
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

// seqsOf returns when a rule alerted in a direction, or in any for "".
func seqsOf(raised []Alert, rule, direction string) (seqs []int) {
	for _, a := range raised {
		if a.Rule == rule && (direction == "" || a.Direction == direction) {
			seqs = append(seqs, int(a.Seq))
		}
	}
	return seqs
}

func TestSteadyBearingsAreQuiet(t *testing.T) {
	var files [][]float64
	for _, name := range []string{"cwru_normal_48k", "cwru_ball_48k", "cwru_inner_race_48k", "cwru_outer_race_12k", "ims_healthy"} {
		files = append(files, vibration(t, name))
	}
	fromSeveralRows(t, func(skip int) (any, bool) {
		total := 0
		for _, values := range files {
			total += len(observe(monitor(t, ""), values[skip:]))
		}
		return total, total <= 8
	})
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
		m := monitor(t, "")
		observe(m, normal[skip:])
		seqs := seqsOf(observe(m, faulty[skip:skip+2000]), TailShift, Down)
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
		for _, seq := range seqsOf(observe(monitor(t, ""), values[skip:]), TailShift, Down) {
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
		raised := observe(monitor(t, ""), values[skip:])
		for _, seq := range seqsOf(raised, ScaleShift, Up) {
			if at := times[skip+seq-1]; at >= "2020-02-21" && at < "2020-03" {
				return []any{at, len(raised)}, len(raised) <= 30
			}
		}
		return messages(raised), false
	})
}

func TestDailyCycleDoesNotPage(t *testing.T) {
	values, _ := returns(t, "gbpusd_1m_2012-02") // 21 trading days
	fromSeveralRows(t, func(skip int) (any, bool) {
		raised := observe(monitor(t, ""), values[skip:])
		scale := len(seqsOf(raised, ScaleShift, ""))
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
	fromSeveralRows(t, func(skip int) (any, bool) {
		with, without := observe(monitor(t, ""), values[skip:]), observe(monitor(t, ""), adjusted[skip:])
		return []int{len(with), len(without)}, len(with) <= len(without)
	})
}
