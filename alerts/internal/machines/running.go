package machines

import (
	"math"
	"slices"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
)

// This file tells stops and starts from damage, and from repairs.

const (
	// A machine has stopped if its level is below its baseline's by quietRatio and
	// no tone is left, or by silentRatio whatever is left, such as a neighbour's hum.
	quietRatio, silentRatio = 3, 8
	// A sensor's own noise spans few steps of its converter: an RMS of noiseTicks at most.
	noiseTicks = 4
	// A standstill that has been seen covers levels up to standstillRatio times its own.
	standstillRatio = 1.3
	// A start comes within startLooks of the last look at the old level. Wear takes longer.
	// Sparse looks do not see a run-up at all.
	startLooks, sparseStartLooks = 30, 3
	// loudestRest, in g, is more than any sensor's own noise.
	loudestRest = 0.1
	// restingVelocity, in mm/s, is less than all but the smoothest machines have as they run.
	restingVelocity = 0.3
	// stillShaft, in Hz, is what a tachometer may read at rest.
	stillShaft = 0.1
)

// running is what a drift rule knows of whether its machine runs.
type running struct {
	Stopped bool  `cbor:"Stopped"`
	Since   int64 `cbor:"Since"` // no window that reaches back past this seq counts
	// Standstill is the level of a baseline that turned out to be one, or 0.
	Standstill float64 `cbor:"Standstill"`
	// Risen counts the looks since the level was last at its baseline.
	Risen int `cbor:"Risen"`
	// Strays counts the looks in a row that agree on a new state, at StraySpeed.
	Strays     int     `cbor:"Strays"`
	StraySpeed float64 `cbor:"StraySpeed,omitempty"`
}

// interrupt forgets the recent looks, which those to come do not follow on from.
func (t *driftTracker) interrupt() {
	t.Recent, t.Running.Strays = nil, 0
	if t.Open == nil {
		t.Spell = spell{}
	}
	for _, b := range t.Baselines {
		b.Last = 0
	}
}

// isTold reports whether the watch has been told if the machine runs, and what.
func (d *drift) isTold(l *look, lookup rule.Lookup) (told, stopped bool) {
	if _, _, sent := lookup(shaftParam); sent && d.rpmIsSent {
		return true, l.Shaft < stillShaft || l.Level < d.runningAbove
	}
	return d.runningAbove > 0, l.Level < d.runningAbove
}

// seemsStopped guesses. repairable says that the baseline is of a damaged machine,
// which would be far quieter if it were sound.
func (t *driftTracker) seemsStopped(l *look, lookup rule.Lookup, repairable bool) bool {
	d := t.check
	if !d.knowsMachines() || d.index(rmsParam) < 0 && d.index(scaleParam) < 0 {
		return false // it has no level to go by
	}
	// Data with only a few distinct values has no fit.
	unfit := d.index(alphaParam) >= 0 && math.IsNaN(d.value(l, alphaParam))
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
	silent := l.Level < quietest/silentRatio
	// A hum is one tone, or a few that are not the machine's. Any tone will do against a
	// baseline that may be of a disturbance.
	unproven := t.Baselines[t.Current].young() && len(t.Baselines) == 1 && !t.Baselines[0].isTonal()
	if len(l.Tones) >= 2 && (repairable || t.isSlower(l)) || unproven && len(l.Tones) > 0 || repairable && !l.Hiss && !silent {
		return false
	}
	return silent || l.Level < quietest/quietRatio && (l.Hiss || l.Toneless)
}

// isTonal reports whether tones rule the baseline, as they do not a disturbance.
func (b *baseline) isTonal() bool {
	return slices.ContainsFunc(b.Tones, func(t tone) bool { return t.RMS >= loneShare*b.Level })
}

// isSlower reports whether a look has a baseline's tones at a lower speed.
func (t *driftTracker) isSlower(l *look) bool {
	return slices.ContainsFunc(t.Baselines, func(b *baseline) bool {
		speed, told := b.speedOf(l)
		return told && len(b.Tones) >= 2 && speed < 1 && !sameSpeed(speed)
	})
}

// hasStarted reports whether a baseline was of a machine at rest, which now runs.
func (t *driftTracker) hasStarted(b *baseline, l *look, sparse bool) bool {
	d := t.check
	sudden := t.Running.Risen <= startLooks && (!sparse || t.Running.Risen <= sparseStartLooks)
	if !d.knowsMachines() || t.Running.Standstill > 0 || len(t.Baselines) > 1 || !sudden || d.inG(b.Level) > loudestRest {
		return false
	}
	farLouder, sound := l.Level >= silentRatio*b.Level, true
	for i, s := range d.signs {
		sound = sound && (s.kind != impacts && s.kind != knocks || l.Excess[i] < 1)
	}
	if b.Hiss { // it has given way to a far higher level, or to tones
		return farLouder || sound && l.Level > standstillRatio*b.Level && !l.Hiss && !l.Toneless
	}
	// A sensor at rest may also hear a hum, which a machine that starts drowns.
	faint := !b.frozen() && len(b.Tones) <= 2 && l.Floor >= quietRatio*b.Floor
	if velocity := d.healthy(b, velocityParam); !math.IsNaN(velocity) {
		faint = velocity < restingVelocity
	}
	return faint && farLouder && sound && len(l.Tones) > 0 && !hasTone(b.Tones, l.Tones[0].Hz)
}
