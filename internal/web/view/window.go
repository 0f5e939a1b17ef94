package view

import (
	"slices"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/rolling"
)

// traceBuckets is about the width of a plot, in pixels.
const traceBuckets = 1000

// Trace is data to plot, in buckets. Each has the extremes of the samples after
// the seq before it, up to its own, so no spike is lost however long the data.
type Trace struct {
	Start int64     `json:"start"` // the seq before the first bucket's samples
	Seq   []int64   `json:"seq"`
	Time  []float64 `json:"time,omitempty"` // of each bucket's last sample, in Unix milliseconds
	Min   Numbers   `json:"min"`
	Max   Numbers   `json:"max"`
}

func (t *Trace) add(seq, at int64, timed bool, lo, hi float64) {
	t.Seq, t.Min, t.Max = append(t.Seq, seq), append(t.Min, lo), append(t.Max, hi)
	if timed {
		t.Time = append(t.Time, millis(at))
	}
}

// Glimpse is what a page needs of a series' present state. It shares no memory
// with the engine, which can go on while the page is made.
type Glimpse struct {
	timed      bool
	have, need int
	estimate   *engine.Estimate // nil before the first
	trace      Trace
	values     []float64 // the window's, or an even selection of them
	step       float64   // the usual time between samples
}

// Look takes a glimpse of a series, on its engine's goroutine. It copies at most
// maxValues samples.
func Look(cfg engine.Config, s *engine.Series, maxValues int) *Glimpse {
	g := &Glimpse{timed: s.Timed(), step: 1}
	g.have, g.need = s.Progress()
	if e := s.Latest(); e != nil {
		g.estimate = e.Clone()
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
	g.traceWindow(w)
	return g
}

func (g *Glimpse) traceWindow(w *rolling.Window) {
	all := w.Range()
	times := w.Times(all)
	// The window's clock runs on when the feed's steps back: go by the feed's.
	var offset int64
	if e := g.estimate; g.timed && e != nil && all.From < e.Seq && e.Seq <= all.To {
		offset = e.Time.UnixNano() - times[e.Seq-1-all.From]
	}
	// Buckets end at multiples of their size, so that they hold still as the window slides.
	size := int64((all.Len()-1)/traceBuckets + 1)
	g.trace.Start = all.From
	for from := all.From; from < all.To; {
		to := min((from/size+1)*size, all.To)
		bucket := w.Values(rolling.Range{From: from, To: to})
		g.trace.add(to, times[to-1-all.From]+offset, g.timed, slices.Min(bucket), slices.Max(bucket))
		from = to
	}
}
