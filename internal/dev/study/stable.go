package main

import (
	"fmt"
	"io"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/ou"
	"github.com/ouwatch/ouwatch/internal/model/stablelaw"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

// scoreWindows slides along a series, refitting at every hop, and scores the
// estimates of the windows that do not overlap.
func scoreWindows(s trial.Setup, series trial.Series, truth model.Settings) map[string]*trial.Score {
	return scoreWindowsBy(s, series, func(*model.Result) model.Settings { return truth })
}

// scoreWindowsBy is scoreWindows for a truth that differs between windows.
func scoreWindowsBy(s trial.Setup, series trial.Series, truth func(*model.Result) model.Settings) map[string]*trial.Score {
	scores := map[string]*trial.Score{}
	s.Roll(series, func(in *model.Input, r *model.Result) {
		if in.Window.Range().From%int64(s.Window) == 0 {
			for name, value := range truth(r) {
				if scores[name] == nil {
					scores[name] = new(trial.Score)
				}
				scores[name].Add(r, name, value)
			}
		}
	})
	return scores
}

func coverageCells(scores map[string]*trial.Score, names ...string) (cells []string) {
	for _, name := range names {
		if s := scores[name]; s == nil || s.Runs < s.Missing {
			cells = append(cells, "–")
		} else {
			cells = append(cells, fmt.Sprintf("%.1f%%", 100*s.Coverage()))
		}
	}
	return cells
}

// alphaBound returns the Cramér–Rao bound of α in n samples, from the direct
// density, with scale and location unknown. So is β, except at ±1, where the
// information has no derivative in it and the stricter bound for a known β serves.
func alphaBound(law stable.Law, n int) float64 {
	const h, du = 1e-4, 0.02
	moves := []func(l *stable.Law) *float64{
		func(l *stable.Law) *float64 { return &l.Alpha },
		func(l *stable.Law) *float64 { return &l.Scale },
		func(l *stable.Law) *float64 { return &l.Location },
		func(l *stable.Law) *float64 { return &l.Beta },
	}
	if math.Abs(law.Beta) == 1 {
		moves = moves[:3]
	}
	information, score := mat.NewSymDense(len(moves), nil), mat.NewVecDense(len(moves), nil)
	for u := -3.6; u < 3.6; u += du {
		x := math.Sinh(math.Sinh(u))
		mass := law.PDF(x) * math.Cosh(math.Sinh(u)) * math.Cosh(u) * du
		if mass < 1e-13 {
			continue
		}
		for i, move := range moves {
			up, down := law, law
			*move(&up) += h
			*move(&down) -= h
			score.SetVec(i, (up.LogPDF(x)-down.LogPDF(x))/(2*h))
		}
		information.SymRankOne(information, mass*float64(n), score)
	}
	var covariance mat.Dense
	if covariance.Inverse(information) != nil {
		return math.NaN()
	}
	return math.Sqrt(covariance.At(0, 0))
}

func independentTrial(alpha, beta float64, windows int, seed uint64) map[string]*trial.Score {
	s, truth := trial.Standard(stablelaw.Spec()), model.Settings{"alpha": alpha, "beta": beta, "scale": 1, "location": 0}
	return scoreWindows(s, trial.Series{Values: trial.Simulate(s.Spec, truth, windows*s.Window, seed)}, truth)
}

func correlatedTrial(alpha float64, windows int, seed uint64) map[string]*trial.Score {
	const phi = 0.9
	s := trial.Standard(stablelaw.Spec())
	values := trial.Simulate(ou.Spec(), model.Settings{"phi": phi, "alpha": alpha}, windows*s.Window, seed)
	truth := model.Settings{"alpha": alpha, "beta": 0, "scale": math.Pow(1-math.Pow(phi, alpha), -1/alpha), "location": 0}
	return scoreWindows(s, trial.Series{Values: values}, truth)
}

// roundedTrial fits the changes of a random walk with α = 1.7 and scale 1, read
// to the nearest tick. It also returns the share of them that are zero.
func roundedTrial(tick, told float64, windows int, seed uint64) (map[string]*trial.Score, float64) {
	s, truth := trial.Standard(stablelaw.Spec()), model.Settings{"alpha": 1.7, "scale": 1}
	s.Input = model.Input{Tick: told, Differenced: true}
	values := trial.Simulate(s.Spec, truth, windows*s.Window, seed)
	var level, zeros float64
	for i, step := range values {
		values[i] = tick * (math.Round((level+step)/tick) - math.Round(level/tick))
		if level += step; values[i] == 0 {
			zeros++
		}
	}
	return scoreWindows(s, trial.Series{Values: values}, truth), zeros / float64(len(values))
}

func efficiencyStudy(w io.Writer) error {
	rows := [][]string{{"α", "β", "bias of α", "RMSE of α", "bound", "ratio", "α covered", "β", "scale", "location"}}
	for _, alpha := range []float64{0.8, 1.1, 1.5, 1.8, 1.95} {
		for _, beta := range []float64{0, 0.5, 1, -1} {
			if alpha > 1.9 && beta != 0 {
				continue
			}
			scores := independentTrial(alpha, beta, 2000, uint64(len(rows)))
			a, bound := scores["alpha"], alphaBound(stable.Law{Alpha: alpha, Beta: beta, Scale: 1}, 2000)
			rows = append(rows, append([]string{
				fmt.Sprint(alpha), fmt.Sprint(beta), fmt.Sprintf("%+.4f", a.Bias()), fmt.Sprintf("%.4f", a.RMSE()),
				fmt.Sprintf("%.4f", bound), fmt.Sprintf("%.2f", a.RMSE()/bound),
			}, coverageCells(scores, "alpha", "beta", "scale", "location")...))
		}
	}
	printTable(w, rows)
	return nil
}

func correlatedStudy(w io.Writer) error {
	rows := [][]string{{"α", "RMSE of α", "α covered", "β", "scale", "location"}}
	for _, alpha := range []float64{0.8, 1.1, 1.5, 1.8, 2} {
		scores := correlatedTrial(alpha, 2000, uint64(len(rows)))
		rows = append(rows, append([]string{fmt.Sprint(alpha), fmt.Sprintf("%.3f", scores["alpha"].RMSE())},
			coverageCells(scores, "alpha", "beta", "scale", "location")...))
	}
	printTable(w, rows)
	return nil
}

func roundedStudy(w io.Writer) error {
	rows := [][]string{{"tick, in scales", "zeros", "mean α", "RMSE of α", "α covered", "scale", "mean α with `tick = 0`"}}
	for _, tick := range []float64{0.25, 1, 2.5, 5} {
		scores, zeros := roundedTrial(tick, model.DetectTick, 500, uint64(len(rows)))
		blind, _ := roundedTrial(tick, 0, 20, uint64(len(rows)))
		blindCell := "no fit"
		if a := blind["alpha"]; a.Runs > a.Missing {
			blindCell = fmt.Sprintf("%.2f", 1.7+a.Bias())
		}
		a := scores["alpha"]
		row := []string{fmt.Sprint(tick), fmt.Sprintf("%.0f%%", 100*zeros), fmt.Sprintf("%.3f", 1.7+a.Bias()), fmt.Sprintf("%.3f", a.RMSE())}
		rows = append(rows, append(append(row, coverageCells(scores, "alpha", "scale")...), blindCell))
	}
	printTable(w, rows)
	return nil
}
