package shift_test

import (
	"bytes"
	"math"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/alerts/internal/ruletest"
)

// strict makes a chance alert in a short test unlikely.
const strict = `{rule = "tail_shift", false_alarm_every = 1e7}, {rule = "scale_shift", false_alarm_every = 1e7},
	{rule = "dependence_shift", false_alarm_every = 1e7}`

func TestShiftAlertsSayWhatChangedAndWhen(t *testing.T) {
	raised := ruletest.Observe(ruletest.New(t, strict), ruletest.ThreeChanges(1))
	if len(raised) != 3 {
		t.Fatal(ruletest.Messages(raised))
	}
	// An alert's values rest on 75 to 300 samples: slack is three standard errors.
	for i, want := range []struct {
		rule, param, direction, message string
		before, after, slack            float64
	}{
		{alerts.TailShift, "stable.alpha", alerts.Down, `^s: tails grew heavier at 1\d{5}\.000 s, tail index 1\.\d\d → \d\.\d\d$`, 1.9, 1.3, 0.4},
		{alerts.ScaleShift, "stable.scale", alerts.Up, "volatility rose", 1, 4, 2},
		{alerts.DependenceShift, "floc.1", alerts.Up, "FLOC at lag 1", 0, 0.5, 0.2},
	} {
		a := raised[i]
		if a.Rule != want.rule || a.Param != want.param || a.Direction != want.direction || a.State != alerts.Event ||
			!regexp.MustCompile(want.message).MatchString(a.Message) ||
			math.Abs(*a.Before-want.before) > 0.1 || math.Abs(*a.After-want.after) > want.slack ||
			math.Abs(float64(a.ChangeSeq)-float64(3000*(i+1))) > 150 || a.ChangeTime.Unix() != 60*a.ChangeSeq {
			t.Errorf("got %+v", a)
		}
	}
}

func TestShiftsDoNotDependOnUnitOrOffset(t *testing.T) {
	want := ruletest.Summary(ruletest.Observe(ruletest.New(t, ""), ruletest.ThreeChanges(2)))
	for _, c := range [][2]float64{{1e-200, 0}, {1e200, 0}, {-3, 0}, {0.01, 1e6}} {
		values := ruletest.ThreeChanges(2)
		for i := range values {
			values[i] = values[i]*c[0] + c[1]
		}
		if got := ruletest.Summary(ruletest.Observe(ruletest.New(t, ""), values)); got != want || got == "" {
			t.Errorf("unit %v, offset %v: got %s, want %s", c[0], c[1], got, want)
		}
	}
}

func TestDisabledShiftRulesAreSilent(t *testing.T) {
	raised := ruletest.Observe(ruletest.New(t, `{rule = "tail_shift", enabled = false}, {rule = "scale_shift", enabled = false}`), ruletest.ThreeChanges(3))
	if len(raised) == 0 || slices.ContainsFunc(raised, func(a alerts.Alert) bool { return a.Rule != alerts.DependenceShift }) {
		t.Error(ruletest.Messages(raised))
	}
}

func TestConstantStretchIsOneFallAndOneRise(t *testing.T) {
	live, stuck := ruletest.Of(3010, 1.7, 1, 0), ruletest.Of(1000, 1.7, 0, 0)
	raised := ruletest.Observe(ruletest.New(t, strict), ruletest.Series(4, live, stuck, live, stuck, live))
	if len(raised) != 2 || raised[0].Direction != alerts.Down || *raised[0].After != 0 || raised[1].Direction != alerts.Up {
		t.Error(ruletest.Messages(raised))
	}
	if raised := ruletest.Observe(ruletest.New(t, ""), make([]float64, 5000)); len(raised) != 0 {
		t.Error(ruletest.Messages(raised))
	}
}

func TestWanderingSeriesReportsItsNoise(t *testing.T) {
	raised := ruletest.Observe(ruletest.New(t, strict), ruletest.Series(5, ruletest.Of(5000, 1.8, 1, 1), ruletest.Of(2000, 1.8, 4, 1)))
	if len(raised) != 1 || raised[0].Rule != alerts.ScaleShift || raised[0].Direction != alerts.Up || raised[0].Seq > 5150 {
		t.Error(ruletest.Messages(raised))
	}
}

