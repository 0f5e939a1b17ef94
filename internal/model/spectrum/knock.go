package spectrum

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/maths/spectral"
)

// Each impact of a damaged part rings the machine's resonances. So the envelope of
// a resonant band has a line at the rate of impacts, and at its multiples (Randall
// and Antoni, 2011). Two tones that beat also give a line, but their band is not
// impulsive.

const (
	// minImpacts is the fewest in a stretch that make a rate.
	minImpacts = 4
	// minLines is the fewest in an envelope spectrum that show a floor.
	minLines = 2 * minImpacts
	// A band is impulsive if its spectral kurtosis is over minKurtosis, and so
	// many standard errors over 0.
	minKurtosis, kurtosisErrors = 0.3, 3
	// One whose kurtosis is as far below −tonal is ruled by tones, and left out.
	tonal = 0.1
	// falseKnocks is the share of spectra of noise in which a line may pass for a knock.
	falseKnocks = 1e-4
	// A line at a half or a third of the highest is the true rate if it has this
	// share of its power over the floor.
	fundamentalShare = 0.3
)

// findings are what the bands of a spectrum show.
type findings struct {
	Impulsive spectral.Band // has the highest kurtosis
	Knocking  spectral.Band // has the highest line in its envelope spectrum
	Strength  float64       // that line's height over the floor; 0 if the stretch is too short
	Line      float64       // the rate of impacts, in lines; 0 if there are none
}

// survey looks for impacts in every band.
func survey(s *spectral.Spectrum) (found findings) {
	found.Impulsive, found.Knocking = spectral.Bands[0], spectral.Bands[0]
	mostKurtosis, bestKnock := math.Inf(-1), 0.0
	for _, band := range spectral.Bands {
		envelope := s.Envelope(band)
		kurtosis, se := envelope.Kurtosis()
		if kurtosis > mostKurtosis {
			mostKurtosis, found.Impulsive = kurtosis, band
		}
		if !(kurtosis > -max(tonal, kurtosisErrors*se)) {
			continue
		}
		power := envelope.Power()
		if len(power) < minLines {
			continue
		}
		spectral.OverFloor(power[firstLine:])
		top := highest(power, minImpacts, len(power))
		if strength := math.Sqrt(power[top]); strength > found.Strength {
			found.Strength, found.Knocking = strength, band
		}
		chance := 1.5 * math.Log(float64(len(power)*len(spectral.Bands))/falseKnocks) // with room for the floor's error
		if kurtosis > max(minKurtosis, kurtosisErrors*se) && power[top] > max(chance, bestKnock) {
			bestKnock, found.Line = power[top], fundamental(power, top)
		}
	}
	return found
}

// highest returns the index of the highest power in a range.
func highest(power []float64, from, to int) int {
	top := from
	for k := from; k < to; k++ {
		if power[k] > power[top] {
			top = k
		}
	}
	return top
}

// fundamental returns the rate of which the highest line may be a multiple.
func fundamental(power []float64, top int) float64 {
	line := spectral.Summit(power, top)
	for _, multiple := range [...]float64{5, 4, 3, 2} {
		below := int(math.Round(line / multiple))
		if below >= minImpacts && power[below] >= fundamentalShare*power[top] {
			return line / multiple
		}
	}
	return line
}
