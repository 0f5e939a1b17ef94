package rolling

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"
)

const (
	day   = 24 * time.Hour
	year  = 365 * day
	epoch = int64(1_700_000_040e9) // on a whole minute
)

// paced returns n readings a step apart, with the values 1, 2, 3…
func paced(n int, step time.Duration) []Reading {
	readings := make([]Reading, n)
	for i := range readings {
		readings[i] = Reading{epoch + int64(i)*int64(step), float64(i + 1)}
	}
	return readings
}

// shifted moves the readings from one index on.
func shifted(readings []Reading, from int, by time.Duration) []Reading {
	readings = slices.Clone(readings)
	for i := from; i < len(readings); i++ {
		readings[i].Time += int64(by)
	}
	return readings
}

func takeAll(cfg IntakeConfig, readings []Reading) (out Batch) {
	in := NewIntake(cfg)
	for _, r := range readings {
		in.Push(r, &out)
	}
	in.Flush(&out)
	return out
}

func pointValues(points []Point) (values []float64) {
	for _, p := range points {
		values = append(values, p.Value)
	}
	return values
}

func TestReadingsInOrderAreNotDelayed(t *testing.T) {
	for _, step := range []time.Duration{0, time.Microsecond, time.Second, 5 * time.Minute, day, year} {
		in, out := NewIntake(IntakeConfig{}), Batch{}
		for i, r := range paced(50, step) {
			in.Push(r, &out)
			learning := step > minAhead && (i == 1 || i == 2)
			if !learning && len(out.Points) != i+1 {
				t.Fatalf("step %v: %d points after %d readings", step, len(out.Points), i+1)
			}
		}
	}
}

func TestStrayTimesLeaveNoTrace(t *testing.T) {
	// A night falls after reading 20, so strays land on both sides of a real gap.
	clean := shifted(paced(40, time.Second), 20, 17*time.Hour)
	for _, cfg := range []IntakeConfig{
		{},
		{Transform: LogReturn, MaxGap: time.Minute},
		{Bar: 3 * time.Second, Transform: Diff},
		{Grace: 2 * time.Second},
	} {
		want := takeAll(cfg, clean)
		for _, off := range []time.Duration{-day, year, -50 * year, 200 * year} {
			for at := 2; at <= len(clean); at++ {
				for count := 1; count <= 2 && (count == 1 || at < 17 || at > 23 && at < 38); count++ {
					strays := slices.Repeat([]Reading{{clean[at-1].Time + int64(off), 999}}, count)
					got := takeAll(cfg, slices.Insert(slices.Clone(clean), at, strays...))
					aside := got.Future
					if off < 0 {
						aside = got.Late
					}
					if !slices.Equal(got.Points, want.Points) || !slices.Equal(aside, strays) {
						t.Fatalf("%+v, %d off by %v at %d: late %v, future %v", cfg, count, off, at, got.Late, got.Future)
					}
				}
			}
		}
	}
}

func TestRealJumpsAreFollowed(t *testing.T) {
	for _, step := range []time.Duration{time.Millisecond, 5 * time.Minute} {
		for _, jump := range []time.Duration{17 * time.Hour, 3 * day, year, -35 * time.Minute, -day, -53 * year} {
			for _, at := range []int{1, 2, 20, 38} {
				readings := shifted(paced(40, step), at, jump)
				got := takeAll(IntakeConfig{}, readings)
				if len(got.Points) != len(readings) {
					t.Fatalf("step %v, jump %v at %d: late %v, future %v", step, jump, at, got.Late, got.Future)
				}
				for i, p := range got.Points {
					if p.Time != readings[i].Time || i > 0 && p.Clock < got.Points[i-1].Clock {
						t.Fatalf("step %v, jump %v at %d: point %d is %+v", step, jump, at, i, p)
					}
				}
			}
		}
	}
}

