package machines

import (
	"math"
	"slices"
)

// This file finds the baseline that a look is held against. A change of speed moves a
// machine's tones together. A fault adds to them, and leaves them where they are.

const (
	// Tones within toneSlack are the same, and speeds within speedSlack share a baseline.
	toneSlack, speedSlack = 0.03, 0.06
	// maxSpeedRatio is the furthest that tones are followed.
	maxSpeedRatio = 4
	// The tones that move must have movedShare of the power of all. After a largeChange of
	// speed, the level must have followed, as the speed to leastPower or more.
	movedShare, largeChange, leastPower = 0.7, 1.5, 0.5
	// levelSlack is how far the level may go the wrong way, with load or a resonance.
	levelSlack = 1.5
	// One tone tells the speed by itself if it has loneShare of the RMS.
	loneShare = 0.35
	// A state whose level is below its baseline's by quieterRatio needs one of its own.
	quieterRatio = 2.5
	// A new state gets a baseline once stateLooks in a row agree on it.
	stateLooks, maxBaselines = 3, 16

	// Forces grow as the square of the speed. On top of that a machine may meet a
	// resonance, which is given the benefit of more doubt where its speed is known.
	guessedResonance, knownResonance = 1.5, 2
	// resonancePower is how steeply, with the speed, it can do so.
	resonancePower = 4
)

// speedAllowance returns the logarithm of how much louder a healthy machine may be at
// a multiple of its baseline's speed. A slower one may fall short of the square.
func speedAllowance(speed float64, known bool) float64 {
	resonance, change := guessedResonance, math.Log(speed)
	if known {
		resonance = knownResonance
	}
	return max(2*change, change) + min(resonancePower*math.Abs(change), math.Log(resonance))
}

func sameSpeed(ratio float64) bool { return math.Abs(math.Log(ratio)) <= speedSlack }

func hasTone(tones []tone, hz float64) bool { return findTone(tones, hz) >= 0 }

func findTone(tones []tone, hz float64) int {
	return slices.IndexFunc(tones, func(t tone) bool { return math.Abs(t.Hz-hz) <= toneSlack*hz })
}

// tonesAt counts the baseline's tones that a look has at a multiple of their frequencies.
func (b *baseline) tonesAt(l *look, ratio float64) (n int) {
	for _, t := range b.Tones {
		if hasTone(l.Tones, ratio*t.Hz) {
			n++
		}
	}
	return n
}

// keepsTones reports whether most of the baseline's tones are where they were.
func (b *baseline) keepsTones(l *look) bool { return 2*b.tonesAt(l, 1) > len(b.Tones) }

// speedOf returns a look's speed over the baseline's, if anything tells it.
func (b *baseline) speedOf(l *look) (ratio float64, told bool) {
	if b.Shaft > 0 && l.Shaft > 0 {
		return l.Shaft / b.Shaft, true
	}
	ratio, most := 1.0, b.tonesAt(l, 1)
	told = b.keepsTones(l)
	for _, now := range l.Tones {
		for _, was := range b.Tones {
			r := now.Hz / was.Hz
			if n := b.tonesAt(l, r); n > most && b.movedBy(l, r, n) {
				ratio, most, told = r, n, true
			}
		}
	}
	return ratio, told
}

// movedBy reports whether it is a change of speed that has put n of the baseline's tones
// at a multiple of their frequencies, and not chance among many tones.
func (b *baseline) movedBy(l *look, ratio float64, n int) bool {
	if ratio > maxSpeedRatio || ratio < 1.0/maxSpeedRatio || 2*n < len(b.Tones) {
		return false
	}
	// Any tone can be moved onto any other. So it takes two, unless there is little else.
	if n < 2 && (len(b.Tones) > 1 || l.Tones[0].RMS < loneShare*l.Level) {
		return false
	}
	// A faster machine is not quieter, and one that runs much faster is louder. And the reverse.
	change, followed := math.Log(ratio), math.Log(l.Level/b.Level)
	if change*followed < 0 && math.Abs(followed) > math.Log(levelSlack) || math.Abs(change) > math.Log(largeChange) && followed/change < leastPower {
		return false
	}
	return shareIn(b.Tones, l.Tones, ratio) >= movedShare && shareIn(l.Tones, b.Tones, 1/ratio) >= movedShare
}

// shareIn returns the share of some tones' power that is in those which others have at a
// multiple of their frequency.
func shareIn(tones, others []tone, ratio float64) float64 {
	var found, all float64
	for _, t := range tones {
		power := max(t.RMS*t.RMS, math.SmallestNonzeroFloat64) // an earlier release kept no size
		if all += power; hasTone(others, ratio*t.Hz) {
			found += power
		}
	}
	return found / all
}

// inTune returns a look with its tones moved to the baseline's speed, so that they stay
// steady in a baseline while the speed wanders.
func (b *baseline) inTune(l look) look {
	ratio, _ := b.speedOf(&l)
	l.Tones = slices.Clone(l.Tones)
	for i := range l.Tones {
		l.Tones[i].Hz /= ratio
		if known := findTone(b.Tones, l.Tones[i].Hz); known >= 0 {
			l.Tones[i].Hz = b.Tones[known].Hz
		}
	}
	return l
}

// state is where a look belongs.
type state struct {
	own int // the index of its baseline, or −1 if it has none yet
	// reference is the baseline that it is held against, and speed its own over that one's.
	reference *baseline
	speed     float64
}

// stateOf gives the current baseline the benefit of any doubt.
func (t *driftTracker) stateOf(l *look) state {
	current := t.Baselines[t.Current]
	if !t.check.knowsMachines() {
		return state{t.Current, current, 1}
	}
	found := state{own: -1, reference: current, speed: 1}
	_, currentTold := current.speedOf(l)
	nearestLevel, nearestSpeed := math.Inf(1), math.Inf(1)
	for i, b := range t.Baselines {
		speed, told := b.speedOf(l)
		if !told && i != t.Current && (currentTold || len(b.Tones) > 0) {
			continue
		}
		apart := 0.0
		if l.Level != b.Level { // both are 0 if the watch has no level
			apart = math.Abs(math.Log(l.Level / b.Level))
		}
		if i == t.Current {
			apart /= 2
		}
		if !told {
			apart += math.Log(quieterRatio)
		}
		if sameSpeed(speed) && l.Level >= b.Level/quieterRatio && !(apart >= nearestLevel) {
			found.own, nearestLevel = i, apart
		}
		if distance := math.Abs(math.Log(speed)); b.judges() && told && distance < nearestSpeed {
			found.reference, found.speed, nearestSpeed = b, speed, distance
		}
	}
	if found.own >= 0 && t.Baselines[found.own].judges() {
		found.reference = t.Baselines[found.own]
		found.speed, _ = found.reference.speedOf(l)
	}
	return found
}

// settlesIn counts a healthy look that has no baseline, and reports whether enough in a
// row have been of one state.
func (t *driftTracker) settlesIn(s state) bool {
	r := &t.Running
	if r.Strays == 0 || !sameSpeed(s.speed/r.StraySpeed) {
		r.Strays, r.StraySpeed = 0, s.speed
	}
	r.Strays++
	return r.Strays >= stateLooks
}
