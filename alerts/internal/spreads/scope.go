package spreads

import (
	"slices"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
)

// scope remembers whether a rule for spreads applies to its series.
type scope struct{ known, isSpread bool }

// applies is false for the other series of a watch with pairs. They are prices, which
// do not revert.
func (s *scope) applies(series *rule.Series) bool {
	if pairs := series.Watch.Pairs; !s.known {
		s.known, s.isSpread = true, len(pairs) == 0 || slices.Contains(pairs, series.Name)
	}
	return s.isSpread
}
