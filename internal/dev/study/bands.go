package main

import (
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

// bandTrial slides a model along its own simulation, and returns the share of its
// forecasts' bands that held the outcome. The horizons do not overlap.
func bandTrial(fit string, horizon, forecasts int) float64 {
	name, method, _ := strings.Cut(fit, " ")
	s, held := trial.Standard(specOf(name)), 0
	s.Method, s.Horizon, s.Hop = method, horizon, 20
	values := trial.Simulate(s.Spec, nil, s.Window+s.Hop*forecasts, 1)
	s.Roll(trial.Series{Values: values[:len(values)-s.Hop]}, func(in *model.Input, r *model.Result) {
		band, given := r.Get(model.Forecast)
		outcome := values[int(in.Window.Range().To)-1+horizon]
		held += count(given && band.Lo <= outcome && outcome <= band.Hi)
	})
	return float64(held) / float64(forecasts)
}

// returnTrial returns the share of ou's return times by which the series was back at its
// mean. A return in the step that holds the time counts in proportion.
func returnTrial(alpha float64, forecasts int) float64 {
	s, back := trial.Standard(specOf("ou")), 0.0
	s.Horizon, s.Hop = 1, 50
	values := trial.Simulate(s.Spec, model.Settings{"alpha": alpha, "phi": 0.95}, 2*s.Window+s.Hop*forecasts, 2)
	s.Roll(trial.Series{Values: values[:len(values)-s.Window-s.Hop]}, func(in *model.Input, r *model.Result) {
		later, steps := values[in.Window.Range().To-1:], 1
		for later[steps]*later[0] > 0 {
			steps++
		}
		time, _ := r.Get("return_time")
		back += math.Min(math.Max(time.Value-float64(steps)+1, 0), 1)
	})
	return back / float64(forecasts)
}

func bandsStudy(w io.Writer) error {
	rows := [][]string{{"model", "forecasts", "1 step", "10 steps"}}
	for _, c := range []struct {
		fit       string
		forecasts int // fewer where a fit is slow
	}{
		{"ou", 4000}, {"cosine", 4000}, {"gaussian_ou", 4000}, {"ou2", 1000}, {"ou3", 1000},
		{"gamma_ou moments", 2000}, {"ig_ou moments", 2000}, {"ts_ou moments", 2000}, {"nig_ou moments", 2000},
		{"gamma_ou", 1000}, {"ig_ou", 1000}, {"nig_ou", 1000},
	} {
		cell := func(horizon int) string { return fmt.Sprintf("%.1f%%", 100*bandTrial(c.fit, horizon, c.forecasts)) }
		rows = append(rows, []string{"`" + c.fit + "`", fmt.Sprint(c.forecasts), cell(1), cell(10)})
	}
	printTable(w, rows)
	rows = [][]string{{"α", "back at the mean by `return_time`"}}
	for _, alpha := range []float64{1.2, 1.6, 2} {
		rows = append(rows, []string{fmt.Sprint(alpha), percentCell(returnTrial(alpha, 2000))})
	}
	printTable(w, rows)
	return nil
}
