package machines

import (
	"math"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/internal/maths"
)

const (
	// maxLooks bounds what a baseline keeps while it learns. Past it, every other one goes.
	maxLooks = 128
	// A baseline needs learnWindows windows' worth of samples, as estimates that overlap
	// show less spread than there is.
	learnWindows = 5
	// A machine is judged by its first draftLooks already, or a fault could be learnt.
	draftLooks = 5
	// Its first youngLooks may all fall within one disturbance.
	youngLooks = 15
	// A tone marks a baseline if it is in steadyShare of its looks.
	steadyShare = 0.7
	// A new bearing grows quieter as it runs in. A frozen level follows it down over
	// runInLooks, but not below runInShare, so that a return to the old level never pages.
	runInLooks, runInShare = 200, 0.7
)

// baseline is what healthy looks like in one state of a machine.
type baseline struct {
	// While it learns:
	Looks     []look         `cbor:"Looks"`
	Seen      int            `cbor:"Seen"`
	Thinned   uint           `cbor:"Thinned"` // how often Looks has been halved
	Estimates float64        `cbor:"Estimates"`
	Windows   float64        `cbor:"Windows"`
	Ran       time.Duration  `cbor:"Ran"`
	Last      int64          `cbor:"Last"`            // the time of the last look; 0 after a stop
	Draft     []healthyRange `cbor:"Draft,omitempty"` // stands in for Ranges

	// These are the medians of its looks, and tell its state from others.
	Level float64 `cbor:"Level"`
	Peak  float64 `cbor:"Peak,omitempty"`
	Mean  float64 `cbor:"Mean,omitempty"`
	Floor float64 `cbor:"Floor,omitempty"`
	Shaft float64 `cbor:"Shaft,omitempty"`
	Tones []tone  `cbor:"Tones,omitempty"`
	Hiss  bool    `cbor:"Hiss"`
	// Tone is only read: up to version 3 a baseline had just its strongest.
	Tone float64 `cbor:"Tone,omitempty"`

	// Ranges has one for each sign, once the baseline is frozen.
	Ranges []healthyRange `cbor:"Ranges"`
	// RunIn is the logarithm of the share of its level to which the machine has settled since.
	RunIn float64 `cbor:"RunIn,omitempty"`
}

// healthyRange is a sign's median, and its natural spread below and above that.
type healthyRange struct {
	Centre float64 `cbor:"Centre"` // NaN if the sign was absent
	Below  float64 `cbor:"Below"`
	Above  float64 `cbor:"Above"`
}

func (b *baseline) frozen() bool { return b.Ranges != nil }

// young reports whether it may yet prove to be of a passing disturbance.
func (b *baseline) young() bool { return !b.frozen() && len(b.Looks) < youngLooks }

// judges reports whether looks can be held against it.
func (b *baseline) judges() bool { return b.ranges() != nil }

func (b *baseline) ranges() []healthyRange {
	if b.frozen() {
		return b.Ranges
	}
	return b.Draft
}

// learn takes a healthy look, which stands for so many estimates and windows.
func (b *baseline) learn(d *drift, l look, estimates, windows float64, timed bool) {
	if b.frozen() {
		b.complete(l)
		if change := math.Log(l.Level / b.Level); maths.Finite(change) {
			b.RunIn = min(max(b.RunIn+(change-b.RunIn)/runInLooks, math.Log(runInShare)), 0)
		}
		return
	}
	b.Estimates += estimates
	b.Windows += windows
	if b.Last != 0 {
		b.Ran += time.Duration(max(l.At.Time-b.Last, 0))
	}
	b.Last = l.At.Time
	if b.keep(l) {
		if b.describe(); d.knowsMachines() && len(b.Looks) >= draftLooks {
			b.Draft = rangesOf(b.Looks)
		}
	}
	longEnough := b.Ran >= d.learn.duration || !timed && b.Estimates >= defaultLearn
	if longEnough && b.Estimates >= float64(d.learn.count) && b.Windows >= learnWindows {
		b.Ranges, b.Draft, b.Looks = rangesOf(b.Looks), nil, nil
	}
}

// complete learns the signs that a frozen baseline lacks, as after an upgrade or once
// rpm has been set. The others stay as they are.
func (b *baseline) complete(l look) {
	lacks := func(i int) bool { return math.IsNaN(b.Ranges[i].Centre) }
	useful := false
	for i := range b.Ranges {
		useful = useful || lacks(i) && !math.IsNaN(l.Values[i])
	}
	if !useful {
		return
	}
	if b.Looks = append(b.Looks, l.kept()); len(b.Looks) < defaultLearn/2 {
		return
	}
	for i, r := range rangesOf(b.Looks) {
		if lacks(i) {
			b.Ranges[i] = r
		}
	}
	level := b.Level
	b.describe()
	b.Level, b.Looks = level, nil
}

// kept returns what a baseline needs of a look.
func (l look) kept() look {
	l.Excess, l.Gross = nil, nil
	return l
}

func (b *baseline) keep(l look) (kept bool) {
	if b.Seen++; (b.Seen-1)%(1<<min(b.Thinned, 30)) != 0 {
		return false
	}
	if b.Looks = append(b.Looks, l.kept()); len(b.Looks) == maxLooks {
		for i := range maxLooks / 2 {
			b.Looks[i] = b.Looks[2*i]
		}
		b.Looks = b.Looks[:maxLooks/2]
		b.Thinned++
	}
	return true
}

// describe notes what marks the baseline's state.
func (b *baseline) describe() {
	b.Level = medianOf(b.Looks, func(l *look) float64 { return l.Level })
	b.Peak = medianOf(b.Looks, func(l *look) float64 { return l.Peak })
	b.Mean = medianOf(b.Looks, func(l *look) float64 { return l.Mean })
	b.Floor = medianOf(b.Looks, func(l *look) float64 { return l.Floor })
	b.Shaft = medianOf(b.Looks, func(l *look) float64 { return l.Shaft })
	b.Hiss = 2*countOf(b.Looks, func(l *look) bool { return l.Hiss }) > len(b.Looks)
	b.Tones = nil
	for _, recent := range latest(b.Looks, 3) { // a steady tone is all but sure to be in one
		for _, t := range recent.Tones {
			present := countOf(b.Looks, func(l *look) bool { return hasTone(l.Tones, t.Hz) })
			if float64(present) >= steadyShare*float64(len(b.Looks)) && !hasTone(b.Tones, t.Hz) {
				b.Tones = append(b.Tones, t)
			}
		}
	}
	b.Tones = slices.Clip(b.Tones)
}

// rangesOf measures each side's spread by its own decile, as a sign such as α is
// often pressed against a limit.
func rangesOf(looks []look) []healthyRange {
	const decile = 1.2816 // of a normal law, in standard deviations
	ranges := make([]healthyRange, len(looks[0].Values))
	for i := range ranges {
		values := sorted(looks, func(l *look) float64 { return l.Values[i] })
		centre := quantile(values, 0.5)
		se := medianOf(looks, func(l *look) float64 { return l.Errors[i] })
		ranges[i] = healthyRange{
			Centre: centre,
			Below:  max((centre-quantile(values, 0.1))/decile, se/2),
			Above:  max((quantile(values, 0.9)-centre)/decile, se/2),
		}
	}
	return ranges
}
