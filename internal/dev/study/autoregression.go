package main

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/cosine"
	"github.com/ouwatch/ouwatch/internal/model/ou"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

// kruczekTable is Table 6 of Kruczek et al.: the mean squared error of φ, for α
// from alpha to alpha+0.2.
var kruczekTable = []struct{ alpha, floc, whittle, covariation float64 }{
	{1.1, 0.0057, 0.0004, 0.0240}, {1.3, 0.0019, 0.0006, 0.0102}, {1.5, 0.0008, 0.0005, 0.0037}, {1.7, 0.0009, 0.0006, 0.0024},
}

// kruczekTrial scores φ at the end of paths that have slid through a window of
// 1,000, with φ uniform on (−1, 1).
func kruczekTrial(alpha float64, method string, runs int, seed uint64) (score trial.Score) {
	s, rng := trial.Standard(ou.Spec()), rand.New(rand.NewPCG(seed, 2))
	s.Method, s.Window = method, 1000
	for range runs {
		set := model.Settings{"alpha": alpha + 0.2*rng.Float64(), "phi": 2*rng.Float64() - 1}
		s.Roll(trial.Series{Values: trial.Simulate(s.Spec, set, 1500, rng.Uint64())}, func(in *model.Input, r *model.Result) {
			if in.Window.Range().To == 1500 {
				score.Add(r, "phi", set["phi"])
			}
		})
	}
	return score
}

// recomputed gives the least and the greatest mean squared error in ten of the paper's
// experiments, of 1,000 runs each. It uses the bare formula Σ x[t]·x[t−1]^⟨b⟩ / Σ |x[t−1]|^(1+b).
func recomputed(alpha, b float64) string {
	const n, runs = 1000, 1000
	rng, errors := rand.New(rand.NewPCG(0, 13)), make([]float64, 10)
	for run := range runs * len(errors) {
		law, phi := stable.Law{Alpha: alpha + 0.2*rng.Float64(), Scale: 1}, 2*rng.Float64()-1
		var x, above, below float64
		for range n {
			next, weight := phi*x+law.Rand(rng), math.Copysign(math.Pow(math.Abs(x), b), x)
			x, above, below = next, above+next*weight, below+x*weight
		}
		miss := above/below - phi
		errors[run/runs] += miss * miss / runs
	}
	return fmt.Sprintf("%.5f–%.5f", slices.Min(errors), slices.Max(errors))
}

// irregularTrial samples the process with θ = 0.5 exactly, at exponential steps
// of the given mean in seconds. The noise has scale 1 over the mean step.
func irregularTrial(alpha, meanStep float64, windows int, seed uint64) map[string]*trial.Score {
	const theta, mean = 0.5, 10
	s, rng := trial.Standard(ou.Spec()), rand.New(rand.NewPCG(seed, 3))
	var series trial.Series
	var x, at float64
	scaleOver := func(step float64) float64 {
		return math.Pow(math.Expm1(-alpha*theta*step)/math.Expm1(-alpha*theta*meanStep), 1/alpha)
	}
	for range windows * s.Window {
		step := meanStep * rng.ExpFloat64()
		x, at = x*math.Exp(-theta*step)+stable.Law{Alpha: alpha, Scale: scaleOver(step)}.Rand(rng), at+step
		series.Values, series.Times = append(series.Values, mean+x), append(series.Times, int64(at*1e9))
	}
	// The scale is given for each window's own usual step, which φ and θ tell.
	return scoreWindowsBy(s, series, func(r *model.Result) model.Settings {
		phi, _ := r.Get("phi")
		rate, _ := r.Get("theta")
		return model.Settings{"theta": theta, "mean": mean, "alpha": alpha, "scale": scaleOver(-math.Log(phi.Value) / rate.Value)}
	})
}

