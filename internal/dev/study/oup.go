package main

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/oup"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

// oupStudy repeats the example of Arratia et al., who fit one series of 300.
func oupStudy(w io.Writer) error {
	const runs = 400
	setup, truth := trial.Standard(oup.Spec(3)), model.Settings{}
	for _, s := range setup.Spec.Settings {
		if !math.IsNaN(s.Default) {
			truth[s.Name] = s.Default
		}
	}
	shown := []string{"kappa1_re", "kappa2_re", "kappa2_im", "sigma"}
	rows := [][]string{{"method", "n"}}
	for _, name := range shown {
		rows[0] = append(rows[0], fmt.Sprintf("%s = %g", name, truth[name]))
	}
	rows[0] = append(rows[0], "`ok`")
	for _, setup.Method = range setup.Spec.Methods {
		for _, n := range []int{300, 3000} {
			r, err := recoverSettings(setup, truth, n, runs, 1)
			if err != nil {
				return err
			}
			row := []string{"`" + setup.Method + "`", fmt.Sprint(n)}
			for _, name := range shown {
				row = append(row, fmt.Sprintf("%.3f (%.2f)", r.scores[name].RMSE(), r.scores[name].Coverage()))
			}
			rows = append(rows, append(row, fmt.Sprintf("%d/%d", r.ok, runs)))
		}
	}
	printTable(w, rows)
	printTable(w, noiseRows())
	return nil
}

// noiseRows repeats their two examples of a noise b·W + c·(N − rate·t), with
// their 90 runs. Each cell is a median, with the quartiles.
func noiseRows() [][]string {
	const runs = 90
	s := trial.Standard(oup.Spec(3))
	rows := [][]string{{"true b, rate, c", "n", "table", "given", "b", "rate", "c"}}
	for _, set := range []model.Settings{
		{"kappa1_re": 0.2, "kappa2_re": 0.01, "kappa2_im": 0.1, "sigma": 0.1, "rate": 0.3, "jump": 1},
		{"kappa1_re": 0.083, "kappa2_re": 0.0018, "kappa2_im": 0.033, "sigma": 1, "rate": 1, "jump": 1},
	} {
		set["kappa3_re"], set["kappa3_im"] = set["kappa2_re"], -set["kappa2_im"]
		for _, n := range []int{201, 10_000} {
			fits := make([]*model.Result, runs)
			for run := range fits {
				fits[run] = s.Whole(trial.Series{Values: trial.Simulate(s.Spec, set, n, uint64(run))})
			}
			for _, table := range []string{"noise", "noise_ecf"} {
				row := []string{fmt.Sprintf("%g, %g, %g", set["sigma"], set["rate"], set["jump"]), fmt.Sprint(n), "`" + table + "`", ""}
				for _, name := range []string{"brownian", "jump_rate", "jump_size"} {
					var found []float64
					for _, r := range fits {
						if !math.IsNaN(r.Detail(table, "jump_size", "value")) {
							found = append(found, r.Detail(table, name, "value"))
						}
					}
					slices.Sort(found)
					row[3] = fmt.Sprintf("%d/%d", len(found), runs)
					row = append(row, fmt.Sprintf("%.2f (%.2f–%.2f)", found[len(found)/2], found[len(found)/4], found[len(found)*3/4]))
				}
				rows = append(rows, row)
			}
		}
	}
	return rows
}
