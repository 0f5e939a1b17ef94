package main

import (
	"io"
	"math"
	"math/rand/v2"
	"strconv"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/cosine"
	"github.com/ouwatch/ouwatch/internal/model/ou"
	"github.com/ouwatch/ouwatch/internal/model/stablelaw"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

type gofCase struct {
	title   string
	spec    *model.Spec
	truth   model.Settings // nil for Student's t
	n, runs int
	tick    float64 // of the prices whose differences are the values
	table   string
}

func (c *gofCase) values(seed uint64) []float64 {
	if c.truth == nil {
		law, values := distuv.StudentsT{Sigma: 1, Nu: 4, Src: rand.NewPCG(seed, 0)}, make([]float64, c.n)
		for i := range values {
			values[i] = law.Rand()
		}
		return values
	}
	values, price := trial.Simulate(c.spec, c.truth, c.n, seed), 0.0
	for i := 0; i < c.n && c.tick > 0; i++ {
		before := math.Round(price / c.tick)
		price += values[i]
		values[i] = (math.Round(price/c.tick) - before) * c.tick
	}
	return values
}

// gofStudy gives the share of runs that each test rejects at the 5% level. A
// bootstrap of 19 has that level exactly, as the default of 499 does.
func gofStudy(w io.Writer) error {
	tests := []string{"kolmogorov_smirnov", "anderson_darling", "modified_ks", "mcculloch_tail", "mcculloch_skew"}
	rows := [][]string{{"data", "n", "runs", "KS", "AD", "modified KS", "McCulloch tail", "McCulloch skew"}}
	law := stablelaw.Spec()
	for i, c := range []gofCase{
		{"`stable`, α = 1.2, β = 0.5", law, model.Settings{"alpha": 1.2, "beta": 0.5}, 500, 1000, 0, "gof"},
		{"`stable`, α = 1.7", law, model.Settings{"alpha": 1.7}, 2000, 1000, 0, "gof"},
		{"`stable`, α = 1.95", law, model.Settings{"alpha": 1.95}, 500, 1000, 0, "gof"},
		{"`stable`, α = 2", law, model.Settings{"alpha": 2}, 500, 1000, 0, "gof"},
		{"the same, tested as Gaussian", law, model.Settings{"alpha": 2}, 500, 1000, 0, "gof_gaussian"},
		{"`stable`, α = 1.7, in ticks of 3 scales", law, model.Settings{"alpha": 1.7}, 500, 1000, 3, "gof"},
		{"`ou`, α = 1.5, φ = 0.9", ou.Spec(), model.Settings{"alpha": 1.5}, 500, 1000, 0, "gof"},
		{"`cosine`, α = 1.5", cosine.Spec(), model.Settings{"alpha": 1.5}, 500, 1000, 0, "gof"},
		{"Student's t, 4 degrees of freedom", law, nil, 10_000, 100, 0, "gof"},
	} {
		s, rejected := trial.Standard(c.spec), make([]int, len(tests))
		s.Inference.Replicates, s.Input.Differenced = 19, c.tick > 0
		for run := range c.runs {
			s.Inference.Seed = uint64(i)<<32 | uint64(run)
			r := s.Whole(trial.Series{Values: c.values(s.Inference.Seed)})
			for k, test := range tests {
				rejected[k] += count(r.Detail(c.table, test, "p_value") <= 0.05)
			}
		}
		row := []string{c.title, strconv.Itoa(c.n), strconv.Itoa(c.runs)}
		for _, times := range rejected {
			row = append(row, share(times, c.runs))
		}
		rows = append(rows, row)
	}
	printTable(w, rows)
	return nil
}
