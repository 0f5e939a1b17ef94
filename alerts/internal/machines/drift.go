// Package machines has the rules for the vibration of rotating machines.
package machines

import (
	"errors"
	"fmt"
	"time"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/internal/base/setting"
	"github.com/ouwatch/ouwatch/internal/base/span"
	"github.com/ouwatch/ouwatch/internal/model/fault"
)

// Drift is the rule for an estimate that has left its learnt baseline and stays away.
//
// It learns a baseline while the machine runs, and then freezes it, since one that
// followed the data would follow the wear. Each estimate goes this way, in tracker.go:
//
//	look.go         what is kept of the estimate
//	speed.go        the baseline that it is held against
//	running.go      whether the machine runs, or has only now started
//	signs.go        how far each sign is from that baseline
//	baseline.go     what is learnt from it, if it is healthy
//	persistence.go  whether the signs have lasted long enough to page
//	text.go         what the page says
//
// suspect.go doubts a baseline that is unhealthy itself.
const Drift = "drift"

// DriftKind describes the rule.
func DriftKind() rule.Kind {
	return rule.Kind{
		Name: Drift, Help: "a machine has left its learnt baseline: heavier tails, a higher level, velocity or order, or a knock",
		Keys:         []string{"param", "by", "learn", "for"},
		JudgesHealth: true,
		Repeats:      true,
		Examples:     []string{"", `for = "3h"`, `param = "stable.alpha", by = 0.3, learn = "1d", for = 12`},
		Compile:      compileDrift,
	}
}

// defaultLearn is in estimates.
const defaultLearn = 50

type drift struct {
	rule.Label
	param string // empty for the signs of a worn machine
	signs []sign
	key   string
	learn extent // in estimates
	lasts extent // the key for, in looks; zero if it is left out

	unit string
	// runningAbove is the level below which the machine is stopped, or 0.
	runningAbove float64
	rpmIsSent    bool         // with the samples, so that it also tells of a stop
	class        *fault.Class // nil if none is set
}

// extent is a count, a length of time, or both.
type extent struct {
	count    int
	duration time.Duration
}

func compileDrift(t *rule.Table, to *rule.Set) (err error) {
	d := &drift{Label: t.Label(), param: t.Param(), unit: to.Watch.Unit, runningAbove: to.Watch.RunningAbove}
	machine, _ := fault.ReadMachine(to.Watch.Keys) // the models refuse bad keys
	if d.rpmIsSent = machine.RPMField; to.Watch.Keys[fault.ClassKey.Name] != nil {
		d.class = &machine.Class
	}
	if d.signs, err = signsOf(t, to); err != nil {
		return err
	}
	if d.learn, err = extentOf(t, "learn", recentLooks, defaultLearn); err != nil {
		return err
	}
	if d.lasts, err = extentOf(t, "for", 1, 0); err != nil {
		return err
	}
	if d.key = d.keyOf(); !to.Add(d) {
		return errors.New(`rule = "drift" appears twice for one param: keep one`)
	}
	if d.knowsMachines() {
		to.Add(suspect{d})
	}
	return nil
}

// extentOf reads a key that is a number of estimates or a duration. A duration also
// takes the least number.
func extentOf(t *rule.Table, key string, least, fallback int) (extent, error) {
	switch value := t.Keys[key].(type) {
	case nil:
		return extent{count: fallback}, nil
	case int64:
		if value >= int64(least) {
			return extent{count: int(value)}, nil
		}
	case string:
		if duration, err := span.Parse(value); err == nil {
			return extent{least, duration}, nil
		}
	}
	return extent{}, fmt.Errorf(`%s = %s is neither a number of estimates, at least %d, nor a duration such as "1h"`, key, setting.Show(t.Keys[key]), least)
}

// keyOf names what is watched, as a baseline is of no use for other signs. Each model's
// first sign stands for its others.
func (d *drift) keyOf() string {
	key := Drift
	for _, s := range d.signs {
		if s.inKey {
			key += " " + s.param
		}
	}
	if d.param != "" {
		key += " either way"
	}
	return key
}

func (d *drift) Key() string { return d.key }

func (d *drift) NewTracker() rule.Tracker { return &driftTracker{check: d} }

// knowsMachines reports whether the rule watches a machine, and not just any parameter.
func (d *drift) knowsMachines() bool { return d.param == "" }

// inG converts an acceleration from the watch's unit. It gives 0 if that is unknown.
func (d *drift) inG(x float64) float64 {
	return x * fault.MillimetresPerSecondSquared(d.unit) / fault.MillimetresPerSecondSquared("g")
}