func TestChangeOfFrequencyIsADependenceShift(t *testing.T) {
	values := ruletest.Series(6, ruletest.Of(8000, 1.8, 1, 0))
	phase := 0.0
	for i := range values {
		phase += 0.3 + 0.15*float64(i/5000)
		values[i] += 10 * math.Sin(phase)
	}
	raised := ruletest.Observe(ruletest.New(t, strict), values)
	if len(raised) != 1 || raised[0].Rule != alerts.DependenceShift || raised[0].Seq < 5000 || raised[0].Seq > 5400 {
		t.Error(ruletest.Messages(raised))
	}
}

func TestNoLagSpansAGap(t *testing.T) {
	// Pairs of equal samples have memory, but here only across gaps.
	values := ruletest.Series(7, ruletest.Of(9000, 1.8, 1, 0))
	run := func(gaps bool) (raised []alerts.Alert) {
		m := ruletest.New(t, strict)
		for i, v := range values {
			if i > 5000 && i%6 == 0 {
				v = 0.999 * values[i-1]
			}
			raised = m.Observe(raised, alerts.Sample{Seq: int64(i + 1), Value: v, AfterGap: gaps && i%6 == 0})
		}
		return raised
	}
	if with, without := run(true), run(false); len(with) != 0 || len(without) == 0 {
		t.Errorf("with gaps: %s\nwithout: %s", ruletest.Messages(with), ruletest.Messages(without))
	}
}

func TestLoadGoesOnBitForBit(t *testing.T) {
	values := append(ruletest.ThreeChanges(8), ruletest.Series(9, ruletest.Of(3000, 1.7, 1, 0.9))...)
	for i := range values[:4000] {
		values[i] = math.Round(values[i])
	}
	whole, pieces := ruletest.New(t, ""), ruletest.New(t, "")
	want := ruletest.Observe(whole, values)
	got := ruletest.Observe(pieces, values[:5])
	pieces, _ = ruletest.Reload(t, pieces, "")
	for piece := range slices.Chunk(values[5:], 113) {
		got = append(got, ruletest.Observe(pieces, piece)...)
		pieces, _ = ruletest.Reload(t, pieces, "")
	}
	a, _ := whole.Save()
	b, _ := pieces.Save()
	if len(want) < 3 || !reflect.DeepEqual(got, want) || !bytes.Equal(a, b) {
		t.Errorf("got\n%s\nwant\n%s", ruletest.Messages(got), ruletest.Messages(want))
	}
}

func TestChangedShiftRulesKeepWhatWasLearnt(t *testing.T) {
	values, m := ruletest.ThreeChanges(10), ruletest.New(t, `{rule = "dependence_shift", enabled = false}`)
	ruletest.Observe(m, values[:5990])
	m, reset := ruletest.Reload(t, m, strict)
	if want := []string{"dependence_shift (new)"}; !reflect.DeepEqual(reset, want) {
		t.Errorf("reset %q, want %q", reset, want)
	}
	if raised := ruletest.Observe(m, values[5990:6150]); len(raised) != 1 || raised[0].Rule != alerts.ScaleShift {
		t.Error(ruletest.Messages(raised))
	}
}

func TestDamagedStateIsRefused(t *testing.T) {
	m := ruletest.New(t, "")
	ruletest.Observe(m, ruletest.ThreeChanges(11)[:1010])
	good, _ := m.Save()
	overfull := bytes.Replace(good, []byte("Filled\x0a"), []byte("Filled\x18\x63"), 1)
	for want, data := range map[string][]byte{
		"damaged":      good[:len(good)/2],
		"out of range": overfull,
		"version 9":    bytes.Replace(good, []byte("Version\x03"), []byte("Version\x09"), 1),
	} {
		fresh := ruletest.New(t, "")
		before, _ := fresh.Save()
		_, err := fresh.Load(data)
		if after, _ := fresh.Save(); err == nil || !strings.Contains(err.Error(), want) || !bytes.Equal(before, after) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestObserveDoesNotAllocate(t *testing.T) {
	m, values := ruletest.New(t, strict), ruletest.Series(12, ruletest.Of(2000, 1.7, 1, 0))
	if n := testing.AllocsPerRun(1, func() { ruletest.Observe(m, values) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func BenchmarkObserve(b *testing.B) {
	values := ruletest.Series(1, ruletest.Of(1<<17, 1.7, 1, 0))
	m, seq := ruletest.New(b, ""), int64(0)
	var raised []alerts.Alert
	b.ReportAllocs()
	for b.Loop() {
		seq++
		raised = m.Observe(raised[:0], alerts.Sample{Seq: seq, Value: values[seq%int64(len(values))]})
	}
}
