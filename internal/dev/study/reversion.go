package main

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/ou"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

// reversionCase is an AR(1) with stable noise of scale 1, and what lies on top of it.
type reversionCase struct {
	phi, alpha float64
	n          int
	noise      float64 // scale of Gaussian noise of measurement
	spikes     float64 // share of the samples that are 30 to 100 scales off, either way
}

func (c reversionCase) simulate(rng *rand.Rand) []float64 {
	law, values := stable.Law{Alpha: c.alpha, Scale: 1}, make([]float64, c.n)
	x := 0.0
	if c.phi < 1 {
		x = law.Rand(rng) / math.Pow(1-math.Pow(c.phi, c.alpha), 1/c.alpha)
	}
	for i := range values {
		x = c.phi*x + law.Rand(rng)
		values[i] = x + c.noise*math.Sqrt2*rng.NormFloat64()
		if rng.Float64() < c.spikes {
			values[i] += math.Copysign(30+70*rng.Float64(), rng.NormFloat64())
		}
	}
	return values
}

// reversionScore counts the runs that are ok, that are ok with a half-life within a
// factor of 1.5, and that allowed for noise on top.
type reversionScore struct {
	ok, near, corrected int
	phi, alpha, scale   trial.Score
}

func reversionTrial(c reversionCase, runs int, seed uint64) (score reversionScore) {
	s, rng := trial.Standard(ou.Spec()), rand.New(rand.NewPCG(seed, 9))
	for range runs {
		r := s.Whole(trial.Series{Values: c.simulate(rng)})
		halfLife, _ := r.Get("half_life")
		_, corrected := r.Get("noise_share")
		ratio := halfLife.Value * -math.Log2(c.phi)
		score.ok += count(r.Status == model.OK)
		score.near += count(r.Status == model.OK && ratio > 1/1.5 && ratio < 1.5)
		score.corrected += count(corrected)
		score.phi.Add(r, "phi", c.phi)
		score.alpha.Add(r, "alpha", c.alpha)
		score.scale.Add(r, "scale", 1)
	}
	return score
}

// roundedReversion counts the runs that are ok, when the values are rounded to a tick.
func roundedReversion(c reversionCase, tick float64, runs int, seed uint64) (ok int) {
	s, rng := trial.Standard(ou.Spec()), rand.New(rand.NewPCG(seed, 12))
	for range runs {
		values := c.simulate(rng)
		for i, v := range values {
			values[i] = tick * math.Round(v/tick)
		}
		ok += count(s.Whole(trial.Series{Values: values}).Status == model.OK)
	}
	return ok
}

// hedgedTrial counts the runs that are ok, on the spread of two independent walks at
// the least-squares ratio of the same samples, which is the one that misleads most.
func hedgedTrial(alpha float64, runs int, seed uint64) (ok int) {
	s, rng := trial.Standard(ou.Spec()), rand.New(rand.NewPCG(seed, 10))
	s.Input.Hedged = true
	walk := reversionCase{phi: 1, alpha: alpha, n: s.Window}
	for range runs {
		a, b := walk.simulate(rng), walk.simulate(rng)
		_, ratio := stat.LinearRegression(b, a, nil, false)
		floats.AddScaled(a, -ratio, b)
		ok += count(s.Whole(trial.Series{Values: a}).Status == model.OK)
	}
	return ok
}

func reversionStudy(w io.Writer) error {
	const runs = 1000
	rows := [][]string{{"α", "walk, n = 100", "500", "2,000", "with noise of 2", "with 10% spikes", "in ticks of 3", "hedged", "φ = 0.97", "φ = 0.99"}}
	for seed, alpha := range []float64{1.3, 1.6, 1.9, 2} {
		ok := func(c reversionCase) string {
			c.alpha = alpha
			return share(reversionTrial(c, runs, uint64(seed)).ok, runs)
		}
		rows = append(rows, []string{
			fmt.Sprint(alpha), ok(reversionCase{phi: 1, n: 100}), ok(reversionCase{phi: 1, n: 500}), ok(reversionCase{phi: 1, n: 2000}),
			ok(reversionCase{phi: 1, n: 2000, noise: 2}), ok(reversionCase{phi: 1, n: 2000, spikes: 0.1}),
			share(roundedReversion(reversionCase{phi: 1, alpha: alpha, n: 2000}, 3, runs, uint64(seed)), runs),
			share(hedgedTrial(alpha, runs, uint64(seed)), runs),
			ok(reversionCase{phi: 0.97, n: 2000}), ok(reversionCase{phi: 0.99, n: 2000}),
		})
	}
	printTable(w, rows)

	rows = [][]string{{"φ", "α", "n", "noise", "spikes", "corrected", "`ok`, and within a factor of 1.5", "φ covered", "α", "scale"}}
	for seed, c := range []reversionCase{
		{0.95, 2, 2000, 0, 0}, {0.95, 1.3, 2000, 0, 0},
		{0.95, 1.7, 2000, 0.4, 0}, {0.95, 1.7, 2000, 1, 0}, {0.95, 1.7, 2000, 5, 0}, {0.95, 1.3, 2000, 2, 0},
		{0.98, 2, 2000, 2.5, 0}, {0.98, 2, 6000, 2.5, 0}, {0.7, 1.7, 2000, 1, 0},
		{0.95, 1.7, 2000, 0, 0.01}, {0.95, 1.7, 2000, 0, 0.1}, {0.95, 2, 2000, 0, 0.2}, {0.7, 1.7, 2000, 0, 0.1},
		{0.98, 2, 2000, 0, 0.1}, {0.95, 1.7, 2000, 2, 0.05},
	} {
		s := reversionTrial(c, runs, uint64(seed))
		row := []string{fmt.Sprint(c.phi), fmt.Sprint(c.alpha), fmt.Sprint(c.n), fmt.Sprint(c.noise), fmt.Sprint(c.spikes), share(s.corrected, runs), share(s.near, runs)}
		for _, score := range []trial.Score{s.phi, s.alpha, s.scale} {
			row = append(row, fmt.Sprintf("%.0f%%", 100*score.Coverage()))
		}
		rows = append(rows, row)
	}
	printTable(w, rows)
	return nil
}
