package spectrum

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/maths/spectral"
)

const (
	maxPeaks = 32
	// minPeak is the power over the floor of a line that is looked for in one place.
	// Noise reaches it once in 3,000.
	minPeak = 8
	// A peak is where a rate puts it if it is within slack lines, and drift of its own rate.
	slack, drift = 0.3, 0.002

	// A line at a whole fraction of the highest, down to 1/maxMultiple, is the true rate
	// if it has fundamentalShare of its power.
	maxMultiple, fundamentalShare = 12, 0.15
	// Impacts come at least minCarrier times as often as what modulates them. Their line
	// has at least carrierShare of the power of that one's, and a sideband as much of theirs.
	minCarrier, carrierShare = 2.5, 0.03
	// A rate is scored by its first combTeeth multiples.
	combTeeth = 4
)

// family is the peaks of an envelope spectrum, the highest first.
type family struct {
	peaks [maxPeaks]spectral.Peak
	n     int
}

func newFamily(power, floor []float64) (f family) {
	f.n = len(spectral.Peaks(f.peaks[:0], power, floor, minImpacts-1, minPeak))
	return f
}

func (f *family) all() []spectral.Peak { return f.peaks[:f.n] }

// powerAt returns that of the peak at a place, or 0. The place is a multiple of an
// estimated rate, and errs by as many times that one's error.
func (f *family) powerAt(line, multiple float64) float64 {
	for _, p := range f.all() {
		if math.Abs(p.Line-line) <= slack*math.Sqrt(multiple)+drift*line {
			return p.Power
		}
	}
	return 0
}

// rate returns the rate of impacts, in lines, or 0 if no peak is beyond chance.
func (f *family) rate(chance float64) float64 {
	for _, p := range f.all() {
		if p.OverFloor >= chance && p.Line >= minImpacts-0.5 {
			return f.carrier(f.centre(f.fundamental(p)))
		}
	}
	return 0
}

// fundamental returns the lowest rate of which a peak is a multiple, with most of
// the multiples between them there too.
func (f *family) fundamental(top spectral.Peak) float64 {
	for multiple := float64(maxMultiple); multiple >= 2; multiple-- {
		rate := top.Line / multiple
		if rate < minImpacts-0.5 || f.powerAt(rate, 1) < fundamentalShare*top.Power {
			continue
		}
		present := 0.0
		for m := 1.0; m < multiple; m++ {
			if f.powerAt(m*rate, 1) >= fundamentalShare*top.Power {
				present++
			}
		}
		if present >= 0.7*(multiple-1) {
			return rate
		}
	}
	return top.Line
}

// comb scores a rate by the amplitudes at its multiples. They fade with frequency, which
// would favour a lower sideband, and the root of the rate makes up for that.
func (f *family) comb(rate float64) (score float64) {
	for m := 1.0; m <= combTeeth; m++ {
		score += math.Sqrt(f.powerAt(m*rate, m) * rate)
	}
	return score
}

// centre returns the rate of which one may be a sideband: the peak nearby with the best comb.
func (f *family) centre(rate float64) float64 {
	best, most := rate, f.comb(rate)
	for _, p := range f.all() {
		sideband := p.Line > rate/1.5 && p.Line < rate*1.8 && math.Abs(p.Line-rate) > 1
		if score := f.comb(p.Line); sideband && score > most && f.powerAt(2*p.Line, 2) > 0 {
			best, most = p.Line, score
		}
	}
	return best
}

// hasSidebands reports whether something slower modulates a rate.
func (f *family) hasSidebands(rate float64) bool {
	least := carrierShare * f.powerAt(rate, 1)
	for _, p := range f.all() {
		if gap := p.Line - rate; gap > 1 && gap < rate/minCarrier && p.Power >= least && f.powerAt(rate-gap, 2) >= least {
			return true
		}
	}
	return false
}

// carrier returns the rate of the impacts that a slower rate modulates, or else that
// rate. The impacts of an inner race swell and fade with each turn of the shaft, whose
// own line can be the highest. They show as a peak that is no multiple of it, with a
// sideband at that distance and a multiple of its own.
func (f *family) carrier(rate float64) float64 {
	if f.hasSidebands(rate) {
		return rate
	}
	best, most, least := rate, 0.0, carrierShare*f.powerAt(rate, 1)
	for _, p := range f.all() {
		if p.Line < minCarrier*rate || p.Power < least || f.isMultiple(p, rate) || f.powerAt(2*p.Line, 2) == 0 {
			continue
		}
		if score := f.comb(p.Line); score > most && f.powerAt(p.Line-rate, 2) > 0 && f.powerAt(p.Line+rate, 2) > 0 {
			best, most = p.Line, score
		}
	}
	return best
}

// isMultiple reports whether a peak belongs to a plain knock at a rate. The multiples of
// one only fade, so a high one that stands over those about it is there by chance.
func (f *family) isMultiple(p spectral.Peak, rate float64) bool {
	const high, far = 4, 2
	multiple := math.Round(p.Line / rate)
	if f.powerAt(multiple*rate, multiple) != p.Power {
		return false
	}
	about := max(f.powerAt((multiple-2)*rate, multiple), f.powerAt((multiple+2)*rate, multiple))
	return multiple < high || p.Power < far*about || p.Power < fundamentalShare*f.powerAt(rate, 1)
}
