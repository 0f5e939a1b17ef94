package alerts

import (
	"bytes"
	"math"
	"math/rand/v2"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/alerts/internal/shift"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
)

// regime is n samples of an AR(1) with stable noise.
type regime struct {
	n                 int
	alpha, scale, phi float64
}

func series(seed uint64, regimes ...regime) (values []float64) {
	rng, x := rand.New(rand.NewPCG(seed, 7)), 0.0
	for _, r := range regimes {
		for range r.n {
			x = r.phi*x + r.scale*stable.Law{Alpha: r.alpha, Scale: 1}.Rand(rng)
			values = append(values, x)
		}
	}
	return values
}

// threeChanges changes the tails, the scale and the memory, 3,000 samples apart.
func threeChanges(seed uint64) []float64 {
	return series(seed, regime{3000, 1.9, 1, 0}, regime{3000, 1.3, 1, 0}, regime{3000, 1.3, 4, 0}, regime{3000, 1.3, 3, 0.5})
}

// observe gives m the values, a minute apart.
func observe(m *Monitor, values []float64) (raised []Alert) {
	for _, v := range values {
		seq := m.last.Seq + 1
		raised = m.Observe(raised, Sample{Seq: seq, Time: seq * 60e9, Value: v})
	}
	return raised
}

func messages(raised []Alert) string {
	var lines []string
	for _, a := range raised {
		lines = append(lines, a.Message)
	}
	return strings.Join(lines, "\n")
}

func detectorOf(m *Monitor) *shift.Detector { return m.trackers[0].(*shiftTracker).Detector }

// strict makes a chance alert in a short test unlikely.
const strict = `{rule = "tail_shift", false_alarm_every = 1e7}, {rule = "scale_shift", false_alarm_every = 1e7},
	{rule = "dependence_shift", false_alarm_every = 1e7}`

func TestShiftAlertsSayWhatChangedAndWhen(t *testing.T) {
	raised := observe(monitor(t, strict), threeChanges(1))
	if len(raised) != 3 {
		t.Fatal(messages(raised))
	}
	// An alert's values rest on 75 to 300 samples: slack is three standard errors.
	for i, want := range []struct {
		rule, param, direction, message string
		before, after, slack            float64
	}{
		{TailShift, "stable.alpha", Down, `^s: tails grew heavier at 1\d{5}\.000 s, tail index 1\.\d\d → \d\.\d\d$`, 1.9, 1.3, 0.4},
		{ScaleShift, "stable.scale", Up, "volatility rose", 1, 4, 2},
		{DependenceShift, "floc.1", Up, "FLOC at lag 1", 0, 0.5, 0.2},
	} {
		a := raised[i]
		if a.Rule != want.rule || a.Param != want.param || a.Direction != want.direction || a.State != Event ||
			!regexp.MustCompile(want.message).MatchString(a.Message) ||
			math.Abs(*a.Before-want.before) > 0.1 || math.Abs(*a.After-want.after) > want.slack ||
			math.Abs(float64(a.ChangeSeq)-float64(3000*(i+1))) > 150 || a.ChangeTime.Unix() != 60*a.ChangeSeq {
			t.Errorf("got %+v", a)
		}
	}
}

