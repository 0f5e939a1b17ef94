package compat

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
)

var writePresets = flag.Bool("write-presets", false, "write the presets' fixtures in testdata/v3, which only commit c5d2882 may")

// presetCase is a watch with a preset, and simulated data that ends in trouble.
type presetCase struct {
	keys      string
	steps     func(*rand.Rand) []step
	following int // how many of the steps come after the snapshot
}

func presetCases() map[string]presetCase {
	return map[string]presetCase{
		"returns":   {"", crashingPrice, 100},
		"spread":    {`pairs = [["A", "B"]]`, partingPrices, 400},
		"vibration": {"", wearingMachine, 2 * snapshotLength},
	}
}

// A preset may improve, so its later alerts and digits are free. But it must take
// up the release's state whole: every series, estimate and open incident.
func TestPresetsTakeUpTheirVersion3Snapshots(t *testing.T) {
	for name, c := range presetCases() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			file, err := config.Parse(fmt.Appendf(nil, "[[watch]]\nname = %q\npreset = %[1]q\nsubject = 'in.>'\n%s", name, c.keys))
			check(t, err)
			cfg := file.Watches[0].Engine()
			if *writePresets {
				steps := c.steps(rand.New(rand.NewPCG(1, 1)))
				cut := len(steps) - c.following
				f := fixture{Snapshot: snapshotAfter(t, cfg, nil, steps[:cut]), Steps: steps[cut:]}
				f.Messages, f.Open = resume(t, cfg, f), openIncidents(t, cfg, f)
				saveFixture(t, name, f)
			}
			f := readFixture(t, "v3", name)
			takesUp(t, cfg, f)

			// So it does after this build has stored it in its own format.
			f.Snapshot = snapshotAfter(t, cfg, f.Snapshot, nil)
			takesUp(t, cfg, f)
		})
	}
}

func takesUp(t *testing.T, cfg engine.Config, f fixture) {
	t.Helper()
	if got, want := openIncidents(t, cfg, f), f.Open; !slices.Equal(got, want) {
		t.Errorf("the open incidents are %v, and were %v", got, want)
	}
	got, want := outline(t, resume(t, cfg, f)), outline(t, f.Messages)
	got = slices.DeleteFunc(got, func(line string) bool { return !slices.Contains(want, line) }) // a preset may publish more often
	if len(want) < 2 || !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
		t.Errorf("the estimates are %v, and were %v", got, want)
	}
}

func openIncidents(t *testing.T, cfg engine.Config, f fixture) (open []string) {
	e, err := engine.New(cfg, engine.Sink{})
	check(t, err)
	_, err = e.Restore(f.Snapshot, nil)
	check(t, err)
	for s := range e.All() {
		for _, a := range s.Firing(nil) {
			open = append(open, a.Series+" "+a.Rule+" "+a.Incident)
		}
	}
	slices.Sort(open)
	return open
}

// outline gives what shows, in the estimates, that nothing was reset.
func outline(t *testing.T, messages []json.RawMessage) (lines []string) {
	for _, data := range messages {
		var m struct {
			Type, Series, Health string
			Seq, N               int
		}
		check(t, json.Unmarshal(data, &m))
		if m.Type == "estimate" {
			lines = append(lines, fmt.Sprint(m))
		}
	}
	return lines
}

var fixtureStart = time.Date(2026, 1, 5, 0, 0, 0, 0, time.UTC)

func minute(i int) int64 { return fixtureStart.Add(time.Duration(i) * time.Minute).UnixNano() }

func rounded(x float64) float64 { return math.Round(1000*x) / 1000 }

func crashingPrice(rng *rand.Rand) (steps []step) {
	price := 100.0
	for i := range 3100 {
		price *= math.Exp(stable.Law{Alpha: 1.8, Scale: 5e-4}.Rand(rng))
		if i == 2995 {
			price *= 0.8
		}
		steps = append(steps, step{"A", minute(i), rounded(price)})
	}
	return steps
}

func partingPrices(rng *rand.Rand) (steps []step) {
	price, spread := 100.0, 0.0
	for i := range 3200 {
		price *= math.Exp(1e-3 * rng.NormFloat64())
		if spread = 0.9*spread + 2e-4*rng.NormFloat64(); i > 2900 {
			spread += 3e-3
		}
		steps = append(steps, step{"A", minute(i), rounded(price * math.Exp(spread))}, step{"B", minute(i), rounded(price)})
	}
	return steps
}

// snapshotLength is the samples that the machine sends every ten minutes, at 1 kHz.
const snapshotLength = 512

func wearingMachine(rng *rand.Rand) (steps []step) {
	for snapshot := range 90 {
		size := 0.1 * (1 + max(0, float64(snapshot-70))/4)
		for i := range snapshotLength {
			steps = append(steps, step{"pump", minute(10*snapshot) + int64(i)*1e6, rounded(size * rng.NormFloat64())})
		}
	}
	return steps
}
