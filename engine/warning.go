package engine

import (
	"slices"

	"github.com/ouwatch/ouwatch/engine/internal/derived"
	"github.com/ouwatch/ouwatch/engine/internal/screen"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/rolling"
)

// Warning is a doubt about a series' input. Its message names the cause, and the
// setting that helps.
type Warning struct {
	Code    string `json:"code" cbor:"Code"`
	Message string `json:"message" cbor:"Message"`
}

// carried is a warning that came with a sample. It stands until that sample has
// left the window.
type carried struct {
	Warning Warning `cbor:"Warning"`
	Index   int64   `cbor:"Index"` // in the window, of the latest sample that brought it
}

// carry notes a sample's warning, in place of an earlier one with its code.
func (s *Series) carry(w *Warning) {
	c := carried{Warning: *w, Index: s.window.Range().To}
	list := &s.progress.Carried
	if at := slices.IndexFunc(*list, func(old carried) bool { return old.Warning.Code == w.Code }); at >= 0 {
		(*list)[at] = c
	} else {
		*list = append(*list, c)
	}
}

// carriedFindings returns the samples' warnings that stand for the window.
func (s *Series) carriedFindings() (found []screen.Finding) {
	for _, c := range s.progress.Carried {
		if c.Index < s.window.Range().From {
			continue
		}
		f := screen.Finding{Code: c.Warning.Code, Message: c.Warning.Message}
		if f.Code == screen.MixedSeries {
			f.Spoils = screen.SeveralSources
		}
		found = append(found, f)
	}
	return found
}

// extremes returns the faults at the ends of the window's readings.
func (s *Series) extremes() screen.Extremes {
	found := s.progress.Checks.Ends.Review(s.window.Range())
	if s.plan.chain.Logarithmic && s.plan.chain.Differenced {
		found.Clip = model.Clip{} // prices pile up at a large order, which is no limit
	}
	return found
}

// clip returns the limits that the models are to allow for. They are limits of
// the readings, and mean nothing after a transform.
func (s *Series) clip(found *screen.Extremes) model.Clip {
	if s.plan.Transform != rolling.None {
		return model.Clip{}
	}
	return found.Clip
}

// warn gives the latest estimate the warnings that stand for its window, one for
// each code. A fit that one of them shows to be wrong is no longer "ok".
func (s *Series) warn(extremes *screen.Extremes) {
	c, now, out := &s.progress.Checks, s.window.Range(), s.latest
	found, raw := s.clockFindings(s.carriedFindings()), s.plan.Transform == rolling.None
	if raw && s.source == nil {
		found = c.Counts.Append(found, s.window)
	}
	found = extremes.Append(found, raw)
	if c.Counts.Fault == "" { // its jumps would pass for a second source
		found = c.Sources.Append(found, now)
	}
	found = s.companionFindings(found)
	found = c.Pace.Append(c.Frozen.Append(found), now)
	found = c.Rows.Append(found, now, s.plan.Bar > 0)
	if !extremes.Explains(c.Filler.Stuck) {
		found = c.Filler.Append(found, now)
	}
	if source, ok := combinerAs[derived.Warner](s); ok {
		found = source.Warn(found)
	}
	out.Warnings, s.ruleWarnings = out.Warnings[:0], 0
	explained := slices.ContainsFunc(s.labels, func(l model.Labels) bool { return l.Impacts })
	for _, f := range found {
		explained = explained || f.Spoils != ""
		out.warn(f)
		for i, m := range s.plan.models {
			if !f.SparesForecasts || !m.Forecasts {
				out.Models[i].spoil(f)
			}
		}
	}
	for i, review := range s.reviews {
		if review == nil {
			continue
		}
		if f, stands := review.Review(s.window, (*fitValues)(&out.Models[i]), explained); stands {
			out.warn(f)
			out.Models[i].spoil(f)
		}
	}
}

func (e *Estimate) warn(f model.Finding) {
	if !slices.ContainsFunc(e.Warnings, func(w Warning) bool { return w.Code == f.Code }) {
		e.Warnings = append(e.Warnings, Warning{f.Code, f.Message})
	}
}

func (f *ModelFit) spoil(by model.Finding) {
	if f.Status == string(model.OK) && by.Spoils != "" {
		f.Status, f.Reason = string(model.PoorFit), by.Spoils+": see the warning "+by.Code
	}
}

// fitValues is a fit as a [model.Lookup].
type fitValues ModelFit

func (f *fitValues) Value(name string) (float64, bool) {
	p, ok := (*ModelFit)(f).Param(name)
	return p.Value, ok
}
