// Package regress slides a regression with stable noise along a window. The
// stable, ou and cosine models are all of this kind, and differ only in how
// they turn samples into rows, and coefficients into parameters.
package regress

import (
	"math"
	"sync"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/rolling"
)

// minRows is the fewest rows that are worth a fit of four parameters.
const minRows = 20

// Design says how samples become rows.
type Design struct {
	// Memory is how many earlier samples each row takes in.
	Memory int
	// Append adds the rows of a run of more than Memory samples without a gap.
	// For the same samples it must give the same rows until [Fitter.Forget].
	Append func(b *Batch, w *rolling.Window, run rolling.Range)
}

// Batch is a set of rows, and two integer sums over them for a design's own use.
type Batch struct {
	Y, Q, R []float64
	Sums    [2]int64
}

// Rows returns the batch's rows, without the columns that it left empty.
func (b *Batch) Rows() stable.Rows {
	rows := stable.Rows{Y: b.Y}
	if len(b.Q) > 0 {
		rows.Q = b.Q
	}
	if len(b.R) > 0 {
		rows.R = b.R
	}
	return rows
}

var batches = sync.Pool{New: func() any { return new(Batch) }}

// State is what a [Fitter] needs to go on as it would have. Its bins are not
// part of it: they follow from the anchor and the window.
type State struct {
	Seen     rolling.Range   `cbor:"Seen"` // empty if there is no fit to go on from
	Anchor   stable.Anchor   `cbor:"Anchor"`
	Estimate stable.Estimate `cbor:"Estimate"`
	Sums     [2]int64        `cbor:"Sums"` // of the window's rows

	Rounding stable.Rounding `cbor:"Rounding"`
	Review   stable.Review   `cbor:"Review"`
	Failure  string          `cbor:"Failure"`

	SlopeTest stable.SlopeTest `cbor:"Lean"`
	MixedTo   int64            `cbor:"MixedTo"` // the rows before this index may follow another slope than the rest

	// What needs a pass over the window is redone when a share of it is new,
	// which keeps the cost per sample the same at any size. These are the sample
	// counts at which each falls due.
	RoundingDue int64 `cbor:"RoundingDue"`
	ReviewDue   int64 `cbor:"ReviewDue"`
	RetryDue    int64 `cbor:"RetryDue"`
}

// Fitter keeps one regression up to date.
type Fitter struct {
	State
	Design Design
	Form   stable.Form
	// Reviewed says that the last Fit made a pass over the whole window.
	Reviewed bool

	summary        stable.Summary
	filled         bool // the summary holds the rows of Seen
	distinctValues distinctValues
}

// Forget makes the next fit start from scratch.
func (f *Fitter) Forget() { f.Seen, f.RetryDue = rolling.Range{}, 0 }

// Restore replaces the state with a saved one.
func (f *Fitter) Restore(s State) { f.State, f.filled, f.distinctValues = s, false, distinctValues{} }

// Visit calls use with the rows of r, leaving out those of the first given
// samples of each run. The batch is valid only during the call.
func (f *Fitter) Visit(w *rolling.Window, r rolling.Range, given int, use func(*Batch)) {
	b := batches.Get().(*Batch)
	defer batches.Put(b)
	*b = Batch{Y: b.Y[:0], Q: b.Q[:0], R: b.R[:0]}
	for run := range w.Runs(r) {
		if run.From += int64(max(0, given-f.Design.Memory)); run.Len() > f.Design.Memory {
			f.Design.Append(b, w, run)
		}
	}
	use(b)
}

// Fit brings Estimate up to date with the window. If there can be none, it
// gives out the reason and returns false.
func (f *Fitter) Fit(in *model.Input, out *model.Result) bool {
	w, now := in.Window, in.Window.Range()
	f.Reviewed = false
	if f.Design.Memory == 0 { // a clipped regressor would need more than censoring
		if f.Form.Clip = in.Clip; in.Clip != f.Anchor.Clip && f.Seen.Len() > 0 {
			f.Forget()
		}
	}
	switch distinct := f.distinctValues.count(w); {
	case now.Len() < minRows+f.Design.Memory:
		out.Fail(model.Degenerate, "%d samples are too few: a fit needs %d", now.Len(), minRows+f.Design.Memory)
	case distinct == 1:
		out.Fail(model.Degenerate, "all values are the same")
	case distinct < minDistinct:
		out.Fail(model.Degenerate, "only %d distinct values: a fit needs %d", distinct, minDistinct)
	case now.To < f.RetryDue && f.Failure != "":
		out.Fail(model.Degenerate, "%s", f.Failure)
	default:
		f.findRounding(in)
		if ((now.To < f.RetryDue || !f.mixesRegimes(now)) && f.slide(w)) || f.fitAfresh(w) {
			f.review(w, in.Lead)
			return true
		}
		out.Fail(model.Degenerate, "%s", f.Failure)
	}
	f.Seen = rolling.Range{}
	return false
}

