package main

import (
	"fmt"
	"io"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/gammamod"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

func gammaModulatedStudy(w io.Writer) error {
	const n, runs = 1000, 1000
	s := trial.Standard(gammamod.Spec())
	rows := [][]string{{"exponent", "bias", "RMSE", "exponent covered", "drift", "precision", "`ok`", "rules out 0", "rules out −0.5"}}
	for i, exponent := range []float64{-1, -0.9, -0.75, -0.5, -0.25, -0.1, 0} {
		truth := model.Settings{"exponent": exponent, "drift": 0.3, "precision": 4}
		var t tally
		var brownian, student int
		for run := range runs {
			r := s.Whole(trial.Series{Values: trial.Simulate(s.Spec, truth, n, uint64(i*runs+run))})
			t.add(r, truth)
			brownian += count(r.Detail("evidence", "brownian", "e_value") < 0.05)
			student += count(r.Detail("evidence", "student", "e_value") < 0.05)
		}
		score := t.scores["exponent"]
		row := append([]string{fmt.Sprint(exponent), fmt.Sprintf("%.3f", score.Bias()), fmt.Sprintf("%.3f", score.RMSE())},
			coverageCells(t.scores, "exponent", "drift", "precision")...)
		rows = append(rows, append(row, share(t.ok, runs), share(brownian, runs), share(student, runs)))
	}
	printTable(w, rows)
	return nil
}
