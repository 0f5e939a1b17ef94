// Package prices has the rules for the returns of a price. They allow for clusters of
// volatility and for the time of day.
package prices

import (
	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/internal/maths/volatility"
	"github.com/ouwatch/ouwatch/internal/transform"
)

// ReturnsKey is the key of the state that this family's rules share.
const ReturnsKey = "returns"

// addWithReturns adds a check, after the one that keeps the shared state.
func addWithReturns(to *rule.Set, c rule.Check) {
	chain, err := transform.Parse(string(to.Watch.Transform))
	to.Add(returnsCheck{logReturns: err == nil && chain.LogReturns})
	to.Add(c)
}

type returnsCheck struct{ logReturns bool }

func (returnsCheck) Key() string     { return ReturnsKey }
func (returnsCheck) Rules() []string { return nil }

func (c returnsCheck) NewTracker() rule.Tracker {
	return &returns{logReturns: c.logReturns, Volatility: new(volatility.Tracker)}
}

// returns is what the rules for prices know of a series in common.
type returns struct {
	rule.Base
	logReturns bool            // the samples are the logarithms of ratios of prices
	move       volatility.Move // the latest sample, beside what was expected of it

	Volatility *volatility.Tracker `cbor:"Returns"`
	Shocked    int64               `cbor:"Shocked"` // the seq of the latest shock
}

func (r *returns) Observe(series *rule.Series, s rule.Sample) {
	if !series.Timed {
		s.Time = 0
	}
	r.move = r.Volatility.Add(s.Time, s.Value, series.Watch.Zone)
}

func (r *returns) Resume(*rule.Series) error {
	if r.Volatility == nil {
		r.Volatility = new(volatility.Tracker)
	}
	return r.Volatility.Check()
}

// reader is embedded by the trackers that read the shared state.
type reader struct {
	rule.Base
	shared *returns
}

// find gives the tracker the shared state, if it has yet to have it.
func (r *reader) find(series *rule.Series) {
	if r.shared == nil {
		r.shared = rule.Find[*returns](series)
	}
}
