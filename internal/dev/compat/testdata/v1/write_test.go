package compat

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/registry"
)

var start = time.Date(2026, 1, 5, 9, 0, 0, 0, time.UTC).UnixNano()

// script is the input of one fixture, on either side of its snapshot.
type script struct {
	t             *testing.T
	rng           *rand.Rand
	before, after []step
}

// simulate returns n values of a model, to five digits, which keeps the files small.
func (s *script) simulate(name string, n int, set model.Settings) []float64 {
	spec, err := registry.Find(name)
	check(s.t, err)
	next, err := spec.Simulator(set, 1, s.rng)
	check(s.t, err)
	values := make([]float64, n)
	for i := range values {
		values[i], _ = strconv.ParseFloat(strconv.FormatFloat(next(), 'g', 5, 64), 64)
	}
	return values
}

func (s *script) noise(n int, alpha, scale float64) []float64 {
	return s.simulate("stable", n, model.Settings{"alpha": alpha, "scale": scale})
}

// add puts the first cut steps before the snapshot.
func (s *script) add(cut int, steps []step) {
	s.before = append(s.before, steps[:cut]...)
	s.after = append(s.after, steps[cut:]...)
}

// series gives the values a time each, every apart, or none if that is 0.
func series(name string, every time.Duration, values ...[]float64) (steps []step) {
	for i, v := range slices.Concat(values...) {
		steps = append(steps, step{Series: name, Value: v})
		if every > 0 {
			steps[i].Time = start + int64(i)*int64(every)
		}
	}
	return steps
}

func rounded(values []float64, perUnit float64) []float64 {
	for i, v := range values {
		values[i] = math.Round(v*perUnit) / perUnit
	}
	return values
}

// thinned drops steps at random, which leaves n at uneven times.
func (s *script) thinned(n int, steps []step) []step {
	return slices.DeleteFunc(steps, func(step) bool { return s.rng.IntN(2) == 0 })[:n]
}

func (s *script) write(name string) {
	const cut, length = 520, 650 // between two hops, and between two refits
	switch name {
	case "regressions", "floc":
		ou := model.Settings{"phi": 0.8, "mean": 5}
		s.add(cut, series("steady", time.Second, s.simulate("ou", length, ou)))
		s.add(cut, s.thinned(length, series("uneven", time.Second, s.simulate("ou", 3*length, ou))))
		if name == "regressions" {
			s.add(cut, series("tone", 0, s.simulate("cosine", length, nil)))
			s.add(cut, series("rounded", 0, rounded(s.noise(length, 1.5, 1), 1)))
			s.add(cut, s.thinned(length, series("gaussian", time.Second, s.simulate("gaussian_ou", 3*length, nil))))
		}
	case "oup", "correlations":
		s.add(cut, series("x", time.Second, s.simulate("ou3", 620, nil)))
	case "long_window":
		s.add(10_250, series("x", 0, rounded(s.simulate("ou2", 10_850, nil), 10)))
	case "shifts":
		s.writeShifts()
	case "bars":
		s.writeBars()
	case "order":
		s.writeOrder()
	default:
		s.add(cut, series("x", time.Second, s.simulate(name, 620, nil)))
	}
}

// Most changes begin before the snapshot, and are found after it.
func (s *script) writeShifts() {
	ou := func(n int, phi, scale float64) []float64 {
		return s.simulate("ou", n, model.Settings{"phi": phi, "scale": scale})
	}
	s.add(3110, series("tail", time.Second, s.noise(3000, 1.9, 1), s.noise(400, 1.3, 1)))
	s.add(1060, series("scale", 0, s.noise(1000, 1.7, 1), s.noise(400, 1.7, 1.8)))
	s.add(3060, series("memory", 0, ou(3000, 0.2, 1), ou(500, 0.55, 1)))
	s.add(1035, series("ringing", 0, ou(1000, 0.98, 1), ou(300, 0.98, 3)))
	s.add(1035, series("rounded", 0, rounded(s.noise(1000, 1.7, 1), 1), rounded(s.noise(500, 1.7, 2.5), 1)))
	s.add(1060, series("stuck", 0, s.noise(1000, 1.7, 1), make([]float64, 400), s.noise(300, 1.7, 1)))
	s.add(1360, series("freed", 0, s.noise(1000, 1.7, 1), make([]float64, 400), s.noise(300, 1.7, 1)))
	s.add(20, series("new", 0, s.noise(500, 1.7, 1), s.noise(200, 1.7, 4)))
}

