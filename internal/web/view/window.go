package view

import (
	"slices"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/maths/spectral"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/spectrum"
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

// Glimpse is what a page needs of a series' present state. It shares no memory
// with the engine, which can go on while the page is made.
type Glimpse struct {
	timed      bool
	have, need int
	estimate   *engine.Estimate // nil before the first
	window     history.Envelope
	values     []float64 // the window's, or an even selection of them
	step       float64   // the usual time between samples

	learns    bool
	baselines map[string]*Baseline // by names such as "level.rms"
	season    []float64
	stretch   []float64 // for the spectrum, if the watch has that model
	rate      float64   // of its samples
}

// Look takes a glimpse of a series, on its engine's goroutine. It copies at most
// maxValues samples.
func Look(cfg engine.Config, s *engine.Series, maxValues int) *Glimpse {
	g := &Glimpse{timed: s.Timed(), step: 1, learns: s.Learns(), season: s.Season()}
	g.have, g.need = s.Progress()
	if e := s.Latest(); e != nil {
		g.estimate, g.baselines = e.Clone(), baselinesOf(s)
	}
	w := s.Window()
	all := w.Range()
	if all.Len() == 0 {
		return g
	}
	values := w.Values(all)
	stride := (len(values)-1)/maxValues + 1
	g.values = make([]float64, 0, len(values)/stride+1)
	for i := 0; i < len(values); i += stride {
		g.values = append(g.values, values[i])
	}
	if g.timed || cfg.DT > 0 {
		g.step, _ = new(model.Pace).Step(&model.Input{Window: w, DT: cfg.DT})
	}
	if slices.Contains(cfg.Models, "spectrum") {
		g.stretch, g.rate = spectral.Stretch(w, cfg.DT, spectrum.MaxSamples)
		g.stretch = slices.Clone(g.stretch)
	}
	g.window.Add(w, all, history.ClockOffset(w, g.estimate), windowBuckets)
	return g
}
