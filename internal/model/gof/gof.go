// Package gof tests whether a regression's residuals follow the fitted law, by the
// statistics of Stein, Lopes and Medino (2021), section 5.3.
//
// The paper divides by the standard deviation, which stable noise lacks. Here the
// residuals are in fitted scales. And as a law fitted to the data lies closer to it
// than the true one, p-values come from a parametric bootstrap that refits each
// replicate.
package gof

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
)

// maxWorkers bounds the replicates that are in memory at once.
const maxWorkers = 16

// hypothesis is a family of noise, and its member that best fits the data.
type hypothesis struct {
	name, noise string
	purpose     byte // of its streams of random numbers
	fit         func(w *worker, e *stable.Estimate, rows stable.Rows) bool

	rows     stable.Rows
	form     stable.Form
	estimate stable.Estimate
	lattice  float64 // one of the values that rounding can give
}

// Test returns a table for the fitted stable noise, and one for Gaussian noise.
// It leaves out a table whose fit fails.
func Test(rows stable.Rows, e stable.Estimate, form stable.Form, inference *model.Inference) (tables []model.Detail) {
	fitted := hypothesis{name: "gof", noise: "stable", purpose: 's', fit: fitStable, rows: rows, form: form, estimate: e}
	nearest := math.Inf(1)
	for i, y := range rows.Y {
		if size := math.Abs(e.Residual(rows, i)); size < nearest {
			fitted.lattice, nearest = y, size
		}
	}
	tables = fitted.test(tables, inference)

	gaussian := fitted
	gaussian.name, gaussian.noise, gaussian.purpose, gaussian.fit = "gof_gaussian", "Gaussian", 'n', fitGaussian
	// Least squares cannot allow for clipped values.
	if !form.Clip.Any() && fitGaussian(&worker{hypothesis: &gaussian}, &gaussian.estimate, rows) {
		tables = gaussian.test(tables, inference)
	}
	return tables
}

// test appends the hypothesis's table. Each replicate has its own stream of
// random numbers, so the result does not depend on the number of processors.
func (h *hypothesis) test(tables []model.Detail, inference *model.Inference) []model.Detail {
	observed := (&worker{hypothesis: h}).measure(&h.estimate, h.rows, inference.Rand(h.purpose, 0))
	var started, fitted atomic.Int64
	var exceeded [len(observed)]atomic.Int64
	var running sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), maxWorkers) {
		running.Go(func() {
			w := &worker{hypothesis: h}
			for i := int(started.Add(1)); i <= inference.Replicates; i = int(started.Add(1)) {
				replicate, ok := w.replicate(inference.Rand(h.purpose, i))
				if inference.Report("replicates of "+h.noise+" noise", i, inference.Replicates); !ok {
					continue
				}
				fitted.Add(1)
				for k, statistic := range replicate {
					if statistic >= observed[k] {
						exceeded[k].Add(1)
					}
				}
			}
		})
	}
	running.Wait()
	if 2*int(fitted.Load()) < inference.Replicates {
		return tables
	}
	table := model.Detail{
		Name: h.name, Columns: []string{"statistic", "p_value"},
		Title: fmt.Sprintf("goodness of fit of %s noise, from %d replicates: a small p-value rejects it", h.noise, fitted.Load()),
	}
	for k, name := range statisticNames() {
		p := float64(exceeded[k].Load()+1) / float64(fitted.Load()+1)
		if math.IsNaN(observed[k]) {
			p = math.NaN()
		}
		table.Rows = append(table.Rows, model.DetailRow{Name: name, Values: []float64{observed[k], p}})
	}
	return append(tables, table)
}

// worker has the memory for one replicate at a time.
type worker struct {
	*hypothesis
	summary         stable.Summary
	law             stable.Distribution
	y, lower, upper []float64
}

// replicate keeps the regressors as they were, draws new noise, rounds as the
// data was rounded, and refits.
func (w *worker) replicate(rng *rand.Rand) (statistics, bool) {
	e, rows, rounding := w.estimate, w.rows, w.form.Rounding
	w.y = slices.Grow(w.y[:0], len(rows.Y))
	noise := stable.Law{Alpha: e.Alpha, Beta: e.Beta, Scale: e.Scale}
	lost := 0.0 // to the last rounding, which a difference of rounded values gets back
	for i := range rows.Y {
		q, r := regressors(rows, i, e.Pivot)
		y := e.Location*q + e.Slope*r
		if e.Alpha == stable.MaxAlpha {
			y += math.Sqrt2 * e.Scale * rng.NormFloat64()
		} else {
			y += noise.Rand(rng)
		}
		if rounding.Step > 0 {
			exact := y + lost
			if y = w.lattice + rounding.Step*math.Round((exact-w.lattice)/rounding.Step); rounding.Twice {
				lost = exact - y
			}
		}
		if side := w.form.Clip.Side(y); side != 0 {
			y = w.form.Clip.Edge(side, 0)
		}
		w.y = append(w.y, y)
	}
	if rows.Y = w.y; !w.fit(w, &e, rows) {
		return statistics{}, false
	}
	return w.measure(&e, rows, rng), true
}

func regressors(rows stable.Rows, i int, pivot float64) (q, r float64) {
	if q = 1; rows.Q != nil {
		q = rows.Q[i]
	}
	if rows.R != nil {
		r = rows.R[i] - pivot*q
	}
	return q, r
}

func fitStable(w *worker, e *stable.Estimate, rows stable.Rows) bool {
	return w.summary.Fit(e, rows, w.form) == nil
}

// fitGaussian corrects e by least squares, and takes the variance of the
// rounding out of the scale.
func fitGaussian(w *worker, e *stable.Estimate, rows stable.Rows) bool {
	var qq, qr, rr, zq, zr, zz float64
	for i := range rows.Y {
		q, r := regressors(rows, i, e.Pivot)
		z := e.Residual(rows, i)
		r /= e.Scale
		qq, qr, rr, zq, zr, zz = qq+q*q, qr+q*r, rr+r*r, zq+z*q, zr+z*r, zz+z*z
	}
	slope := 0.0
	if rows.R != nil {
		slope = (zr - zq*qr/qq) / (rr - qr*qr/qq)
	}
	level := (zq - slope*qr) / qq
	variance, step := (zz-level*zq-slope*zr)/float64(len(rows.Y)), w.form.Rounding.Step/e.Scale
	rounding := step * step / 12
	if w.form.Rounding.Twice {
		rounding *= 2
	}
	scale := math.Sqrt(max(variance-rounding, variance/100) / 2)
	e.Slope += slope
	e.Law = stable.Law{Alpha: stable.MaxAlpha, Scale: scale * e.Scale, Location: e.Location + level*e.Scale}
	return e.Validate() == nil
}