// Prices come twice a minute, with a gap, and calm down after the snapshot.
func (s *script) writeBars() {
	prices := func(name string) []step {
		values, price := slices.Concat(s.noise(640, 1.5, 0.0009), s.noise(460, 1.5, 0.0002)), 100.0
		for i, r := range values {
			price *= math.Exp(r)
			values[i] = price
		}
		return slices.Delete(series(name, 30*time.Second, rounded(values, 100)), 300, 320)
	}
	wall := func(d time.Duration) step { return step{Time: start + int64(6*time.Hour+d)} }
	// The last bar of "quiet" ends a hop and raises an alert, early, in a silence.
	s.add(622, prices("quiet"))
	s.before = append(s.before, wall(0), wall(3*time.Minute))
	s.add(611, prices("open"))
	s.after = slices.Insert(s.after, 0, wall(4*time.Minute))
	s.after = append(s.after, wall(5*time.Minute), wall(8*time.Minute))
}

// Readings come in swapped pairs, and the last before the snapshot is in doubt.
func (s *script) writeOrder() {
	const cut = 250
	for _, jump := range []struct {
		name string
		by   time.Duration
		to   int
	}{{"gap", time.Hour, 320}, {"stray", time.Hour, cut}, {"rewound", -time.Hour, 320}} {
		steps := series(jump.name, time.Second, s.simulate("ou", 320, nil))
		for i := 0; i < len(steps); i += 6 {
			steps[i], steps[i+1] = steps[i+1], steps[i]
		}
		for i := cut - 1; i < jump.to; i++ {
			steps[i].Time += int64(jump.by)
		}
		s.add(cut, steps)
	}
	// Here the snapshot falls just after the clock has stepped back.
	steps := series("rewinding", time.Second, s.simulate("ou", 320, nil))
	for i := cut - 5; i < len(steps); i++ {
		steps[i].Time -= int64(time.Hour)
	}
	s.add(cut, steps)
}

func snapshot(t *testing.T, cfg engine.Config, from []byte, steps []step) []byte {
	e, err := engine.New(cfg, engine.Sink{})
	check(t, err)
	_, err = e.Restore(from, nil)
	check(t, err)
	for _, s := range steps {
		s.apply(e)
	}
	data, err := e.Snapshot(nil)
	check(t, err)
	return data
}

func TestWriteFixtures(t *testing.T) {
	for name, cfg := range watches() {
		s := &script{t: t, rng: rand.New(rand.NewPCG(1, 1))}
		s.write(name)
		f := fixture{Steps: s.after}
		if name == "order" { // a reload has just removed a rule whose incident is open
			earlier := cfg
			earlier.Alerts = []alerts.Rule{{Rule: alerts.Threshold, Param: "stable.scale", Above: new(0.1)}}
			f.Snapshot = snapshot(t, cfg, snapshot(t, earlier, nil, s.before), nil)
		} else {
			f.Snapshot = snapshot(t, cfg, nil, s.before)
		}
		f.Messages = resume(t, cfg, f)

		var file bytes.Buffer
		packer, _ := gzip.NewWriterLevel(&file, gzip.BestCompression)
		check(t, json.NewEncoder(packer).Encode(f))
		check(t, packer.Close())
		check(t, os.WriteFile(name+".json.gz", file.Bytes(), 0o644))
	}
}
