package machines

import (
	"fmt"
	"math"
	"strings"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
)

// misreading is a way in which a look shows the sensor, and not the machine. It is
// empty for none.
type misreading string

const (
	frozen   misreading = "frozen"
	loose    misreading = "loose"
	turned   misreading = "turned"
	fallen   misreading = "fallen" // turned, and no longer hearing its machine
	hanging  misreading = "hanging"
	drifting misreading = "drifting"
)

// spoilsLevels reports whether the sensor's own motion is what the levels measure.
func (m misreading) spoilsLevels() bool { return m == fallen || m == hanging || m == drifting }

const (
	// A sensor that has come off hears the noise of its machine looseRatio times fainter,
	// and the whole of it by quietRatio.
	looseRatio = 2
	// turnedBy, in g, is what gravity gives an axis that turns by 15°. Heat moves a
	// sensor's offset by less.
	turnedBy = 0.25
	// Slow motion rules a look if it is swayShare of its RMS.
	swayShare = 0.7
	// A sensor swings on its cable at less than swingHz, or shortCable times that on a short one.
	swingHz, shortCable = 5, 3
	// An offset that drifts is offsetLevels times the machine's RMS from where it was.
	offsetLevels = 2
)

// misreadingOf holds a look against its baseline, if the watch has the sensor rule. runs
// says that the machine is known to run.
func (t *driftTracker) misreadingOf(series *rule.Series, l *look, at state, runs bool) misreading {
	b := at.reference
	if !t.check.knowsMachines() || rule.Find[*sensorTracker](series) == nil || !b.judges() || b.Peak == 0 || l.Level == 0 {
		return ""
	}
	// Nothing that a slower machine would do is held against the sensor.
	expected := math.Pow(min(at.speed, 1), 3)
	fainter := l.Floor < expected*b.Floor/looseRatio
	offset := math.Abs(l.Mean - b.Mean)
	unheard := fainter || len(b.Tones) > 0 && b.tonesAt(l, at.speed) == 0
	if m := t.slowMotion(l, b, offset, unheard); m != "" {
		return m
	}
	if t.check.inG(offset) > turnedBy && offset > offsetLevels*l.Level {
		if unheard {
			return fallen
		}
		return turned
	}
	// A machine that stops leaves its sensor's own noise, over which any tones are faint.
	share := l.Level / b.Level
	stillRuns := runs || b.keepsTones(l) && (share > 1.0/silentRatio || l.Floor/b.Floor < looseRatio*share)
	if fainter && share < expected/quietRatio && stillRuns && at.own < 0 && !isSuspect(series) && (!b.young() || b.isTonal()) {
		return loose
	}
	return ""
}

// slowMotion tells a swing and a drifting offset from a slow shaft. unheard says that the
// sensor no longer hears the machine.
func (t *driftTracker) slowMotion(l *look, b *baseline, offset float64, unheard bool) misreading {
	moves := false
	if n := len(t.Recent); n > 0 {
		previous := &t.Recent[n-1]
		step, far := math.Abs(l.Mean-previous.Mean), max(offset, math.Abs(previous.Mean-b.Mean)) > offsetLevels*b.Level
		// A swing seen in snapshots may be caught at much the same place twice.
		moves = far && (step > max(b.Level, l.Level)/2 || unheard && previous.Misread.spoilsLevels() && step > l.Level/10)
	}
	sways := l.Sway > max(swayShare*l.Level, b.Level) || unheard && l.Sway > max(swayShare*l.Level, b.Level/2)/looseRatio
	swings := len(l.Tones) > 0 && l.Tones[0].Hz < swingHz
	switch {
	case unheard && l.Floor < b.Floor/looseRatio && l.Level > b.Level && len(l.Tones) > 0 && l.Tones[0].Hz < shortCable*swingHz:
		return hanging
	case !sways && !moves, l.Floor > looseRatio*b.Floor:
		return ""
	case unheard:
		return hanging
	case !swings:
		return drifting
	case l.Shaft > 0 && l.Shaft < swingHz || hasTone(b.Tones, l.Tones[0].Hz):
		return ""
	}
	return hanging
}

// describe says what a look shows, and what to do.
func (m misreading) describe(d *drift, l *look, b *baseline) string {
	sway := strings.TrimSpace(rule.Figure(math.Hypot(l.Level, l.Mean-b.Mean)) + " " + d.unit)
	switch m {
	case loose:
		return fmt.Sprintf("the machine runs, but all of it is far fainter (RMS %s): the sensor may have fallen off or come loose", d.change(b.Level, l.Level))
	case turned, fallen:
		return fmt.Sprintf("its mean has moved (%s): the sensor may have turned, fallen off or be hanging free", d.change(b.Mean, l.Mean))
	case hanging:
		return fmt.Sprintf("it swings slowly, by %s: the sensor may be hanging free", sway)
	}
	return fmt.Sprintf("its offset is drifting, by %s, as after a shock or an overload: check the sensor and its cable", sway)
}
