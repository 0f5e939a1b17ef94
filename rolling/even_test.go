package rolling_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/rolling"
)

var sensorIntake = rolling.IntakeConfig{Sampled: true, AutoGap: true}

// stamped returns the stamps of so many seconds of samples, given each one's number and true time.
func stamped(rate, seconds float64, stamp func(i int, at float64) float64) (readings []rolling.Reading) {
	for i := range int(rate * seconds) {
		at := int64(math.Round(stamp(i, float64(i)/rate) * 1e9))
		readings = append(readings, rolling.Reading{Time: 1_700_000_000e9 + at, Value: float64(i)})
	}
	return readings
}

func roundedTo(tick, phase float64) func(int, float64) float64 {
	return func(_ int, at float64) float64 { return math.Floor((at+phase)/tick) * tick }
}

// readInBursts stamps samples as a buffer of some size is read, up to 3 ms late.
func readInBursts(rate float64, size int, each float64) func(int, float64) float64 {
	random, at := rand.New(rand.NewPCG(1, 2)), 0.0
	return func(i int, sampled float64) float64 {
		if i%size == 0 {
			at = sampled + float64(size)/rate + 0.003*random.Float64()
		}
		at += each * (0.5 + random.Float64())
		return at
	}
}

// inSnapshots spaces snapshots of 2,560 samples a period apart.
func inSnapshots(period float64, stamp func(int, float64) float64) func(int, float64) float64 {
	return func(i int, _ float64) float64 { return stamp(i, float64(i/2560)*period+float64(i%2560)/25600) }
}

func exactly(_ int, at float64) float64 { return at }

func timedBy(cfg rolling.IntakeConfig, readings []rolling.Reading) (points []rolling.Point, doubt string) {
	in := rolling.NewIntake(cfg)
	var out rolling.Batch
	for _, r := range readings {
		in.Push(r, &out)
	}
	in.Flush(&out)
	return out.Points, in.TimeDoubt()
}

// stretches returns the rate of each 1,000 points in a row that have no gap, and the number of gaps.
func stretches(points []rolling.Point) (rates []float64, gaps int) {
	start := 0
	for i, p := range points {
		if p.AfterGap {
			start, gaps = i, gaps+1
		} else if i-start == 1000 {
			rates, start = append(rates, 1000e9/float64(p.Clock-points[start].Clock)), i
		}
	}
	return rates, gaps
}

func TestTheTrueRateIsRecovered(t *testing.T) {
	stalling := func(_ int, at float64) float64 { // the reader is away for 60 ms in each 700
		if into := math.Mod(at, 0.7); into > 0.64 {
			return at - into + 0.7 + (into-0.64)/100
		}
		return at + 0.0006
	}
	for _, c := range []struct {
		name                    string
		rate, seconds, declared float64
		stamp                   func(int, float64) float64
		gaps                    int // besides up to two at the start
		doubt                   string
	}{
		{"whole seconds", 800, 30, 0, roundedTo(1, 0), 0, ""},
		{"whole seconds, from mid-second, at an odd rate", 833.3, 200, 0, roundedTo(1, 0.7), 0, ""},
		{"whole seconds at 50 Hz", 50, 100, 0, roundedTo(1, 0.2), 0, ""},
		{"milliseconds at 1.6 kHz", 1600, 10, 0, roundedTo(0.001, 0), 0, ""},
		{"Windows' clock", 1000, 20, 0, roundedTo(0.015625, 0), 0, ""},
		{"one stamp for each read", 1600, 20, 0, readInBursts(1600, 32, 0), 0, ""},
		{"a stamp as each is read", 400, 30, 0, readInBursts(400, 32, 50e-6), 0, "in bursts"},
		{"a large buffer", 1000, 30, 0, readInBursts(1000, 512, 20e-6), 0, "in bursts"},
		{"a reader that stalls", 500, 30, 0, stalling, 0, ""},
		{"snapshots in milliseconds", 25600, 1, 0, inSnapshots(10, roundedTo(0.001, 0)), 9, ""},
		{"a lost minute", 800, 30, 0, func(_ int, at float64) float64 { return math.Floor(at) + 60*math.Floor(at/15) }, 1, ""},
		{"declared, with whole seconds", 800, 30, 800, roundedTo(1, 0.7), 0, ""},
		{"declared, with bursts", 400, 30, 400, readInBursts(400, 32, 50e-6), 0, ""},
		{"declared, with one stamp for each snapshot", 25600, 1, 25600, inSnapshots(10, roundedTo(10, 0)), 9, ""},
		{"declared, with stamps of 0", 800, 30, 800, func(int, float64) float64 { return 0 }, 0, ""},
		{"declared, against the stamps", 800, 30, 800, func(_ int, at float64) float64 { return 1.25 * at }, 3, "show 640"},
	} {
		cfg := sensorIntake
		cfg.Rate = c.declared
		readings := stamped(c.rate, c.seconds, c.stamp)
		points, doubt := timedBy(cfg, readings)
		rates, gaps := stretches(points)
		if len(points) != len(readings) || len(rates) < len(points)/1500 || gaps < c.gaps || gaps > c.gaps+2 ||
			!strings.Contains(doubt, c.doubt) || (doubt == "") != (c.doubt == "") {
			t.Errorf("%s: %d of %d points, %d gaps, and the doubt %q", c.name, len(points), len(readings), gaps, doubt)
			continue
		}
		// Three seconds at 50 Hz, counted to within one sample, give 0.7%.
		if low, high := slices.Min(rates), slices.Max(rates); low < 0.993*c.rate || high > 1.007*c.rate {
			t.Errorf("%s: the rate is %v to %v", c.name, low, high)
		}
	}
}

