package main

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/registry"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

// neighbour is a kind of data. truth holds the parameters that every model means alike.
type neighbour struct {
	name     string
	simulate func(seed uint64) []float64
	truth    model.Settings
}

const (
	neighbourSamples = 2000
	// neighbourLevel keeps the values positive, so that their sign alone refuses no model.
	neighbourLevel = 20
)

func specOf(name string) *model.Spec {
	spec, err := registry.Find(name)
	if err != nil {
		panic(err)
	}
	return spec
}

func simulatorOf(name string, set model.Settings) func(seed uint64) []float64 {
	return func(seed uint64) []float64 { return trial.Simulate(specOf(name), set, neighbourSamples, seed) }
}

// twoTimeScales is the sum of two OU processes of equal variance.
func twoTimeScales(seed uint64) []float64 {
	fast := simulatorOf("gaussian_ou", model.Settings{"theta": 0.5, "mean": neighbourLevel})(seed)
	floats.Add(fast, simulatorOf("gaussian_ou", model.Settings{"theta": 0.02, "sigma": 0.2})(^seed))
	return fast
}

// dampedOscillator is the position of a mass on a spring, which noise pushes.
func dampedOscillator(seed uint64) []float64 {
	const decay, angle = 0.95, 0.5 // per step
	rng, values := rand.New(rand.NewPCG(seed, 31)), make([]float64, neighbourSamples)
	var last, older float64
	for i := range values {
		last, older = 2*decay*math.Cos(angle)*last-decay*decay*older+0.3*rng.NormFloat64(), last
		values[i] = neighbourLevel + last
	}
	return values
}

func neighbours() []neighbour {
	level := model.Settings{"mean": neighbourLevel}
	return []neighbour{
		{"Gaussian OU", simulatorOf("gaussian_ou", level), model.Settings{"mean": neighbourLevel, "theta": 0.1, "lambda": 0.1}},
		{"α = 1.5", simulatorOf("ou", model.Settings{"mean": neighbourLevel, "theta": 0.1, "alpha": 1.5, "scale": 0.05}),
			model.Settings{"mean": neighbourLevel, "theta": 0.1, "lambda": 0.1}},
		{"gamma OU", simulatorOf("gamma_ou", nil), model.Settings{"theta": 0.1, "lambda": 0.1}},
		{"two rates", twoTimeScales, level},
		{"OU(3)", simulatorOf("ou3", level), level},
		{"oscillator", dampedOscillator, level},
	}
}

// own returns the model's own data, at its simulator's defaults.
func own(spec *model.Spec) neighbour {
	truth, _ := spec.Complete(nil)
	return neighbour{"its own", simulatorOf(spec.Name, nil), truth}
}

// neighbourTrial counts the fits that are ok, and gives the share of their intervals that
// hold the truth: NaN if there are none.
func neighbourTrial(s trial.Setup, data neighbour, runs int) (ok int, coverage float64) {
	var score trial.Score
	for seed := range uint64(runs) {
		if r := s.Whole(trial.Series{Values: data.simulate(seed + 1)}); r.Status == model.OK {
			ok++
			for name, truth := range data.truth {
				if v, _ := r.Get(name); v.SE > 0 {
					score.Add(r, name, truth)
				}
			}
		}
	}
	return ok, score.Coverage()
}

// neighboursStudy fits each model to its own data and to its neighbours'.
func neighboursStudy(w io.Writer) error {
	rows := [][]string{{"model", "runs", "its own"}}
	for _, data := range neighbours() {
		rows[0] = append(rows[0], data.name)
	}
	for _, c := range []struct {
		fit  string
		runs int // fewer where a fit is slow
	}{
		{"ou", 100}, {"cosine", 100}, {"gaussian_ou", 100},
		{"gamma_ou", 20}, {"ig_ou", 20}, {"ts_ou", 20}, {"nig_ou", 20},
		{"gamma_ou moments", 100}, {"ig_ou moments", 100}, {"ts_ou moments", 100}, {"nig_ou moments", 100},
		{"ou2", 100}, {"ou3", 100}, {"gamma_modulated", 30},
	} {
		name, method, _ := strings.Cut(c.fit, " ")
		s, row := trial.Standard(specOf(name)), []string{"`" + c.fit + "`", fmt.Sprint(c.runs)}
		s.Method = method
		for _, data := range slices.Insert(neighbours(), 0, own(s.Spec)) {
			ok, coverage := neighbourTrial(s, data, c.runs)
			cell := fmt.Sprintf("%.0f", 100*float64(ok)/float64(c.runs))
			if !math.IsNaN(coverage) {
				cell += fmt.Sprintf(" (%.0f)", 100*coverage)
			}
			row = append(row, cell)
		}
		rows = append(rows, row)
	}
	printTable(w, rows)
	return nil
}
