package machines

import (
	"math"
	"time"

	"github.com/ouwatch/ouwatch/internal/maths"
)

// maxLooks bounds what a baseline keeps while it learns. Past it, every other one goes.
const maxLooks = 128

// baseline is what healthy looks like at one speed.
type baseline struct {
	// While it learns:
	Looks     []look        `cbor:"Looks"`
	Seen      int           `cbor:"Seen"`
	Thinned   uint          `cbor:"Thinned"` // how often Looks has been halved
	Estimates float64       `cbor:"Estimates"`
	Windows   float64       `cbor:"Windows"`
	Ran       time.Duration `cbor:"Ran"`
	Last      int64         `cbor:"Last"` // the time of the last look; 0 after a stop

	// These tell its speed from others, and from a standstill.
	Level float64 `cbor:"Level"`
	Tone  float64 `cbor:"Tone"` // 0 unless one tone stood out throughout
	Hiss  bool    `cbor:"Hiss"`

	// Ranges has one for each sign, once the baseline is frozen.
	Ranges []healthyRange `cbor:"Ranges"`
}

// healthyRange is a sign's median, and its natural spread below and above that.
type healthyRange struct {
	Centre float64 `cbor:"Centre"` // NaN if the sign was absent
	Below  float64 `cbor:"Below"`
	Above  float64 `cbor:"Above"`
}

func (b *baseline) frozen() bool { return b.Ranges != nil }

// learn takes a look, which stands for so many estimates and windows.
func (b *baseline) learn(d *drift, l look, estimates, windows float64, timed bool) {
	b.Estimates += estimates
	b.Windows += windows
	if b.Last != 0 {
		b.Ran += time.Duration(max(l.At.Time-b.Last, 0))
	}
	b.Last = l.At.Time
	b.keep(l)
	b.describe()
	longEnough := b.Ran >= d.learn.Duration || !timed && b.Estimates >= defaultLearn
	if longEnough && b.Estimates >= d.learn.Samples && b.Windows >= learnWindows {
		b.freeze(len(d.signs))
	}
}

func (b *baseline) keep(l look) {
	if b.Seen++; (b.Seen-1)%(1<<min(b.Thinned, 30)) != 0 {
		return
	}
	if b.Looks = append(b.Looks, l); len(b.Looks) == maxLooks {
		for i := range maxLooks / 2 {
			b.Looks[i] = b.Looks[2*i]
		}
		b.Looks = b.Looks[:maxLooks/2]
		b.Thinned++
	}
}

// describe notes what marks the baseline's speed.
func (b *baseline) describe() {
	b.Level = medianOf(b.Looks, levelOf)
	tone := medianOf(b.Looks, func(l *look) float64 { return l.Tone })
	var hissing, inTune int
	for _, l := range b.Looks {
		if l.Hiss {
			hissing++
		}
		if sameTone(l.Tone, tone) {
			inTune++
		}
	}
	const steady = 0.8 // of the looks
	b.Hiss, b.Tone = 2*hissing > len(b.Looks), 0
	if float64(inTune) >= steady*float64(len(b.Looks)) {
		b.Tone = tone
	}
}

// freeze measures each side's spread by its own decile, as a sign such as α is
// often pressed against a limit.
func (b *baseline) freeze(signs int) {
	const decile = 1.2816 // of a normal law, in standard deviations
	for i := range signs {
		value := func(l *look) float64 { return l.Values[i] }
		centre := medianOf(b.Looks, value)
		se := medianOf(b.Looks, func(l *look) float64 { return l.Errors[i] })
		b.Ranges = append(b.Ranges, healthyRange{
			Centre: centre,
			Below:  max((centre-quantileOf(b.Looks, 0.1, value))/decile, se/2),
			Above:  max((quantileOf(b.Looks, 0.9, value)-centre)/decile, se/2),
		})
	}
	b.Looks = nil
}

// move is how far a sign's recent median is from its baseline.
type move struct {
	sign     *sign
	from, to float64
	margins  float64 // the distance in the bad direction; 0 if it cannot be told
	critical bool
}

// A machine below this share of its level is running down. Its tails then look
// heavy, as each window holds loud and quiet stretches.
const runningDown = 0.6

func (b *baseline) moves(signs []sign, recent []look) []move {
	moves := make([]move, len(signs))
	slowing := recent[len(recent)-1].Level < runningDown*b.Level
	for i := range signs {
		s, healthy := &signs[i], b.Ranges[i]
		m := move{sign: s, from: healthy.Centre, to: medianOf(recent, func(l *look) float64 { return l.Values[i] })}
		distance, spread := m.to-m.from, healthy.Above
		if distance < 0 {
			spread = healthy.Below
		}
		least, margin := s.margins(m.from, spread)
		if distance*s.worse >= 0 && margin > 0 && maths.Finite(distance) && (!slowing || s.worse == 0) {
			m.margins = math.Abs(distance) / margin
			m.critical = math.Abs(distance) >= margin+(s.critical-1)*max(least, margin/2)
		}
		m.from, m.to = s.plain(m.from), s.plain(m.to)
		moves[i] = m
	}
	return moves
}
