package machines

import (
	"math"
	"slices"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
)

// This file tells stops, starts and changes of speed from damage.

const (
	// A machine has stopped if its level is below its baseline's by quietRatio and
	// no tone is left, or by silentRatio whatever is left, such as a neighbour's hum.
	quietRatio, silentRatio = 3, 8
	// A sensor's own noise spans few steps of its converter: an RMS of noiseTicks at most.
	noiseTicks = 4
	// A standstill that has been seen covers levels up to standstillRatio times its own.
	standstillRatio = 1.3
	// A start comes within startLooks of the last look at the old level. Wear takes longer.
	startLooks = 30

	// Levels further apart than speedRatio, or tones further than toneSlack, are of
	// different speeds, once speedLooks in a row agree.
	speedRatio, toneSlack, speedLooks = 2.5, 0.05, 3
	maxSpeeds                         = 8
)

// running is what a drift rule knows of whether, and how fast, its machine runs.
type running struct {
	Stopped bool  `cbor:"Stopped"`
	Since   int64 `cbor:"Since"` // no window that reaches back past this seq counts
	// Standstill is the level of a baseline that turned out to be one, or 0.
	Standstill float64 `cbor:"Standstill"`
	// Risen counts the looks since the level was last at its baseline.
	Risen int `cbor:"Risen"`
	// Strays counts the looks in a row that agree on another speed.
	Strays int `cbor:"Strays"`
}

// knowsMachines reports whether the rule watches a machine, and not just any parameter.
func (d *drift) knowsMachines() bool { return d.param == "" }

// runs reports whether the machine ran throughout a look's window.
func (t *driftTracker) runs(l *look, lookup rule.Lookup, window float64) bool {
	r := &t.Running
	if t.isStopped(l, lookup) {
		r.Stopped = true
		t.interrupt()
		return false
	}
	if r.Stopped {
		r.Stopped, r.Since = false, l.At.Seq
	}
	return float64(l.At.Seq-r.Since) >= window
}

// interrupt forgets the recent looks, which those to come do not follow on from.
func (t *driftTracker) interrupt() {
	t.Recent, t.Worse, t.Running.Strays = nil, 0, 0
	if t.Open == nil {
		t.Streak = 0
	}
	for _, b := range t.Baselines {
		b.Last = 0
	}
}

func (t *driftTracker) isStopped(l *look, lookup rule.Lookup) bool {
	if t.check.runningAbove > 0 {
		return l.Level < t.check.runningAbove
	}
	if !t.check.knowsMachines() {
		return false
	}
	// A watch of the spectrum alone has no level to go by.
	if !slices.ContainsFunc(t.check.signs, func(s sign) bool { return s.param != knockParam }) {
		return false
	}
	// Data with only a few distinct values has no fit.
	unfit := t.check.signs[0].param == alphaParam && math.IsNaN(l.Values[0])
	tick, _, _ := lookup(tickParam)
	if unfit && len(t.Baselines) == 0 || l.Level <= standstillRatio*t.Running.Standstill || l.Hiss && l.Level < noiseTicks*tick {
		return true
	}
	if len(t.Baselines) == 0 {
		return false
	}
	quietest := math.Inf(1)
	for _, b := range t.Baselines {
		quietest = min(quietest, b.Level)
	}
	return l.Level < quietest/silentRatio || l.Level < quietest/quietRatio && (l.Hiss || l.Toneless)
}

// mayBeStandstill reports whether a baseline may be of a machine that had not yet started.
func (t *driftTracker) mayBeStandstill(b *baseline) bool {
	return t.check.knowsMachines() && t.check.runningAbove == 0 && b.Hiss && t.Running.Standstill == 0 && t.Running.Risen <= startLooks
}

// hasStarted reports whether a hiss has given way to a machine: to a far higher
// level, or to a spectrum with a shape and no sign of impacts.
func (t *driftTracker) hasStarted(b *baseline, moves []move, lookup rule.Lookup) bool {
	latest := &t.Recent[len(t.Recent)-1]
	_, _, knocks := lookup(knockHz)
	heavier := slices.ContainsFunc(moves, func(m move) bool { return m.sign.param == alphaParam && m.margins >= 1 })
	return latest.Level >= silentRatio*b.Level || latest.Level > standstillRatio*b.Level && !latest.Hiss && !knocks && !heavier
}

// start takes a baseline as the standstill, and begins to learn the machine.
func (t *driftTracker) start(standstill *baseline) {
	t.Running.Standstill = standstill.Level
	t.Baselines = slices.DeleteFunc(t.Baselines, func(b *baseline) bool { return b == standstill })
	t.Current = 0
	t.Running.Since = t.Looked
	t.interrupt()
}

func sameTone(a, b float64) bool { return math.Abs(a-b) <= toneSlack*b }

// suits reports whether a look can be of a baseline's speed. Once the baseline is
// frozen, a higher level at the same tone is what the rule is there to report.
func (b *baseline) suits(l *look) bool {
	if b.Tone > 0 && l.Tone > 0 && !sameTone(l.Tone, b.Tone) {
		return false
	}
	return l.Level >= b.Level/speedRatio && (b.frozen() || l.Level <= b.Level*speedRatio)
}

// followSpeed moves to the baseline of the latest look's speed, which it adds if
// need be. It reports whether the look belongs to another than the current one.
func (t *driftTracker) followSpeed(l *look) (strays bool) {
	if len(t.Baselines) == 0 {
		t.Baselines = []*baseline{{Level: l.Level}}
	}
	r, current := &t.Running, t.Baselines[t.Current]
	if r.Risen++; l.Level <= standstillRatio*current.Level {
		r.Risen = 0
	}
	best := t.bestBaseline(l)
	if best == t.Current || !t.check.knowsMachines() {
		r.Strays = 0
		return false
	}
	if n := len(t.Recent); n > 1 && l.Tone > 0 && !sameTone(t.Recent[n-2].Tone, l.Tone) {
		r.Strays = 0
	}
	if r.Strays++; r.Strays < speedLooks {
		return true
	}
	if best < 0 {
		// A worn machine must not have its wear learnt as a new speed.
		if t.Open != nil || len(t.Baselines) == maxSpeeds {
			return true
		}
		best, t.Baselines = len(t.Baselines), append(t.Baselines, &baseline{Level: l.Level})
	}
	t.Current, r.Since = best, l.At.Seq
	t.interrupt()
	if !current.frozen() && t.mayBeStandstill(current) && l.Level > current.Level {
		t.start(current)
	}
	return true
}

// bestBaseline returns the index of the baseline nearest in level among those that
// suit a look, or −1. The current one has the benefit of any doubt.
func (t *driftTracker) bestBaseline(l *look) int {
	best, nearest := -1, math.Inf(1)
	for i, b := range t.Baselines {
		distance := math.Abs(math.Log(l.Level / b.Level))
		if i == t.Current {
			distance /= 2
		}
		if b.suits(l) && !(distance >= nearest) {
			best, nearest = i, distance
		}
	}
	return best
}