func TestSoundStampsAreLeftAlone(t *testing.T) {
	random, lost := rand.New(rand.NewPCG(1, 3)), 0.0
	for name, c := range map[string]struct {
		cfg   rolling.IntakeConfig
		stamp func(int, float64) float64
	}{
		"even":                     {sensorIntake, exactly},
		"jittery":                  {sensorIntake, func(_ int, at float64) float64 { return at + 0.0009*random.Float64() }},
		"snapshots a second apart": {sensorIntake, inSnapshots(1, exactly)},
		"lost packets":             {sensorIntake, func(i int, at float64) float64 { return at + 0.02*float64(i/300) }},
		"holes at a declared rate": {rolling.IntakeConfig{Sampled: true, Rate: 1000}, func(i int, at float64) float64 { return at + 0.001*float64(i/50) }},
		"trades": {rolling.IntakeConfig{Sampled: true, Whole: true}, func(int, float64) float64 {
			if random.IntN(20) == 0 {
				lost++
			}
			return lost
		}},
	} {
		readings := stamped(1000, 20, c.stamp)
		points, doubt := timedBy(c.cfg, readings)
		if doubt != "" || !slices.EqualFunc(points, readings, func(p rolling.Point, r rolling.Reading) bool { return p.Time == r.Time }) {
			t.Errorf("%s: the times are changed, or there is the doubt %q", name, doubt)
		}
	}
}

func TestARateThatTheStampsCannotShowIsAskedFor(t *testing.T) {
	if _, doubt := timedBy(sensorIntake, stamped(25600, 0.5, inSnapshots(10, roundedTo(10, 0)))); !strings.Contains(doubt, "--rate") {
		t.Errorf("the doubt is %q", doubt)
	}
}

func TestAChangeOfRateIsFollowed(t *testing.T) {
	points, _ := timedBy(sensorIntake, stamped(800, 60, func(_ int, at float64) float64 { return math.Floor(min(at, 10+at/2)) }))
	if rates, _ := stretches(points); math.Abs(rates[0]-800) > 1 || math.Abs(rates[len(rates)-1]-1600) > 2 {
		t.Errorf("the rates are %v", rates)
	}
}

func TestCountingGoesOnThroughCheckpointsAndPreviews(t *testing.T) {
	readings := stamped(833.3, 15, roundedTo(1, 0.7))
	want, _ := timedBy(sensorIntake, readings)
	in := rolling.NewIntake(sensorIntake)
	var out rolling.Batch
	for i, r := range readings {
		if in.Push(r, &out); i%500 == 0 {
			in.Preview(0, new(rolling.Batch))
			saved, err := in.Save()
			if in = rolling.NewIntake(sensorIntake); err != nil || in.Load(saved) != nil {
				t.Fatal("the state does not load:", err)
			}
		}
	}
	if in.Flush(&out); !slices.Equal(out.Points, want) {
		t.Error("the points differ")
	}
}
