package main

import (
	"fmt"
	"io"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/cosine"
	"github.com/ouwatch/ouwatch/internal/model/ou"
	"github.com/ouwatch/ouwatch/internal/model/stablelaw"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

// tally scores whole fits against the truth.
type tally struct {
	scores map[string]*trial.Score
	ok     int
}

func (t *tally) add(r *model.Result, truth model.Settings) {
	if t.scores == nil {
		t.scores = map[string]*trial.Score{}
		for name := range truth {
			t.scores[name] = new(trial.Score)
		}
	}
	for name, score := range t.scores {
		score.Add(r, name, truth[name])
	}
	t.ok += count(r.Status == model.OK)
}

func count(event bool) int {
	if event {
		return 1
	}
	return 0
}

func share(count, of int) string { return fmt.Sprintf("%.1f%%", 100*float64(count)/float64(of)) }

// posteriorTrial takes two short chains, which are enough for an interval.
func posteriorTrial(spec *model.Spec, truth model.Settings, n, runs int, seed uint64) (t tally) {
	s := trial.Standard(spec)
	s.Method, s.Inference = model.Bayes, model.Inference{Draws: 2400, Chains: 2}
	for run := range uint64(runs) {
		s.Inference.Seed = seed<<32 | run
		t.add(s.Whole(trial.Series{Values: trial.Simulate(spec, truth, n, s.Inference.Seed)}), truth)
	}
	return t
}

func (r steinRow) settings() model.Settings {
	set := model.Settings{}
	for k, name := range steinNames {
		set[name] = r.truth[k]
	}
	return set
}

func posteriorStudy(w io.Writer) error {
	const runs = 400
	// Table 5.2 of Stein et al., with their posterior mean of α from one run.
	rows := [][]string{{"α", "a", "scale", "paper's α", "mean α", "α covered", "a", "scale", "`ok`"}}
	for i, found := range []float64{1.1787, 1.1782, 1.5072, 1.5082, 1.9927, 1.9930} {
		truth := steinTable[i].settings()
		t := posteriorTrial(cosine.Spec(), truth, 2000, runs, uint64(i))
		row := []string{
			fmt.Sprint(truth["alpha"]), fmt.Sprint(truth["frequency"]), fmt.Sprint(truth["scale"]),
			fmt.Sprintf("%.4f", found), fmt.Sprintf("%.4f", truth["alpha"]+t.scores["alpha"].Bias()),
		}
		rows = append(rows, append(append(row, coverageCells(t.scores, "alpha", "frequency", "scale")...), share(t.ok, runs)))
	}
	printTable(w, rows)

	rows = [][]string{{"model", "n", "α covered", "scale", "β or φ", "location or mean", "`ok`"}}
	for _, c := range []struct {
		spec         *model.Spec
		shape, level string
	}{{stablelaw.Spec(), "beta", "location"}, {ou.Spec(), "phi", "mean"}} {
		for _, n := range []int{100, 2000} {
			t := posteriorTrial(c.spec, model.Settings{"alpha": 1.5, "scale": 2, c.shape: 0.6, c.level: 5}, n, runs, uint64(10+len(rows)))
			row := append([]string{"`" + c.spec.Name + "`", fmt.Sprint(n)}, coverageCells(t.scores, "alpha", "scale", c.shape, c.level)...)
			rows = append(rows, append(row, share(t.ok, runs)))
		}
	}
	printTable(w, rows)
	return nil
}
