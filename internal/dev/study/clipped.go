package main

import (
	"fmt"
	"io"
	"math"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/stablelaw"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

// clippedCase is a stable sample of scale 1, read by a sensor with a range and a step.
type clippedCase struct {
	alpha, beta float64
	low, high   float64 // infinite where there is no limit
	tick        float64
}

// clippedTrial also returns the share of the values that were clipped.
func clippedTrial(c clippedCase, windows int, seed uint64) (scores map[string]*trial.Score, clipped float64) {
	s, truth := trial.Standard(stablelaw.Spec()), model.Settings{"alpha": c.alpha, "beta": c.beta, "scale": 1, "location": 0}
	if !math.IsInf(c.low, 0) {
		s.Input.Clip.Low, s.Input.Clip.HasLow = c.low, true
	}
	if !math.IsInf(c.high, 0) {
		s.Input.Clip.High, s.Input.Clip.HasHigh = c.high, true
	}
	values := trial.Simulate(s.Spec, truth, windows*s.Window, seed)
	for i, v := range values {
		if c.tick > 0 {
			v = c.tick * math.Round(v/c.tick)
		}
		values[i] = min(max(v, c.low), c.high)
		clipped += float64(count(s.Input.Clip.Side(v) != 0)) / float64(len(values))
	}
	return scoreWindows(s, trial.Series{Values: values}, truth), clipped
}

func clippedStudy(w io.Writer) error {
	open := math.Inf(1)
	rows := [][]string{{"α", "β", "range", "tick", "clipped", "mean α", "RMSE of α", "α covered", "scale", "location"}}
	for seed, c := range []clippedCase{
		{1.5, 0, -10, 10, 0}, {1.5, 0, -4, 4, 0}, {1.5, 0, -2, 2, 0}, {1.5, 0, -4, 4, 0.5}, {1.5, 0.5, -open, 3, 0},
		{0.8, 0, -4, 4, 0}, {1.9, 0, -4, 4, 0}, {2, 0, -3, 3, 0}, {1.7, 0, -0.5, open, 0},
	} {
		scores, clipped := clippedTrial(c, 400, uint64(seed))
		a := scores["alpha"]
		rows = append(rows, append([]string{
			fmt.Sprint(c.alpha), fmt.Sprint(c.beta), fmt.Sprintf("%g to %g", c.low, c.high), fmt.Sprint(c.tick),
			fmt.Sprintf("%.0f%%", 100*clipped), fmt.Sprintf("%.3f", c.alpha+a.Bias()), fmt.Sprintf("%.3f", a.RMSE()),
		}, coverageCells(scores, "alpha", "scale", "location")...))
	}
	printTable(w, rows)
	return nil
}
