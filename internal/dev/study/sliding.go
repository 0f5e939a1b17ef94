package main

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/cosine"
	"github.com/ouwatch/ouwatch/internal/model/ou"
	"github.com/ouwatch/ouwatch/internal/model/stablelaw"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

// slidingCase is a model and the law of each stretch of its data.
type slidingCase struct {
	spec    *model.Spec
	changes string
	regime  func(rng *rand.Rand) model.Settings
}

func slidingCases() []slidingCase {
	between := func(rng *rand.Rand, lo, hi float64) float64 { return lo + (hi-lo)*rng.Float64() }
	noise := func(rng *rand.Rand) model.Settings {
		return model.Settings{"alpha": min(2, between(rng, 1.1, 2.1)), "scale": math.Pow(10, rng.Float64())}
	}
	with := func(name string, lo, hi float64) func(*rand.Rand) model.Settings {
		return func(rng *rand.Rand) model.Settings {
			set := noise(rng)
			set[name] = between(rng, lo, hi)
			return set
		}
	}
	fixed := func(set model.Settings) func(*rand.Rand) model.Settings {
		return func(*rand.Rand) model.Settings { return set }
	}
	return []slidingCase{
		{stablelaw.Spec(), "none, α = 1.5", fixed(model.Settings{"alpha": 1.5, "beta": 0.3})},
		{stablelaw.Spec(), "none, α = 2", fixed(model.Settings{"alpha": 2})},
		{stablelaw.Spec(), "α, scale and β", with("beta", -1, 1)},
		{stablelaw.Spec(), "α, scale and location", with("location", -3, 3)},
		{ou.Spec(), "none, α = 1.5", fixed(model.Settings{"alpha": 1.5, "phi": 0.7})},
		{ou.Spec(), "α and scale", with("phi", 0.7, 0.7)},
		{ou.Spec(), "α, scale and φ", with("phi", 0.1, 0.95)},
		{cosine.Spec(), "α and scale", with("frequency", 1, 1)},
		{cosine.Spec(), "α, scale and frequency", with("frequency", 0.3, 2.5)},
	}
}

// slidingGaps are the distances of rolling estimates from fresh fits, each the
// largest over the parameters, in standard errors.
type slidingGaps struct {
	windows, over int
	largest       float64
}

// slidingTrial joins stretches of 1,000 to 5,000 samples, and compares the
// windows from sample number from on.
func slidingTrial(c slidingCase, n, from int, seed uint64) (g slidingGaps) {
	rng := rand.New(rand.NewPCG(seed, 1))
	var values []float64
	for len(values) < n {
		values = append(values, trial.Simulate(c.spec, c.regime(rng), 1000+rng.IntN(4000), rng.Uint64())...)
	}
	s := trial.Standard(c.spec)
	s.Roll(trial.Series{Values: values[:n]}, func(in *model.Input, r *model.Result) {
		if in.Window.Range().To <= int64(from) {
			return
		}
		gap, _ := trial.Gap(r, s.Fresh(in))
		if g.windows++; gap > 0.25 {
			g.over++
		}
		g.largest = max(g.largest, gap)
	})
	return g
}

func slidingStudy(w io.Writer) error {
	rows := [][]string{{"model", "what changes", "windows", "beyond 0.25", "largest gap", "largest after ten million samples"}}
	for _, c := range slidingCases() {
		g, late := slidingTrial(c, 1_000_000, 0, uint64(len(rows))), slidingTrial(c, 10_010_000, 10_000_000, uint64(len(rows)))
		rows = append(rows, []string{
			"`" + c.spec.Name + "`", c.changes, fmt.Sprint(g.windows), fmt.Sprint(g.over), fmt.Sprintf("%.2f", g.largest), fmt.Sprintf("%.2f", late.largest),
		})
	}
	printTable(w, rows)
	return nil
}