func TestLastReadingMayFollowAWeekend(t *testing.T) {
	if got := takeAll(IntakeConfig{}, shifted(paced(10, time.Second), 9, 3*day)); len(got.Points) != 10 {
		t.Errorf("got %+v", got)
	}
}

func TestClockStaysInRangeOverManyReboots(t *testing.T) {
	var readings []Reading
	for boot := range 20 {
		run := shifted(paced(20, time.Second), 0, time.Duration(boot)*day)
		readings = append(append(readings, shifted(paced(20, time.Second), 0, -time.Duration(epoch))...), run...)
	}
	got := takeAll(IntakeConfig{}, readings).Points
	if last := got[len(got)-1]; len(got) != len(readings) || last.Clock != last.Time {
		t.Errorf("%d points of %d, the last %+v", len(got), len(readings), last)
	}
}

func TestSlightlyLateReadings(t *testing.T) {
	clean := paced(300, time.Second)
	mixed := slices.Clone(clean)
	rng := rand.New(rand.NewPCG(1, 1))
	for group := range slices.Chunk(mixed, 4) {
		rng.Shuffle(len(group), func(i, j int) { group[i], group[j] = group[j], group[i] })
	}
	asTheyCome := takeAll(IntakeConfig{}, mixed)
	for i, p := range asTheyCome.Points {
		if p.Value != mixed[i].Value || i > 0 && p.Clock < asTheyCome.Points[i-1].Clock {
			t.Fatalf("point %d is %+v", i, p)
		}
	}
	if len(asTheyCome.Points) != len(mixed) {
		t.Errorf("late: %v", asTheyCome.Late)
	}
	cfg := IntakeConfig{Grace: 3 * time.Second, Bar: 5 * time.Second}
	if got, want := takeAll(cfg, mixed), takeAll(cfg, clean); !reflect.DeepEqual(got, want) {
		t.Errorf("with a grace: got %v, want %v", got, want)
	}
	if got := takeAll(IntakeConfig{Grace: time.Second}, mixed); len(got.Late) == 0 || len(got.Late)+len(got.Points) != len(mixed) {
		t.Errorf("with a short grace: %d late and %d taken", len(got.Late), len(got.Points))
	}
}

func TestLongGraceSortsAShuffledDay(t *testing.T) {
	clean := paced(1440, time.Minute)
	mixed := slices.Clone(clean)
	rand.New(rand.NewPCG(4, 4)).Shuffle(len(mixed), func(i, j int) { mixed[i], mixed[j] = mixed[j], mixed[i] })
	if got := takeAll(IntakeConfig{Grace: day}, mixed); !reflect.DeepEqual(got, takeAll(IntakeConfig{}, clean)) {
		t.Errorf("late %v, future %v", got.Late, got.Future)
	}
}

