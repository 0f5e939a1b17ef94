// Package backtest scores the forecasts that an engine has published against what came
// next, beside the forecasts of three usual methods.
package backtest

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/maths/clock"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/registry"
	"github.com/ouwatch/ouwatch/rolling"
)

// Recorder keeps each series' samples, and the forecasts that stood before each.
type Recorder struct {
	Series []*Series // in the order in which they began
	Pages  []alerts.Alert

	cfg    engine.Config
	byName map[string]*Series
}

// Series is the record of one series. Its lists have an entry for each sample.
type Series struct {
	Name    string
	Timed   bool
	Times   []int64
	Values  []float64
	Breaks  []bool // the sample spans a night or a halt
	horizon rolling.Extent
	step    float64

	forecasts []*forecast
	bands     []*band
}

// forecast is the record of one quantile, and of its shortfall if it has one. NaN is none.
type forecast struct {
	model.Quantile
	model              string
	latest             [2]float32
	quantile, expected []float32
}

// NewRecorder returns the recorder of an engine that has a valid config.
func NewRecorder(cfg engine.Config) *Recorder {
	return &Recorder{cfg: cfg, byName: map[string]*Series{}}
}

// Observe adds the recorder to an engine's sink.
func (r *Recorder) Observe(sink engine.Sink) engine.Sink {
	next := sink
	sink.Sample = func(s *engine.Series, seq int64, p rolling.Point) {
		if r.series(s).add(p); next.Sample != nil {
			next.Sample(s, seq, p)
		}
	}
	sink.Estimate = func(e *engine.Estimate) {
		if r.byName[e.Series].note(e); next.Estimate != nil {
			next.Estimate(e)
		}
	}
	sink.Alert = func(a alerts.Alert) {
		if a.Severity != alerts.Info && a.State != alerts.Resolved {
			r.Pages = append(r.Pages, a)
		}
		if next.Alert != nil {
			next.Alert(a)
		}
	}
	return sink
}

func (r *Recorder) series(of *engine.Series) *Series {
	if s := r.byName[of.Name()]; s != nil {
		return s
	}
	cfg, _ := r.cfg.For(of.Name())
	s := &Series{Name: of.Name(), Timed: of.Timed(), horizon: cfg.Horizon}
	none := float32(math.NaN())
	for _, spec := range registry.All() {
		if spec.HasBand() && slices.Contains(cfg.Models, spec.Name) && s.horizon != (rolling.Extent{}) {
			s.bands = append(s.bands, &band{model: spec.Name})
		}
		for _, q := range spec.Quantiles {
			if slices.Contains(cfg.Models, spec.Name) && (!q.OverHorizon || s.horizon != rolling.Extent{}) {
				s.forecasts = append(s.forecasts, &forecast{Quantile: q, model: spec.Name, latest: [2]float32{none, none}})
			}
		}
	}
	r.byName[s.Name], r.Series = s, append(r.Series, s)
	return s
}

func (s *Series) add(p rolling.Point) {
	isBreak := false
	if n := len(s.Times); n > 0 && p.Clock > s.Times[n-1] {
		elapsed := float64(p.Clock - s.Times[n-1])
		isBreak, s.step = s.step > 0 && clock.Break.Is(elapsed, s.step), clock.OfBars.Learn(s.step, elapsed)
	}
	s.Times, s.Values, s.Breaks = append(s.Times, p.Clock), append(s.Values, p.Value), append(s.Breaks, isBreak)
	for _, f := range s.forecasts {
		if f.quantile = append(f.quantile, f.latest[0]); f.Shortfall != "" {
			f.expected = append(f.expected, f.latest[1])
		}
	}
}

// note takes an estimate, whose forecasts stand until there is another.
func (s *Series) note(e *engine.Estimate) {
	for _, b := range s.bands {
		b.note(e, len(s.Values)-1)
	}
	for _, f := range s.forecasts {
		for i, name := range [...]string{f.Param, f.Shortfall} {
			if p, ok := e.Model(f.model).Param(name); ok {
				f.latest[i] = float32(p.Value)
			}
		}
	}
}

// sums returns, for each sample, the sum from it to the end of the horizon that began
// just before it, and the number of samples in that. The last ones have none.
func (s *Series) sums() (sums []float64, lengths []int) {
	total := make([]float64, len(s.Values)+1)
	floats.CumSum(total[1:], s.Values)
	end := 0
	for i := range s.Values {
		if end = max(end, i+max(s.horizon.Samples, 1)-1); s.horizon.Duration > 0 {
			for end < len(s.Times) && s.Times[end]-s.Times[max(i-1, 0)] < int64(s.horizon.Duration) {
				end++
			}
		}
		if end >= len(s.Values) {
			break
		}
		sums, lengths = append(sums, total[end+1]-total[i]), append(lengths, end+1-i)
	}
	return sums, lengths
}
