package gof

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/rolling"
)

// BySimulation gives tests of fit to a model whose simulator takes its fitted parameters.
// The statistics are those behind its status, [model.Result.Portmanteau] and
// [model.Result.Misfit]. Each replicate is a whole simulated series, fitted afresh.
func BySimulation(spec *model.Spec) *model.Spec {
	plain := *spec
	spec.Tested = true
	spec.New = func(o model.Options) model.Estimator {
		if o.Replicates == 0 {
			return plain.New(o)
		}
		return &simulating{plain.New(o), &plain, o}
	}
	return spec
}

type simulating struct {
	model.Estimator
	spec    *model.Spec
	options model.Options
}

func residualStatistics(r *model.Result) [2]float64 { return [...]float64{r.Portmanteau, r.Misfit} }

func (m *simulating) Fit(in *model.Input, out *model.Result) {
	if m.Estimator.Fit(in, out); !in.Whole || len(out.Params) == 0 {
		return
	}
	fitted, set := out.Settings(), model.Settings{}
	for _, s := range m.spec.Settings {
		if value, given := fitted[s.Name]; given {
			set[s.Name] = value
		} else if !math.IsNaN(s.Default) && !m.spec.Optional(s.Name) {
			return // the fit is no whole model
		}
	}
	step, _ := new(model.Pace).Step(in)
	observed, inference := residualStatistics(out), &m.options.Inference
	var started, done atomic.Int64
	var exceeded [len(observed)]atomic.Int64
	var running sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), maxWorkers) {
		running.Go(func() {
			for i := int(started.Add(1)); i <= inference.Replicates; i = int(started.Add(1)) {
				r := m.replicate(set, in.Window.Len(), step, out.Tick, inference.Rand(forSeries, i))
				if inference.Report("replicates of "+m.spec.Name, i, inference.Replicates); len(r.Params) == 0 {
					continue
				}
				done.Add(1)
				for k, statistic := range residualStatistics(&r) {
					if statistic >= observed[k] {
						exceeded[k].Add(1)
					}
				}
			}
		})
	}
	running.Wait()
	table := model.Detail{
		Name: "gof", Columns: []string{"statistic", "p_value"},
		Title: fmt.Sprintf("goodness of fit, from %d simulated series: a small p-value rejects the model", done.Load()),
	}
	for k, name := range [...]string{"portmanteau", "kolmogorov_smirnov"} {
		if observed[k] > 0 {
			p := float64(exceeded[k].Load()+1) / float64(done.Load()+1)
			table.Rows = append(table.Rows, model.DetailRow{Name: name, Values: []float64{observed[k], p}})
		}
	}
	if len(table.Rows) > 0 && 2*int(done.Load()) >= inference.Replicates {
		out.Details = append(out.Details, table)
	}
}

// forSeries is the purpose of the replicates' streams of random numbers.
const forSeries = 'r'

// replicate fits n simulated values, at equal steps and rounded to tick if that is not 0.
func (m *simulating) replicate(set model.Settings, n int, step, tick float64, rng *rand.Rand) (r model.Result) {
	next, err := m.spec.Simulator(set, step, rng)
	if err != nil {
		return r
	}
	w := rolling.NewWindow(rolling.Extent{})
	for range n {
		value := next()
		if tick > 0 {
			value = tick * math.Round(value/tick)
		}
		w.Push(value, 0, false)
	}
	r.Reset()
	options := model.Options{Method: m.options.Method, Inference: model.Inference{Seed: m.options.Seed}}
	m.spec.New(options).Fit(&model.Input{Window: w, DT: step, Tick: tick, Whole: true}, &r)
	return r
}
