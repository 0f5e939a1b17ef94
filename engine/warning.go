package engine

import (
	"slices"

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
	list := &s.marks.Carried
	if at := slices.IndexFunc(*list, func(old carried) bool { return old.Warning.Code == w.Code }); at >= 0 {
		(*list)[at] = c
	} else {
		*list = append(*list, c)
	}
}

// carriedFindings returns the samples' warnings that stand for the window.
func (s *Series) carriedFindings() (found []screen.Finding) {
	for _, c := range s.marks.Carried {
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
	found := s.marks.Checks.Ends.Review(s.window.Range())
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
	c, now, out := &s.marks.Checks, s.window.Range(), s.latest
	found := extremes.Append(s.carriedFindings(), s.plan.Transform == rolling.None)
	found = c.Sources.Append(found, now)
	found = c.Rows.Append(found, now, s.plan.Bar > 0)
	if !extremes.Explains(c.Filler.Stuck) {
		found = c.Filler.Append(found, now)
	}
	if slices.ContainsFunc(found, func(f screen.Finding) bool { return f.Spoils != "" }) {
		s.marks.Tails.Light = false // the other fault explains the odd shape
	}
	found = s.marks.Tails.Append(found)
	out.Warnings = out.Warnings[:0]
	for _, f := range found {
		if !slices.ContainsFunc(out.Warnings, func(w Warning) bool { return w.Code == f.Code }) {
			out.Warnings = append(out.Warnings, Warning{f.Code, f.Message})
		}
		for i := range out.Models {
			if fit := &out.Models[i]; fit.Status == string(model.OK) && s.plan.models[i].spoiltBy(f) {
				fit.Status, fit.Reason = string(model.PoorFit), f.Spoils+": see the warning "+f.Code
			}
		}
	}
}

func (m plannedModel) spoiltBy(f screen.Finding) bool {
	switch f.Code {
	case screen.LightTails:
		return m.Name == lawModel
	case screen.Repeats:
		return f.Spoils != "" && !m.Forecasts // a forecast passes over filler by itself
	}
	return f.Spoils != ""
}