// mixesRegimes reports whether parts of the window pull the line different ways, or
// no one law describes them. The likelihood may then have a maximum for each
// part, and sliding would cling to the older one.
func (f *Fitter) mixesRegimes(now rolling.Range) bool {
	const (
		slopesDiffer = 4  // the slope's inflation
		scalesDiffer = 40 // the scale's; clustered volatility alone mostly stays below
	)
	e, r := &f.Estimate, &f.Review
	// Rows of a wilder regime have both the most leverage and the largest noise, so
	// each makes a peak of its own. That matters only to a series with memory.
	remembers := math.Abs(e.Slope) > 0.2 || f.Anchor.Reach > 100*e.Scale
	return now.From < f.MixedTo || r.Inflation[stable.Slope] > slopesDiffer || r.Misfit > 0.03+0.7/math.Sqrt(float64(e.N)) ||
		remembers && r.Inflation[stable.LogScale] > scalesDiffer
}

// slide updates the summary and refits it, if the anchor still serves.
func (f *Fitter) slide(w *rolling.Window) bool {
	now, memory := w.Range(), int64(f.Design.Memory)
	if f.Seen.Len() == 0 || !w.CanSlide(f.Seen) || f.Seen.To-now.From < memory {
		return false
	}
	add := func(b *Batch) {
		f.summary.Add(b.Rows())
		f.Sums = [2]int64{f.Sums[0] + b.Sums[0], f.Sums[1] + b.Sums[1]}
	}
	testSlope := func(b *Batch) {
		if len(b.R) > 0 && now.From >= f.MixedTo {
			f.SlopeTest.Add(&f.Estimate, b.Rows(), f.Rounding)
		}
	}
	fresh := rolling.Range{From: f.Seen.To - memory, To: now.To}
	if f.filled {
		f.Visit(w, rolling.Range{From: f.Seen.From, To: now.From + memory}, 0, func(b *Batch) {
			f.summary.Remove(b.Rows())
			f.Sums = [2]int64{f.Sums[0] - b.Sums[0], f.Sums[1] - b.Sums[1]}
		})
		f.Visit(w, fresh, 0, func(b *Batch) { add(b); testSlope(b) })
	} else {
		f.summary.Reset(f.Anchor)
		f.Sums, f.filled = [2]int64{}, true
		f.Visit(w, now, 0, add)
		f.Visit(w, fresh, 0, testSlope)
	}
	if f.SlopeTest.Rejects() {
		f.SlopeTest, f.MixedTo = stable.SlopeTest{}, now.To
		return false
	}
	f.Seen = now
	return f.summary.Refit(&f.Estimate, f.Form) && f.Estimate.N >= minRows
}

func (f *Fitter) fitAfresh(w *rolling.Window) bool {
	f.Seen, f.Failure, f.ReviewDue = w.Range(), "", 0
	f.RetryDue = f.Seen.To + int64(f.Seen.Len()/20)
	f.Visit(w, f.Seen, 0, func(b *Batch) {
		if len(b.Y) < minRows {
			f.Failure = "gaps leave too few consecutive samples"
			return
		}
		err := f.summary.Fit(&f.Estimate, b.Rows(), f.Form)
		if err == nil && f.Rounding.Step > 0 && !f.Rounding.Twice && math.Abs(f.Estimate.Slope) > 0.5 {
			f.setRounding(false)
			err = f.summary.Fit(&f.Estimate, b.Rows(), f.Form)
		}
		if err != nil {
			f.Failure = err.Error()
		}
		f.Anchor, f.Sums, f.filled = f.summary.Anchor(), b.Sums, true
	})
	return f.Failure == ""
}

// review passes over the window when a quarter of it is new. After a fit from
// scratch, the wait is shorter by the series' lead.
func (f *Fitter) review(w *rolling.Window, lead float64) {
	now := w.Range()
	if now.To < f.ReviewDue {
		return
	}
	f.Visit(w, now, 0, func(b *Batch) { f.Review = f.Estimate.Review(b.Rows(), f.Form) })
	wait := int64(now.Len() / 4)
	if f.ReviewDue == 0 {
		wait -= int64(lead * float64(wait))
	}
	f.ReviewDue, f.Reviewed = now.To+wait, true
}

// Gaussian returns the fit of the same rows with Gaussian noise, if they hold no
// value that rules it out.
func (f *Fitter) Gaussian() (stable.Estimate, bool) {
	e, form := f.Estimate, f.Form
	form.Gaussian = true
	ok := f.summary.Refit(&e, form)
	return e, ok && e.Alpha == stable.MaxAlpha
}
