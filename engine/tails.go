package engine

import (
	"slices"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine/internal/screen"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/rolling"
)

// This file keeps bounded, skewed data from passing for heavy-tailed.

// The model that fits the law of the window's own values, and its tail index.
const lawModel, lawAlpha = "stable", "stable.alpha"

// reviewTails compares the law that has just been fitted with the window.
func (s *Series) reviewTails() {
	fit := s.latest.Model(lawModel)
	alpha, fitted := fit.Param("alpha")
	if !fitted {
		s.marks.Tails = screen.Tails{}
		return
	}
	beta, _ := fit.Param("beta") // absent if the law may be Gaussian
	scale, _ := fit.Param("scale")
	location, _ := fit.Param("location")
	s.marks.Tails.Review(s.window, stable.Law{Alpha: alpha.Value, Beta: beta.Value, Scale: scale.Value, Location: location.Value})
}

// withoutFalseTails removes an alert of heavier tails if the window has none, or the
// samples since the change. It reads no estimate, so that the times of hops change
// no such alert.
func (s *Series) withoutFalseTails(raised []alerts.Alert) []alerts.Alert {
	if len(raised) == 0 {
		return raised
	}
	return slices.DeleteFunc(raised, func(a alerts.Alert) bool {
		if a.Rule != alerts.TailShift || a.Direction != alerts.Down {
			return false
		}
		now := s.window.Range()
		since := rolling.Range{From: min(max(a.ChangeSeq, now.From), now.To), To: now.To}
		return screen.Bounded(s.window.Values(now)) || screen.Bounded(s.window.Values(since))
	})
}
