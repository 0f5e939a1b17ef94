package engine

import (
	"time"

	"github.com/ouwatch/ouwatch/engine/internal/screen"
	"github.com/ouwatch/ouwatch/internal/model"
)

// This file deals with a sender's clock that is coarse, or that stands still.

// isSampled reports whether a series' readings may be a sensor's evenly spaced samples.
func (p *plan) isSampled(name string) bool {
	return p.specs[name] == nil && (p.Rate > 0 || !p.chain.Logarithmic)
}

// clockFindings appends what is wrong with the series' times.
func (s *Series) clockFindings(dst []screen.Finding) []screen.Finding {
	if doubt := s.intake.TimeDoubt(); doubt != "" {
		return append(dst, screen.Finding{Code: screen.Clock, Message: doubt})
	}
	return s.progress.Checks.Standstill.Append(dst)
}

// reportStall gives out the warning of a clock or a price that has stopped, as no hop will
// end to bring it: on the last estimate again, or on one that has no fits.
func (e *Engine) reportStall(s *Series, at int64, found []screen.Finding) {
	if s.plan.once || len(found) == 0 {
		return
	}
	out := s.latest
	if out == nil {
		out = &Estimate{Watch: s.plan.Name, Series: s.name, Seq: s.window.Range().To, N: s.window.Len(),
			Time: time.Unix(0, at).UTC(), Models: make([]ModelFit, len(s.plan.models))}
		if !s.timed {
			out.Time = time.Time{}
		}
		e.result.Reset()
		e.result.Fail(model.Degenerate, "the feed stands still: see the warning %s", found[0].Code)
		for i, m := range s.plan.models {
			out.Models[i].Name = m.Name
			out.Models[i].set(&e.result)
		}
	}
	for _, f := range found {
		out.warn(f)
	}
	if e.sink.Estimate != nil {
		e.sink.Estimate(out)
	}
}

// ClockFault says what is wrong with the series' times, or returns "". It tells why a
// series that gets readings may have no estimate.
func (s *Series) ClockFault() string {
	if found := s.clockFindings(nil); len(found) > 0 {
		return found[0].Message
	}
	return ""
}
