package main

import (
	"io"
	"math/rand/v2"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/gammamod"
	"github.com/ouwatch/ouwatch/internal/model/gaussou"
	"github.com/ouwatch/ouwatch/internal/model/levyou"
	"github.com/ouwatch/ouwatch/internal/model/oup"
	"github.com/ouwatch/ouwatch/internal/model/stablelaw"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

// misfitCase is a model, and 2,000 values that it does not describe.
type misfitCase struct {
	spec     *model.Spec
	data     string
	simulate func(rng *rand.Rand) []float64
}

func misfitCases() []misfitCase {
	const n = 2000
	walk := func(alpha float64) func(*rand.Rand) []float64 {
		return reversionCase{phi: 1, alpha: alpha, n: n}.simulate
	}
	twoLevels := func(rng *rand.Rand) []float64 {
		values := make([]float64, n)
		for i := range values {
			values[i] = rng.NormFloat64() + 20*float64(rng.IntN(2))
		}
		return values
	}
	return []misfitCase{
		{stablelaw.Spec(), "two Gaussians, 20 deviations apart", twoLevels},
		{gammamod.Spec(), "walk, α = 1.2", walk(1.2)},
		{gammamod.Spec(), "walk, α = 1.7", walk(1.7)},
		{gaussou.Spec(), "walk, α = 2", walk(2)},
		{gaussou.Spec(), "φ = 0.98, with noise of 2.5", reversionCase{phi: 0.98, alpha: 2, n: n, noise: 2.5}.simulate},
		{levyou.NormalInverseGaussian(), "walk, α = 1.7", walk(1.7)},
		{oup.Spec(2), "walk, α = 2", walk(2)},
		{oup.Spec(3), "walk, α = 1.5", walk(1.5)},
		{oup.Spec(4), "walk, α = 2", walk(2)},
	}
}

// misfitTrial counts the runs that are ok.
func misfitTrial(c misfitCase, runs int, seed uint64) (ok int) {
	s, rng := trial.Standard(c.spec), rand.New(rand.NewPCG(seed, 11))
	for range runs {
		ok += count(s.Whole(trial.Series{Values: c.simulate(rng)}).Status == model.OK)
	}
	return ok
}

func misfitsStudy(w io.Writer) error {
	const runs = 200
	rows := [][]string{{"model", "data", "`ok`"}}
	for seed, c := range misfitCases() {
		rows = append(rows, []string{"`" + c.spec.Name + "`", c.data, share(misfitTrial(c, runs, uint64(seed)), runs)})
	}
	printTable(w, rows)
	return nil
}
