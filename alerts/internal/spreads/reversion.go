package spreads

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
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
	a := series.NewAlert(t.check.Label)
	a.Param, a.Direction = halfLifeParam, rule.Up
	switch {
	case reverts && windows >= establishWindows && !t.Established:
		t.Established, t.HalfLife = true, halfLife
		if t.Open != nil {
			a.Value, a.Message = rule.Number(halfLife), series.Name+" reverts again"
			series.Resolve(&t.Incident, a)
		}
	case !reverts && windows >= lostWindows && t.Established:
		t.Established = false
		a.ChangeSeq, a.ChangeTime, a.Before = t.Turned.Seq, series.TimeOf(t.Turned), rule.Number(t.HalfLife)
		a.Message = fmt.Sprintf("%s has stopped reverting: since %s it cannot be told from a random walk", series.Name, rule.Onset(a))
		series.Report(&t.Incident, rule.Paging{Key: Reversion}, a)
	}
}

func (t *reversionTracker) Relearn(series *rule.Series) {
	if t.Open != nil {
		series.Abandon(&t.Incident, "reversion is learnt again, on request")
	}
	*t = reversionTracker{check: t.check, Incident: t.Incident}
}
