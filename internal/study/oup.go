package main

import (
	"fmt"
	"io"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/oup"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

// oupStudy repeats the example of Arratia et al., whose slides fit one series of 300.
func oupStudy(w io.Writer) error {
	const runs = 200
	setup, truth := trial.Standard(oup.Spec(3)), model.Settings{}
	for _, s := range setup.Spec.Settings {
		truth[s.Name] = s.Default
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
	return nil
}