func ouStudy(w io.Writer) error {
	rows := [][]string{{"α", "`ml`", "`whittle`", "`floc`", "`covariation`", "Whittle, recomputed", "covariation, recomputed"}}
	for i, paper := range kruczekTable {
		row := []string{fmt.Sprintf("%.1f–%.1f", paper.alpha, paper.alpha+0.2)}
		for _, m := range []struct {
			method string
			paper  any
		}{{"ml", "–"}, {"whittle", paper.whittle}, {"floc", paper.floc}, {"covariation", paper.covariation}} {
			score := kruczekTrial(paper.alpha, m.method, 4000, uint64(i))
			row = append(row, fmt.Sprintf("%.5f (%v), %.1f%%", score.RMSE()*score.RMSE(), m.paper, 100*score.Coverage()))
		}
		rows = append(rows, append(row, recomputed(paper.alpha, 1), recomputed(paper.alpha, 0)))
	}
	printTable(w, rows)

	rows = [][]string{{"α", "mean step", "mean θ", "RMSE of θ", "θ covered", "mean", "α", "scale"}}
	for _, alpha := range []float64{1.3, 1.8} {
		for _, step := range []float64{0.1, 2} {
			scores := irregularTrial(alpha, step, 1000, uint64(len(rows)))
			theta := scores["theta"]
			rows = append(rows, append([]string{fmt.Sprint(alpha), fmt.Sprint(step), fmt.Sprintf("%.4f", 0.5+theta.Bias()), fmt.Sprintf("%.4f", theta.RMSE())},
				coverageCells(scores, "theta", "mean", "alpha", "scale")...))
		}
	}
	printTable(w, rows)
	return nil
}

// steinRow is one block of Table 5.1 of Stein et al.: the true α, scale and
// frequency, and the standard errors of their estimates.
type steinRow struct{ truth, se [3]float64 }

var (
	steinNames = [3]string{"alpha", "scale", "frequency"}
	steinTable = []steinRow{
		{[3]float64{1.1, 1.5824, 1}, [3]float64{0.0410, 0.0679, 0.0001}},
		{[3]float64{1.1, 1.0452, 2}, [3]float64{0.0436, 0.0476, 0.0001}},
		{[3]float64{1.5, 1.3450, 1}, [3]float64{0.0383, 0.0337, 0.0003}},
		{[3]float64{1.5, 0.9467, 2}, [3]float64{0.0406, 0.0392, 0.0003}},
		{[3]float64{2, 1.2061, 1}, [3]float64{0.0015, 0.0194, 0.0007}},
		{[3]float64{2, 0.9004, 2}, [3]float64{0.0005, 0.0144, 0.0007}},
	}
)

// steinTrial scores the estimates at the end of paths of 2,000 samples, refitted
// at every hop on the way. It also returns the share whose status is ok.
func steinTrial(row steinRow, runs int, seed uint64) (scores [3]trial.Score, ok float64) {
	s, rng, set := trial.Standard(cosine.Spec()), rand.New(rand.NewPCG(seed, 4)), model.Settings{}
	for i, name := range steinNames {
		set[name] = row.truth[i]
	}
	for range runs {
		s.Roll(trial.Series{Values: trial.Simulate(s.Spec, set, s.Window, rng.Uint64())}, func(_ *model.Input, r *model.Result) {
			for i, name := range steinNames {
				scores[i].Add(r, name, row.truth[i])
			}
			if r.Status == model.OK {
				ok += 1 / float64(runs)
			}
		})
	}
	return scores, ok
}

func cosineStudy(w io.Writer) error {
	rows := [][]string{{"α", "a", "s.e. of α (paper)", "of the scale (paper)", "of a (paper)", "a covered", "status `ok`"}}
	for seed, row := range steinTable {
		scores, ok := steinTrial(row, 2000, uint64(seed))
		cells := []string{fmt.Sprint(row.truth[0]), fmt.Sprint(row.truth[2])}
		for i, digits := range []int{4, 4, 5} {
			cells = append(cells, fmt.Sprintf("%.*f (%.4f)", digits, scores[i].SD(), row.se[i]))
		}
		rows = append(rows, append(cells, fmt.Sprintf("%.1f%%", 100*scores[2].Coverage()), fmt.Sprintf("%.1f%%", 100*ok)))
	}
	printTable(w, rows)
	return nil
}