func TestOnsetIsAsFineAsThePace(t *testing.T) {
	at := time.Date(2026, 3, 2, 14, 32, 5, 0, time.UTC)
	for want, a := range map[string]Alert{
		"sample 76":               {ChangeSeq: 76},
		"9.250 s":                 {ChangeTime: time.UnixMilli(9250)},
		"2026-03-02 14:32:05 UTC": {ChangeTime: at, Time: at.Add(time.Second)},
		"2026-03-02 14:32 UTC":    {ChangeTime: at, Time: at.Add(time.Hour)},
	} {
		if got := onset(a); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestShiftsDoNotDependOnUnitOrOffset(t *testing.T) {
	want := summary(observe(monitor(t, ""), threeChanges(2)))
	for _, c := range [][2]float64{{1e-200, 0}, {1e200, 0}, {-3, 0}, {0.01, 1e6}} {
		values := threeChanges(2)
		for i := range values {
			values[i] = values[i]*c[0] + c[1]
		}
		if got := summary(observe(monitor(t, ""), values)); got != want || got == "" {
			t.Errorf("unit %v, offset %v: got %s, want %s", c[0], c[1], got, want)
		}
	}
}

func TestDisabledShiftRulesAreSilent(t *testing.T) {
	raised := observe(monitor(t, `{rule = "tail_shift", enabled = false}, {rule = "scale_shift", enabled = false}`), threeChanges(3))
	if len(raised) == 0 || slices.ContainsFunc(raised, func(a Alert) bool { return a.Rule != DependenceShift }) {
		t.Error(messages(raised))
	}
}

func TestConstantStretchIsOneFallAndOneRise(t *testing.T) {
	live, stuck := regime{3010, 1.7, 1, 0}, regime{1000, 1.7, 0, 0}
	raised := observe(monitor(t, strict), series(4, live, stuck, live, stuck, live))
	if len(raised) != 2 || raised[0].Direction != Down || *raised[0].After != 0 || raised[1].Direction != Up {
		t.Error(messages(raised))
	}
	if raised := observe(monitor(t, ""), make([]float64, 5000)); len(raised) != 0 {
		t.Error(messages(raised))
	}
}

func TestWanderingSeriesReportsItsNoise(t *testing.T) {
	raised := observe(monitor(t, strict), series(5, regime{5000, 1.8, 1, 1}, regime{2000, 1.8, 4, 1}))
	if len(raised) != 1 || raised[0].Rule != ScaleShift || raised[0].Direction != Up || raised[0].Seq > 5150 {
		t.Error(messages(raised))
	}
}

func TestChangeOfFrequencyIsADependenceShift(t *testing.T) {
	values := series(6, regime{8000, 1.8, 1, 0})
	phase := 0.0
	for i := range values {
		phase += 0.3 + 0.15*float64(i/5000)
		values[i] += 10 * math.Sin(phase)
	}
	raised := observe(monitor(t, strict), values)
	if len(raised) != 1 || raised[0].Rule != DependenceShift || raised[0].Seq < 5000 || raised[0].Seq > 5400 {
		t.Error(messages(raised))
	}
}

func TestNoLagSpansAGap(t *testing.T) {
	// Pairs of equal samples have memory, but here only across gaps.
	values := series(7, regime{9000, 1.8, 1, 0})
	run := func(gaps bool) (raised []Alert) {
		m := monitor(t, strict)
		for i, v := range values {
			if i > 5000 && i%6 == 0 {
				v = 0.999 * values[i-1]
			}
			raised = m.Observe(raised, Sample{Seq: int64(i + 1), Value: v, AfterGap: gaps && i%6 == 0})
		}
		return raised
	}
	if with, without := run(true), run(false); len(with) != 0 || len(without) == 0 {
		t.Errorf("with gaps: %s\nwithout: %s", messages(with), messages(without))
	}
}

func TestLoadGoesOnBitForBit(t *testing.T) {
	values := append(threeChanges(8), series(9, regime{3000, 1.7, 1, 0.9})...)
	for i := range values[:4000] {
		values[i] = math.Round(values[i])
	}
	whole, pieces := monitor(t, ""), monitor(t, "")
	want := observe(whole, values)
	got := observe(pieces, values[:5])
	pieces, _ = reload(t, pieces, "")
	for piece := range slices.Chunk(values[5:], 113) {
		got = append(got, observe(pieces, piece)...)
		pieces, _ = reload(t, pieces, "")
	}
	a, _ := whole.Save()
	b, _ := pieces.Save()
	if len(want) < 3 || !reflect.DeepEqual(got, want) || !bytes.Equal(a, b) || *detectorOf(whole) != *detectorOf(pieces) {
		t.Errorf("got\n%s\nwant\n%s", messages(got), messages(want))
	}
}

func TestChangedShiftRulesKeepWhatWasLearnt(t *testing.T) {
	values, m := threeChanges(10), monitor(t, `{rule = "dependence_shift", enabled = false}`)
	observe(m, values[:5990])
	m, reset := reload(t, m, strict)
	if want := []string{"dependence_shift (new)"}; !reflect.DeepEqual(reset, want) {
		t.Errorf("reset %q, want %q", reset, want)
	}
	if raised := observe(m, values[5990:6150]); len(raised) != 1 || raised[0].Rule != ScaleShift {
		t.Error(messages(raised))
	}
}

func TestDamagedStateIsRefused(t *testing.T) {
	m := monitor(t, "")
	observe(m, threeChanges(11)[:1010])
	good, _ := m.Save()
	detectorOf(m).Filled = 99
	overfull, _ := m.Save()
	for want, data := range map[string][]byte{
		"damaged":      good[:len(good)/2],
		"out of range": overfull,
		"version 3":    bytes.Replace(good, []byte("Version\x02"), []byte("Version\x03"), 1),
	} {
		fresh := monitor(t, "")
		if _, err := fresh.Load(data); err == nil || !strings.Contains(err.Error(), want) || fresh.last.Seq != 0 {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestObserveDoesNotAllocate(t *testing.T) {
	m, values := monitor(t, strict), series(12, regime{2000, 1.7, 1, 0})
	if n := testing.AllocsPerRun(1, func() { observe(m, values) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func BenchmarkObserve(b *testing.B) {
	values := series(1, regime{1 << 17, 1.7, 1, 0})
	m, seq := monitor(b, ""), int64(0)
	var raised []Alert
	b.ReportAllocs()
	for b.Loop() {
		seq++
		raised = m.Observe(raised[:0], Sample{Seq: seq, Value: values[seq%int64(len(values))]})
	}
}
