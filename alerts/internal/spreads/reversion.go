package spreads

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/internal/maths"
)

// Reversion is the rule for a spread that used to revert, and has stopped.
const Reversion = "reversion"

// halfLifeParam is absent from an estimate that has no evidence of reversion.
const halfLifeParam = "ou.half_life"

// ReversionKind describes the rule.
func ReversionKind() rule.Kind {
	return rule.Kind{
		Name: Reversion, Help: "a spread that used to revert has stopped",
		Examples: []string{""},
		Compile: func(t *rule.Table, to *rule.Set) error {
			if !slices.Contains(to.Watch.Params, halfLifeParam) {
				return errors.New(`rule = "reversion" reads the model ou: add it to models, or set enabled = false`)
			}
			to.Add(&reversion{t.Label()})
			return nil
		},
	}
}

// The rule counts in windows, since estimates of one window share their luck.
const (
	// A walk passes the test for reversion in about one window of twenty. So the rule
	// waits for evidence throughout establishWindows, and so does the end of an incident.
	establishWindows = 1.0
	// It fires once there has been none throughout lostWindows.
	lostWindows = 0.2
)

// Evidence is lost for as long as an excursion is in the window, and not only while it
// lasts. So the rule also follows the spread's gap from where it used to revert to.
const (
	// The gap is a mean over gapMemory samples, in mean distances from the centre.
	gapMemory = 10
	// The spread is away beyond awayGap, which a Gaussian one passes 1 time in 60, and
	// back within backGap for rangeReturn samples in a row.
	awayGap, backGap = 3, 1.5
	// It is closing once it is this share of the widest gap since it was last back.
	closingShare = 0.75
	// A walk's gap doubles by itself, and range pages for that. This takes far more.
	walkGrowth = 10
)

type reversion struct{ rule.Label }

func (c *reversion) Key() string              { return Reversion }
func (c *reversion) NewTracker() rule.Tracker { return &reversionTracker{check: c} }

type reversionTracker struct {
	rule.Base
	scope
	check *reversion
	rule.Incident
	Reverts     bool          `cbor:"Reverts"` // in the latest estimate
	Turned      rule.Position `cbor:"Turned"`  // the first estimate since which that has been so
	Established bool          `cbor:"Established"`
	HalfLife    float64       `cbor:"HalfLife"` // when reversion was last established

	// These are learnt while the spread reverts, or has yet to be shown to.
	Centre   float64 `cbor:"Centre"`
	Distance float64 `cbor:"Distance"`
	Seen     float64 `cbor:"Seen"`

	Gap    float64 `cbor:"Gap"` // in the spread's unit
	Widest float64 `cbor:"Widest"`
}

func (t *reversionTracker) Observe(series *rule.Series, s rule.Sample) {
	offset := s.Value - t.Centre
	if !t.applies(series) || !maths.Finite(offset) {
		return
	}
	if t.Seen < rangeWarmUp || t.Open == nil && (t.Reverts || !t.Established) {
		t.learn(offset)
	}
	t.Gap += (math.Abs(s.Value-t.Centre) - t.Gap) / gapMemory
	back := t.Gap <= backGap*t.Distance
	if t.Widest = max(t.Widest, t.Gap); back {
		t.Widest = t.Gap
	}
	if t.Open != nil && t.Seen >= rangeWarmUp && t.Count(!back, series.Last) && t.Streak >= rangeReturn {
		a := t.alert(series)
		a.Message = series.Name + " is back at the level that it used to revert to"
		series.Resolve(&t.Incident, a)
		t.Established = true // so that it fires if the spread wanders off again
	}
}

// learn clips what an established spread teaches, so that the start of an excursion does
// not pass for the usual.
func (t *reversionTracker) learn(offset float64) {
	if limit := awayGap * t.Distance; t.Established && t.Seen >= rangeWarmUp {
		offset = min(max(offset, -limit), limit)
	}
	t.Seen++
	share := 1 / min(t.Seen, rangeMemory)
	if t.Centre += offset * share; t.Seen > 1 {
		t.Distance += (math.Abs(offset) - t.Distance) * share
	}
}

func (t *reversionTracker) alert(series *rule.Series) rule.Alert {
	a := series.NewAlert(t.check.Label)
	a.Param, a.Direction = halfLifeParam, rule.Up
	return a
}

func (t *reversionTracker) Estimate(series *rule.Series, lookup rule.Lookup) {
	if !t.applies(series) {
		return
	}
	halfLife, _, reverts := lookup(halfLifeParam)
	if reverts != t.Reverts {
		t.Reverts, t.Turned = reverts, series.Last
	}
	window, _, _ := lookup(rule.WindowLength)
	windows := float64(series.Last.Seq-t.Turned.Seq) / window
	a := t.alert(series)
	away := t.Gap > awayGap*t.Distance && t.Gap > closingShare*t.Widest
	switch {
	case reverts && windows >= establishWindows && !t.Established:
		t.Established, t.HalfLife = true, halfLife
		if t.Open != nil {
			a.Value, a.Message = rule.Number(halfLife), series.Name+" reverts again"
			series.Resolve(&t.Incident, a)
		}
	case t.Open != nil, !reverts && windows >= lostWindows && t.Established && away:
		t.Established = false
		a.ChangeSeq, a.ChangeTime, a.Before = t.Turned.Seq, series.TimeOf(t.Turned), rule.Number(t.HalfLife)
		a.Message = fmt.Sprintf("%s has stopped reverting: since %s it cannot be told from a random walk", series.Name, rule.Onset(a))
		a.Size = t.Gap / (awayGap * t.Distance)
		a.Add("gap", t.Gap, series.Watch.Unit)
		series.Report(&t.Incident, rule.Paging{Key: Reversion, Growth: walkGrowth, CriticalGrowth: walkGrowth}, a)
	}
}

func (t *reversionTracker) Relearn(series *rule.Series) {
	if t.Open != nil {
		series.Abandon(&t.Incident, "reversion is learnt again, on request")
	}
	*t = reversionTracker{check: t.check, Incident: t.Incident}
}