func TestBarsAndGaps(t *testing.T) {
	at := func(seconds int64) int64 { return epoch + seconds*1e9 }
	readings := []Reading{
		{at(0), 1}, {at(58), 2}, {at(58), 3}, {at(56), 4}, // the last in time wins, then the last to arrive
		{at(60), 5}, {at(57), 6}, {at(59), 7}, // only 7 would have changed the closed bar
		{at(185), 9}, {at(601), 20}, {at(670), 22},
	}
	got := takeAll(IntakeConfig{Bar: time.Minute, Transform: Diff, MaxGap: 2 * time.Minute}, readings)
	want := Batch{Late: []Reading{{at(59), 7}}, Points: []Point{
		{Time: at(120), Clock: at(120), Value: 2, Level: 5}, {Time: at(240), Clock: at(240), Value: 4, Level: 9},
		{Time: at(720), Clock: at(720), Value: 2, Level: 22, AfterGap: true},
	}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if end := intervalEnd(-61e9, time.Minute); end != -60e9 {
		t.Errorf("a bar before 1970 ends at %d", end)
	}
}

func TestTransformsStayFinite(t *testing.T) {
	const huge, tiny = math.MaxFloat64, math.SmallestNonzeroFloat64
	got := pointValues(takeAll(IntakeConfig{Transform: LogReturn}, []Reading{{0, 100}, {0, 110}, {0, tiny}, {0, huge}}).Points)
	got = append(got, pointValues(takeAll(IntakeConfig{Transform: Diff}, []Reading{{0, -huge}, {0, huge}}).Points)...)
	if got[0] != math.Log(1.1) || slices.ContainsFunc(got, func(x float64) bool { return !(math.Abs(x) <= huge) }) {
		t.Errorf("got %v", got)
	}
}

func TestPreviewWaitsForTheEndOfTheBar(t *testing.T) {
	in, out := NewIntake(IntakeConfig{Bar: time.Minute}), Batch{}
	in.Push(Reading{epoch + 20e9, 1}, &out)
	if more := in.Preview(39*time.Second, &out); !more || len(out.Points) != 0 {
		t.Errorf("before the end: %v, %v", more, out.Points)
	}
	if more := in.Preview(40*time.Second, &out); more || len(out.Points) != 1 {
		t.Errorf("at the end: %v, %v", more, out.Points)
	}
	in.Push(Reading{epoch + 30e9, 2}, &out)
	in.Flush(&out)
	if got := pointValues(out.Points); !slices.Equal(got, []float64{1, 2}) {
		t.Errorf("the bar did not stay open: %v", got)
	}
}

// Whatever the times, each reading is accounted for, few are held, and neither
// looking ahead nor saving and loading changes anything.
func TestIntakeOnWildTimes(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for _, cfg := range []IntakeConfig{{}, {Grace: time.Minute}, {Grace: time.Second, Bar: 5 * time.Second, Transform: Diff}} {
		readings := paced(2000, time.Second)
		for i := range readings {
			switch rng.IntN(25) {
			case 0:
				readings[i].Time = []int64{math.MinInt64, math.MaxInt64, 0, int64(rng.Uint64())}[rng.IntN(4)]
			case 1:
				readings = shifted(readings, i, time.Duration(rng.NormFloat64()*float64(time.Hour)))
			}
		}
		want, in, got := takeAll(cfg, readings), NewIntake(cfg), Batch{}
		for _, r := range readings {
			in.Push(r, &got)
			in.Preview(time.Hour, new(Batch))
			data, err := in.Save()
			if in = NewIntake(cfg); err != nil || in.Load(data) != nil || len(in.state.Order.Held) > votesBack+1 {
				t.Fatalf("%v, holding %d", err, len(in.state.Order.Held))
			}
		}
		in.Flush(&got)
		if !reflect.DeepEqual(got, want) {
			t.Errorf("%+v: the interrupted run differs", cfg)
		}
		if n := len(got.Points) + len(got.Late) + len(got.Future); cfg.Bar == 0 && n != len(readings) {
			t.Errorf("%+v: %d of %d readings accounted for", cfg, n, len(readings))
		}
	}
}

func TestBarsFollowTheWallClockOfTheirZone(t *testing.T) {
	newYork, err := time.LoadLocation("America/New_York")
	if err != nil {
		t.Skip(err)
	}
	for _, month := range []time.Month{time.March, time.November} { // the clocks change on the 8th and the 1st
		var readings []Reading
		for i := range 14 * 24 * 6 {
			readings = append(readings, Reading{time.Date(2020, month, -3, 0, 10*i, 0, 0, time.UTC).UnixNano(), 1})
		}
		days := takeAll(IntakeConfig{Bar: 24 * time.Hour, BarZone: newYork, BarOffset: 17 * time.Hour}, readings).Points
		for _, p := range days {
			if end := time.Unix(0, p.Time).In(newYork); end.Format("15:04") != "17:00" || len(days) != 15 {
				t.Errorf("one of %d bars ends at %v", len(days), end)
			}
		}
		if hours := takeAll(IntakeConfig{Bar: time.Hour, BarZone: newYork}, readings).Points; len(hours) != 14*24 {
			t.Errorf("%d hours in two weeks of %v", len(hours), month)
		}
	}
}
