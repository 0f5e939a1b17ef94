package main

import (
	"fmt"
	"io"
	"math/rand/v2"
	"slices"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/levyou"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

// levyCase is a row of Tables 1, 3 and 5 of Valdivieso et al., with their RMSEs.
type levyCase struct {
	spec         *model.Spec
	truth, paper model.Settings
}

func levyCases() []levyCase {
	type set = model.Settings
	gamma, ig, ts, nig := levyou.Gamma(), levyou.InverseGaussian(), levyou.TemperedStable(), levyou.NormalInverseGaussian()
	return []levyCase{
		{gamma, set{"lambda": 0.5, "a": 10, "b": 2}, set{"a": 1.2959, "b": 0.3004}},
		{gamma, set{"lambda": 10, "a": 10, "b": 2}, set{"a": 0.3865, "b": 0.0759}},
		{ig, set{"lambda": 0.5, "a": 10, "b": 2}, nil},
		{ig, set{"lambda": 10, "a": 10, "b": 2}, nil},
		{ts, set{"lambda": 0.5, "kappa": 0.5, "a": 10, "b": 2}, set{"lambda": 0.0004, "kappa": 0.0185, "a": 1.7141, "b": 0.4111}},
		{ts, set{"lambda": 10, "kappa": 0.5, "a": 10, "b": 2}, set{"lambda": 0.1541, "kappa": 0.0293, "a": 1.4443, "b": 0.0739}},
		{ts, set{"lambda": 0.5, "kappa": 2.0 / 3, "a": 10, "b": 2}, set{"lambda": 0.0087, "kappa": 0.0248, "a": 2.1272, "b": 0.5201}},
		{ts, set{"lambda": 10, "kappa": 2.0 / 3, "a": 10, "b": 2}, set{"lambda": 0.4859, "kappa": 0.0532, "a": 1.5522, "b": 0.0996}},
		{nig, set{"lambda": 0.5, "alpha": 2, "beta": 1, "delta": 5}, set{"lambda": 0.0464, "alpha": 0.4571, "beta": 0.3448, "delta": 0.5482}},
		{nig, set{"lambda": 10, "alpha": 2, "beta": 1, "delta": 5}, set{"lambda": 1.0156, "alpha": 0.1909, "beta": 0.1243, "delta": 0.4972}},
	}
}

// recovery scores a model's fits of its own simulations. Every fit counts,
// whatever its status.
type recovery struct {
	scores map[string]*trial.Score
	sets   map[string][]trial.Score // of paperRuns runs each
	ok     int
}

// paperRuns is the number of runs behind each figure of Valdivieso et al.
const paperRuns = 100

// spread returns the least and the greatest RMSE of a set, which show how far
// chance moves the paper's figure.
func (r recovery) spread(name string) string {
	var errors []float64
	for _, set := range r.sets[name] {
		errors = append(errors, set.RMSE())
	}
	return fmt.Sprintf("%.3g–%.3g", slices.Min(errors), slices.Max(errors))
}

func recoverSettings(setup trial.Setup, truth model.Settings, n, runs int, dt float64) (recovery, error) {
	r := recovery{scores: map[string]*trial.Score{}, sets: map[string][]trial.Score{}}
	for name := range truth {
		r.scores[name] = new(trial.Score)
		r.sets[name] = make([]trial.Score, (runs+paperRuns-1)/paperRuns)
	}
	setup.Input.DT = dt
	values := make([]float64, n)
	for run := range runs {
		next, err := setup.Spec.Simulator(truth, dt, rand.New(rand.NewPCG(uint64(run), 8)))
		if err != nil {
			return r, err
		}
		for i := range values {
			values[i] = next()
		}
		fit := setup.Whole(trial.Series{Values: values})
		if fit.Status == model.OK {
			r.ok++
		}
		for name, score := range r.scores {
			score.Add(fit, name, truth[name])
			r.sets[name][run/paperRuns].Add(fit, name, truth[name])
		}
	}
	return r, nil
}

// momentCases are Tables 1, 2 and 4, of the moment estimators. Our copy of Table 4
// lacks the RMSEs for λ = 10.
func momentCases() []levyCase {
	type set = model.Settings
	cases := levyCases()
	for i, paper := range []set{
		{"a": 1.8036, "b": 0.4108}, {"a": 0.5553, "b": 0.1119}, nil, nil,
		{"lambda": 0.6445, "kappa": 0.2629, "a": 70.7215, "b": 0.8853}, {"lambda": 1.2713, "kappa": 0.1199, "a": 18.8739, "b": 0.2318},
		{"lambda": 0.7627, "kappa": 0.18, "a": 23.7837, "b": 0.7715}, {"lambda": 1.4865, "kappa": 0.1088, "a": 27.6355, "b": 0.1832},
		{"lambda": 0.6852, "alpha": 5.0027, "beta": 4.5644, "delta": 2.4909}, nil,
	} {
		cases[i].paper = paper
	}
	return cases
}

func levyStudy(w io.Writer) error { return levyTable(w, "ml", levyCases(), 400) }

func momentsStudy(w io.Writer) error { return levyTable(w, "moments", momentCases(), 2000) }

func levyTable(w io.Writer, method string, cases []levyCase, runs int) error {
	rows := [][]string{{"model", "parameter", "true", "bias", "RMSE", "in sets of 100", "paper's RMSE", "ratio", "coverage", "`ok`"}}
	for _, c := range cases {
		setup := trial.Standard(c.spec)
		setup.Method = method
		r, err := recoverSettings(setup, c.truth, 1001, runs, 0.01)
		if err != nil {
			return err
		}
		name, ok := "`"+c.spec.Name+"`", fmt.Sprintf("%d/%d", r.ok, runs)
		for _, p := range c.spec.Params {
			if p.Optional {
				continue
			}
			score, paper, ratio := r.scores[p.Name], "", ""
			if rmse, given := c.paper[p.Name]; given {
				paper, ratio = fmt.Sprint(rmse), fmt.Sprintf("%.2f", score.RMSE()/rmse)
			}
			rows = append(rows, []string{
				name, p.Name, fmt.Sprintf("%.3g", c.truth[p.Name]), fmt.Sprintf("%+.2g", score.Bias()),
				fmt.Sprintf("%.3g", score.RMSE()), r.spread(p.Name), paper, ratio, fmt.Sprintf("%.2f", score.Coverage()), ok,
			})
			name, ok = "", ""
		}
	}
	printTable(w, rows)
	return nil
}
