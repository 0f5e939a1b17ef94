// Package trial drives a model's estimator as the engine does, for the tests
// and the study.
package trial

import (
	"math"
	"math/rand/v2"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/rolling"
)

// Setup is a model and the way that it is fed.
type Setup struct {
	Spec        *model.Spec
	Method      string // empty for the default
	Inference   model.Inference
	Window, Hop int
	Horizon     int // in samples
	// Input is the template of each fit's input. A DT of 0 is taken as 1 unless
	// the series has times.
	Input model.Input
}

// Series is a list of samples. Times, in nanoseconds, may be nil.
type Series struct {
	Values []float64
	Times  []int64
}

// Standard returns the daemon's default set-up for a model.
func Standard(spec *model.Spec) Setup {
	return Setup{Spec: spec, Window: 2000, Hop: 100, Input: model.Input{Tick: model.DetectTick}}
}

// Estimator returns a new estimator of the set-up's model.
func (s Setup) Estimator() model.Estimator {
	if s.Method == "" {
		s.Method = s.Spec.Methods[0]
	}
	return s.Spec.New(model.Options{Method: s.Method, FLOCB: 0.5, Inference: s.Inference, Horizon: rolling.Extent{Samples: s.Horizon}})
}

// Hops pushes the series through a window, and calls hop at each hop.
func (s Setup) Hops(series Series, hop func(in *model.Input)) {
	in := s.Input
	in.Window = rolling.NewWindow(rolling.Extent{Samples: s.Window})
	if in.DT == 0 && series.Times == nil {
		in.DT = 1
	}
	for i, value := range series.Values {
		var at int64
		if series.Times != nil {
			at = series.Times[i]
		}
		if in.Window.Push(value, at, false); (i+1)%s.Hop == 0 {
			hop(&in)
			in.Window.Release()
		}
	}
	if len(series.Values) == 0 {
		hop(&in)
	}
}

// Roll refits at every hop, and shows visit each result for a full window.
func (s Setup) Roll(series Series, visit func(in *model.Input, r *model.Result)) {
	estimator := s.Estimator()
	var r model.Result
	s.Hops(series, func(in *model.Input) {
		r.Reset()
		if estimator.Fit(in, &r); in.Window.Len() == s.Window {
			visit(in, &r)
		}
	})
}

// Fresh fits the input's window from scratch.
func (s Setup) Fresh(in *model.Input) *model.Result {
	r := new(model.Result)
	r.Reset()
	s.Estimator().Fit(in, r)
	return r
}

// Whole fits a whole series once.
func (s Setup) Whole(series Series) (r *model.Result) {
	s.Window, s.Hop, s.Input.Whole = 0, max(len(series.Values), 1), true
	s.Hops(series, func(in *model.Input) { r = s.Fresh(in) })
	return r
}

// Simulate returns n values of a model, one unit of time apart. It panics on bad
// settings, which are the caller's constants.
func Simulate(spec *model.Spec, set model.Settings, n int, seed uint64) []float64 {
	next, err := spec.Simulator(set, 1, rand.New(rand.NewPCG(seed, 0)))
	if err != nil {
		panic(err)
	}
	values := make([]float64, n)
	for i := range values {
		values[i] = next()
	}
	return values
}

// Gap returns the largest difference between two results' parameters, in the
// second's standard errors, and that parameter's name.
func Gap(got, want *model.Result) (gap float64, name string) {
	for _, w := range want.Params {
		if g, ok := got.Get(w.Name); ok && w.SE > 0 {
			if d := math.Abs(g.Value-w.Value) / w.SE; d > gap {
				gap, name = d, w.Name
			}
		}
	}
	return gap, name
}

// Score gathers the estimates of one parameter against its true value.
type Score struct {
	Runs, Missing, covered int
	errors, squares        float64
}

// Add counts one result.
func (s *Score) Add(r *model.Result, name string, truth float64) {
	v, ok := r.Get(name)
	if !ok {
		s.Missing++
		return
	}
	s.Runs++
	s.errors += v.Value - truth
	s.squares += (v.Value - truth) * (v.Value - truth)
	if !(v.Lo > truth) && !(v.Hi < truth) && !math.IsNaN(v.SE) { // an absent bound is infinite
		s.covered++
	}
}

// Bias returns the mean error.
func (s *Score) Bias() float64 { return s.errors / float64(s.Runs) }

// RMSE returns the root mean squared error.
func (s *Score) RMSE() float64 { return math.Sqrt(s.squares / float64(s.Runs)) }

// SD returns the standard deviation of the estimates.
func (s *Score) SD() float64 { return math.Sqrt(max(0, s.squares/float64(s.Runs)-s.Bias()*s.Bias())) }

// Coverage returns the share of the intervals that held the truth.
func (s *Score) Coverage() float64 { return float64(s.covered) / float64(s.Runs) }
