package model

import (
	"math/bits"

	"github.com/ouwatch/ouwatch/rolling"
)

// Pace follows the steps in time between a window's samples. It is a function
// of the window alone, so it has no state to save.
type Pace struct {
	seen    rolling.Range
	octaves [65]struct{ steps, nanoseconds int64 } // by the bit length of the step
	steps   int64
	changes int64 // steps that differ by over a tenth from the one before
}

// Step returns the usual time between samples, in the input's unit of time, and
// whether the steps vary. The usual step is the mean, without the pauses of
// more than about eight median steps, such as nights. If time stands still, or
// there is no step yet, it is 1: rates are then per sample.
func (p *Pace) Step(in *Input) (step float64, irregular bool) {
	if in.DT > 0 {
		return in.DT, false
	}
	w, now := in.Window, in.Window.Range()
	if w.CanSlide(p.seen) && p.seen.To-now.From >= 2 {
		p.count(w, rolling.Range{From: p.seen.From, To: now.From}, -1, true)
		p.count(w, rolling.Range{From: p.seen.To, To: now.To}, 1, false)
	} else {
		*p = Pace{}
		p.count(w, now, 1, false)
	}
	p.seen = now

	median, below := 0, int64(0)
	for moving := p.steps - p.octaves[0].steps; 2*below < moving; below += p.octaves[median].steps {
		median++
	}
	if median == 0 {
		return 1, false
	}
	var steps, nanoseconds float64
	for _, o := range p.octaves[:min(median+4, len(p.octaves))] {
		steps, nanoseconds = steps+float64(o.steps), nanoseconds+float64(o.nanoseconds)
	}
	return nanoseconds / steps / 1e9, p.changes*100 > p.steps
}

// count adds or removes the steps and changes that begin in r, or else those
// that end in it.
func (p *Pace) count(w *rolling.Window, r rolling.Range, sign int64, beginning bool) {
	hull := rolling.Range{From: max(r.From-2, w.Range().From), To: r.To}
	if beginning {
		hull = rolling.Range{From: r.From, To: r.To + 2}
	}
	for run := range w.Runs(hull) {
		times := w.Times(run)
		for i := 1; i < len(times); i++ {
			step, end := times[i]-times[i-1], run.From+int64(i)
			if !beginning && end < r.From {
				continue
			}
			if i > 1 {
				if before := times[i-1] - times[i-2]; max(step-before, before-step) > before/10 {
					p.changes += sign
				}
			}
			if !beginning || end <= r.To {
				o := &p.octaves[bits.Len64(uint64(step))]
				o.steps, o.nanoseconds, p.steps = o.steps+sign, o.nanoseconds+sign*step, p.steps+sign
			}
		}
	}
}
