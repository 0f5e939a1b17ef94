package view

import (
	"math"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/web/history"
)

// windowBuckets is somewhat over the width of a plot, in pixels.
const windowBuckets = 2048

// Trace is a [history.Envelope], in columns.
type Trace struct {
	Places
	Start int64   `json:"start"`
	Min   Numbers `json:"min"`
	Max   Numbers `json:"max"`
}

// Places are points along a series.
type Places struct {
	Seq  []int64   `json:"seq"`
	Time []float64 `json:"time,omitempty"` // in Unix milliseconds
}

func (p *Places) add(seq, at int64, timed bool) {
	if p.Seq = append(p.Seq, seq); timed {
		p.Time = append(p.Time, millis(at))
	}
}

func newTrace(e history.Envelope, timed bool) Trace {
	t := Trace{Places: Places{Seq: []int64{}}, Start: e.Start}
	for _, b := range e.Buckets {
		t.add(b.Seq, b.Time, timed)
		t.Min, t.Max = append(t.Min, b.Min), append(t.Max, b.Max)
	}
	return t
}

// Present is what a page needs of a series' present state. It shares no memory
// with the engine, which can go on while the page is made.
type Present struct {
	timed      bool
	have, need int
	estimate   *engine.Estimate // nil before the first
	window     history.Envelope
	values     []float64 // the window's, or an even selection of them
	step       float64   // the usual time between samples

	lead int // the index of the model that leads the page

	learns    bool
	baselines map[string]history.Baseline // by names such as "level.rms"
	season    []float64
	spectra   func() *model.Spectra // nil unless a model draws them
}

// Capture takes the present state of a series, on its engine's goroutine. It copies at most
// maxValues samples.
func Capture(watch *history.Watch, s *engine.Series, maxValues int) *Present {
	now := &Present{timed: s.Timed(), step: 1, lead: watch.Lead, learns: s.Learns(), season: s.Season()}
	now.have, now.need = s.Progress()
	if e := s.Latest(); e != nil {
		now.estimate, now.baselines = e.Clone(), history.Baselines(s, watch.Specs)
	}
	w := s.Window()
	all := w.Range()
	if all.Len() == 0 {
		return now
	}
	values := w.Values(all)
	stride := (len(values)-1)/maxValues + 1
	now.values = make([]float64, 0, len(values)/stride+1)
	for i := 0; i < len(values); i += stride {
		now.values = append(now.values, values[i])
	}
	if now.timed || watch.DT > 0 {
		now.step, _ = new(model.Pace).Step(&model.Input{Window: w, DT: watch.DT})
	}
	for _, spec := range watch.Specs {
		if spec.Page.Spectra != nil {
			now.spectra = spec.Page.Spectra(w, watch.DT, resultOf(now.estimate, spec))
		}
	}
	now.window.Add(w, all, history.ClockOffset(w, now.estimate), windowBuckets)
	return now
}

// LeadWithBest has the model with the lowest AIC lead the page, if the usual one has a higher.
func (now *Present) LeadWithBest(w *history.Watch) {
	if now.estimate == nil {
		return
	}
	aic := func(i int) float64 {
		if fit := now.estimate.Model(w.Specs[i].Name); fit != nil && fit.Status != "" {
			return fit.AIC
		}
		return math.NaN()
	}
	for i := range w.Specs {
		if aic(i) < aic(now.lead) {
			now.lead = i
		}
	}
}
