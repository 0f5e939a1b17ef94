package stable

import (
	"errors"
	"math"
	"sync"
)

// Reasons why rows have no fit.
var (
	ErrTies     = errors.New("so many values are identical that the scale collapses to 0")
	ErrConstant = errors.New("the earlier samples are all the same, so they predict nothing")
	ErrRange    = errors.New("the values are too large or too small to compute with")
)

// Form says what a fit may vary.
type Form struct {
	Skewed   bool     // fit β too; only without a regressor
	Gaussian bool     // hold α at 2
	Rounding Rounding // in the unit of y
	Clip     Clip     // only without a regressor

	FixSlope bool
	Slope    float64 // if FixSlope
}

// Summary is a set of rows, in a form that rows can enter and leave at a fixed
// cost each, and whose likelihood costs the same however many there are.
//
// Its integer counts depend only on the anchor and on the rows now in it.
type Summary struct{ bins histogram }

// Reset empties the summary, and sets its anchor.
func (s *Summary) Reset(a Anchor) { s.bins.reset(a) }

// Anchor returns the anchor in use.
func (s *Summary) Anchor() Anchor { return s.bins.anchor }

// Add adds rows.
func (s *Summary) Add(rows Rows) { s.bins.count(rows, 1) }

// Remove removes rows, which must be the oldest ones that were added.
func (s *Summary) Remove(rows Rows) { s.bins.count(rows, -1) }

// workspace is the memory of one fit. There are far fewer fits under way than
// series, so they share it.
type workspace struct {
	likelihood
	best     optimum
	thinned  thinned
	unbinned Summary
}

// maxUnbinned bounds the memory of a fit that goes row by row.
const maxUnbinned = 1 << 17

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// Fit returns the maximum-likelihood law of values.
func Fit(values []float64, r Rounding) (Estimate, error) {
	var s Summary
	var e Estimate
	err := s.Fit(&e, Rows{Y: values}, Form{Skewed: true, Rounding: r})
	return e, err
}

// Fit replaces the summary's contents with rows, and fits them from scratch.
func (s *Summary) Fit(e *Estimate, rows Rows, form Form) error {
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	t := &w.thinned
	t.draw(rows)
	*e = Estimate{}
	reach := 0.0
	if rows.R != nil {
		if reach = t.reach(rows); reach == 0 {
			return ErrConstant
		}
		if e.Slope = form.Slope; !form.FixSlope {
			e.Slope = t.slope()
		}
	}
	law, ok := t.noise(e.Slope, !form.Skewed, form.Rounding.Step)
	if !ok {
		if math.IsInf(law.Scale, 0) {
			return ErrRange
		}
		return ErrTies
	}
	// The likelihood is steep on the edge of β, so start within.
	e.Law, e.Pivot = law, t.pivot
	e.Beta *= 0.9
	hopped := false
	for range 16 { // once or twice, unless the start was poor
		a := Anchor{e.Location, e.Slope, e.Pivot, idealUnit(e, form), reach, 0, form.Clip}
		if !(a.Unit > 1e-300 && a.Unit < 1e300 && reach/a.Unit < 1e100) {
			return ErrRange
		}
		s.Reset(a)
		s.Add(rows)
		s.bins.anchor.Levers = len(s.bins.levers)
		start := *e
		strain := s.climb(w, e, form)
		if strain < 0.6 && rows.R != nil && !form.FixSlope && !hopped {
			var slope float64
			if slope, hopped = w.higherPeak(&w.best); hopped {
				e.Slope = a.Slope + slope
				continue
			}
		}
		if strain < 0.6 {
			return nil
		}
		// Far from their slope the bins mislead, so such a way is made row by row.
		if !form.FixSlope && math.Abs(e.Slope-a.Slope)*reach > 3*a.Unit && len(rows.Y) <= maxUnbinned {
			*e, w.unbinned.bins.whole = start, true
			w.unbinned.Reset(a)
			w.unbinned.Add(rows)
			w.unbinned.climb(w, e, form)
		}
	}
	if e.Scale < 1e-3*law.Scale {
		return ErrTies
	}
	e.Converged = false
	return nil
}

// Refit moves an earlier estimate to the maximum for the rows now in the
// summary. It reports false if the anchor no longer suits them, and then they
// need a [Summary.Fit].
func (s *Summary) Refit(e *Estimate, form Form) bool {
	if now, then := len(s.bins.levers), s.bins.anchor.Levers; now > 2*(then+keptLevers) || (now < leverRank && then >= 2*leverRank) {
		return false
	}
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	return s.climb(w, e, form) < 1 && e.Converged
}

// idealUnit is fine enough for the density's peak. Rounding blurs the peak.
func idealUnit(e *Estimate, form Form) float64 {
	return max(e.Scale*PeakWidth(e.Alpha), form.Rounding.Step/4)
}

// climb maximises the likelihood from e. It returns how far the estimate lies
// from the anchor, where 1 is as far as the bins stay accurate.
func (s *Summary) climb(w *workspace, e *Estimate, form Form) (strain float64) {
	a := s.bins.anchor
	var lever float64
	w.groups, lever = s.bins.groups(w.groups[:0])
	w.censored = s.bins.censored(form.Rounding.Step)
	w.rounding = Rounding{form.Rounding.Step / a.Unit, form.Rounding.Twice}
	if form.FixSlope {
		e.Slope = form.Slope
	}
	if form.Gaussian {
		e.Alpha = MaxAlpha
	} else {
		e.Alpha = min(e.Alpha, 1.997) // the edge can hold a search that has a higher peak just within
	}
	at, n := vector{e.Alpha, e.Beta, math.Log(e.Scale / a.Unit), (e.Location - a.Level) / a.Unit, e.Slope - a.Slope}, 0.0
	for i := range w.groups {
		n += w.groups[i].n
	}
	free := mask{!form.Gaussian, false, true, true, a.Reach > 0 && !form.FixSlope}
	if form.Skewed {
		w.maximiseSkewed(&w.best, at, n)
	} else {
		w.maximise(&w.best, at, free, lever)
	}
	e.read(&w.best, a, n)
	if w.clipped() {
		e.Clip = a.Clip
		e.N += int(w.censored[0].n + w.censored[1].n)
	}

	ideal := idealUnit(e, form)
	strain = max(math.Log(a.Unit/ideal)/math.Log(1.7), math.Log(ideal/a.Unit)/math.Log(2.5),
		math.Abs(e.Location-a.Level)/(1.5*ideal), math.Abs(e.Slope-a.Slope)*a.Reach/(0.35*ideal))
	if math.Abs(w.best.at[LogScale]) == maxRescale && form.Rounding.Step == 0 {
		return math.Inf(1)
	}
	return strain
}
