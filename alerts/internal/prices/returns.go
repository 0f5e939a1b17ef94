// Package prices has the rules for the returns of a price. They allow for clusters of
// volatility and for the time of day.
package prices

import (
	"math"
	"time"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/internal/base/span"
	"github.com/ouwatch/ouwatch/internal/market"
	"github.com/ouwatch/ouwatch/internal/maths"
	"github.com/ouwatch/ouwatch/internal/maths/volatility"
	"github.com/ouwatch/ouwatch/internal/transform"
)

// ReturnsKey is the key of the state that this family's rules share.
const ReturnsKey = "returns"

// addWithReturns adds a check, after the one that keeps the shared state.
func addWithReturns(to *rule.Set, c rule.Check) (added bool) {
	to.Add(returnsCheck{logReturns: makesLogReturns(to)})
	return to.Add(c)
}

func makesLogReturns(in *rule.Set) bool {
	chain, err := transform.Parse(string(in.Watch.Transform))
	return err == nil && chain.LogReturns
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
	logReturns bool // the samples are the logarithms of ratios of prices
	latest     step
	own        bool // the series is a member of a market, whose part is taken out of its moves

	// Volatility is the tracker of a model that shares one, once that is in step with it.
	Volatility *volatility.Tracker `cbor:"Returns"`
	Shocked    int64               `cbor:"Shocked"` // the seq of the latest shock

	Common      float64 `cbor:"Common,omitempty"` // that of the latest [market.OwnMove]
	Unconfirmed float64 `cbor:"Unconfirmed"`      // that of the latest sample
	Level       float64 `cbor:"Level"`            // the sum of the confirmed returns, without splits
	// FallPaged is where the latest fall was paged, by whichever rule.
	FallPaged place `cbor:"FallPaged"`
}

// place is a point on the path of a price.
type place struct {
	At    rule.Position `cbor:"At"`
	Level float64       `cbor:"Level"`
}

// step is a return between two confirmed prices, to the close of a bar or inside one.
type step struct {
	volatility.Move // of the closes themselves
	confirmed       float64
	from            rule.Position
	to              place
	split           market.Split // one that it may be
}

func (r *returns) Observe(series *rule.Series, s rule.Sample) {
	wildness := 1.0
	if origin, isMember := series.Origin.(*market.OwnMove); isMember {
		s.Value -= origin.Common - r.Common
		r.own, r.Common, wildness = true, origin.Common, origin.Wildness
	}
	r.latest = r.stepTo(series, series.Previous, series.Last, r.track(series, s), s.Value-s.Unconfirmed)
	r.latest.Usual *= max(wildness/ordinaryWildness, 1)
	if r.Unconfirmed = s.Unconfirmed; r.latest.split == (market.Split{}) && maths.Finite(r.latest.to.Level) {
		r.Level = r.latest.to.Level
	}
}

// track gives a sample to the tracker of volatility, unless a model has done that.
func (r *returns) track(series *rule.Series, s rule.Sample) volatility.Move {
	shared, _ := series.Shared.(*volatility.Tracker)
	own := r.Volatility
	if own == shared {
		return shared.Latest
	}
	if !series.Timed {
		s.Time = 0
	}
	move := own.Add(s.Time, s.Value, series.Watch.Zone)
	if shared != nil && !r.own && shared.Count == own.Count && shared.Level == own.Level {
		if r.Volatility = shared; own.Index.Restarts > shared.Index.Restarts {
			shared.Index = own.Index
		}
	}
	return move
}

// stepInside returns the step from the last sample to a price inside the open bar.
func (r *returns) stepInside(series *rule.Series, at int64, move float64) step {
	return r.stepTo(series, series.Last, rule.Position{Seq: series.Last.Seq + 1, Time: at}, r.Volatility.Expect(at, move), move)
}

// stepTo takes a return from the last close to a confirmed price.
func (r *returns) stepTo(series *rule.Series, from, to rule.Position, move volatility.Move, sinceClose float64) step {
	s := step{Move: move, confirmed: sinceClose + r.Unconfirmed, from: from}
	s.to = place{to, r.Level + s.confirmed}
	if r.logReturns && series.Timed {
		s.split, _ = market.PossibleSplit(s.confirmed, time.Duration(to.Time-from.Time), move.Scale)
	}
	return s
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

// event starts an alert about a move between two positions.
func (r *returns) event(series *rule.Series, label rule.Label, from, to rule.Position, move, threshold float64) rule.Alert {
	a := series.NewAlert(label)
	a.Seq, a.Time = to.Seq, series.TimeOf(to)
	a.ChangeSeq, a.ChangeTime = from.Seq+1, series.TimeOf(from)
	if a.Direction = rule.Down; move > 0 {
		a.Direction = rule.Up
	}
	a.Value, a.Threshold = rule.Number(move), rule.Number(math.Copysign(threshold, move))
	if a.Unit = series.Watch.Unit; r.logReturns {
		a.Unit = "log return"
		a.Add("move", 100*math.Expm1(move), "%")
	}
	if series.Timed && from.Seq > 0 {
		a.Add("duration", a.Time.Sub(a.ChangeTime).Seconds(), "s")
	}
	return a
}

// moved returns words such as "fell 1.8%".
func (r *returns) moved(sum float64) string {
	verb := "fell"
	if sum > 0 {
		verb = "rose"
	}
	if !r.logReturns {
		verb += " by"
	}
	if r.own {
		return verb + " " + r.size(sum) + " on its own, beyond the market's move,"
	}
	return verb + " " + r.size(sum)
}

// size returns words such as "1.8%".
func (r *returns) size(sum float64) string {
	if r.logReturns {
		return market.Percent(sum)
	}
	return rule.Figure(math.Abs(sum))
}

// during returns words such as "in 20 minutes".
func during(a *rule.Alert) string {
	if a.Time.After(a.ChangeTime) {
		return "in " + span.Words(a.Time.Sub(a.ChangeTime))
	}
	return "in " + span.Count(int(a.Seq-a.ChangeSeq+1), "sample")
}

// covers reports whether a fall has been paged on its way, and has not grown much since.
func (r *returns) covers(from, to place) bool {
	return r.FallPaged.At.Seq > from.At.Seq && from.Level-to.Level < criticalGrowth*(from.Level-r.FallPaged.Level)
}
