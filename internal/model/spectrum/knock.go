package spectrum

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/maths/spectral"
)

// Each impact of a damaged part rings the machine's resonances. So the envelope of
// a resonant band has a line at the rate of impacts, and at its multiples (Randall
// and Antoni, 2011). The band is chosen by that line, since impulsive noise makes
// every band impulsive. A line alone is no knock: tones that beat give one too.

const (
	// The spectrum is searched in quarters. Under impulsive noise, which is broad, it is
	// also searched in narrower parts, down to about the width of a resonance.
	wideParts, narrowestHz = 4, 1400

	// minImpacts is the fewest in a stretch that make a rate.
	minImpacts = 4
	// minLines is the fewest in an envelope spectrum that show a floor.
	minLines = 2 * minImpacts
	// falseKnocks is the share of spectra of noise in which a line may pass for a knock.
	falseKnocks = 1e-4
	// clearKnock is the strength of a knock that needs no search of the clipped values.
	clearKnock = 12

	// A band knocks only if its spectral kurtosis is over minKurtosis, and so many
	// standard errors over 0. Clipping lowers it, and then less will do.
	minKurtosis, minClippedKurtosis, kurtosisErrors = 0.3, 0.05, 1
	// One whose kurtosis is below −tonal, by so many errors, is ruled by tones and left out.
	tonal, tonalErrors = 0.1, 3
	// Without the band's beatingTones strongest tones, a knock's line keeps keptShare of its
	// height over the floor, or at any rate a height that is beyond chance.
	beatingTones, keptShare = 3, 0.1
	// Very regular impacts are themselves a row of tones. So a line as deep as regularDepth
	// need only be there still.
	regularDepth = 0.5
	// minDepth is about the least at which impacts stand out of the noise between them.
	minDepth = 0.13
	// minSteadiness keeps a burst in one half of the stretch from having a rate.
	minSteadiness = 0.3
)

// findings are what the bands of a spectrum show.
type findings struct {
	impulsive spectral.Band // has the highest kurtosis
	highest   envelopeLine  // of any band
	knock     envelopeLine  // zero if there is none
}

// envelopeLine is the highest line of one band's envelope spectrum.
type envelopeLine struct {
	band     spectral.Band
	clipped  bool    // it is of the clipped values
	strength float64 // its height over the floor

	// These are for a knock.
	line  float64 // the rate of impacts, in lines
	depth float64
	peaks family
}

// survey looks for impacts in every band.
func survey(s *spectral.Spectrum) (found findings) {
	mostKurtosis := math.Inf(-1)
	for band := range s.Bands(wideParts) {
		envelope := s.Envelope(band)
		kurtosis, se := envelope.Kurtosis()
		if !(kurtosis <= mostKurtosis) {
			mostKurtosis, found.impulsive = kurtosis, band
		}
		found.consider(envelopeLine{band: band}, envelope, kurtosis, se)
	}
	if found.knock.strength < clearKnock {
		found.surveyClipped(s)
	}
	return found
}

func (f *findings) surveyClipped(s *spectral.Spectrum) {
	clipped := s.Clipped()
	if clipped == nil {
		return
	}
	defer clipped.Release()
	parts := []int{wideParts}
	for narrow := 4 * wideParts; narrow > wideParts && len(parts) == 1; narrow /= 2 {
		if s.Nyquist()/float64(narrow) >= narrowestHz {
			parts = append(parts, narrow)
		}
	}
	for _, n := range parts {
		for band := range clipped.Bands(n) {
			if clipped.RMS(band) > s.RMS(band) {
				continue // it holds the distortion of a louder band
			}
			envelope := clipped.Envelope(band)
			kurtosis, se := envelope.Kurtosis()
			f.consider(envelopeLine{band: band, clipped: true}, envelope, kurtosis, se)
		}
	}
}

// consider takes the next band.
func (f *findings) consider(l envelopeLine, envelope spectral.Envelope, kurtosis, se float64) {
	if !(kurtosis > -max(tonal, tonalErrors*se)) || l.band.To-l.band.From < 2*minLines {
		return
	}
	power, floor := envelope.Power()
	top := 0.0
	for k := minImpacts; k < len(power); k++ {
		if power[k] > top*floor[k] {
			top = power[k] / floor[k]
		}
	}
	least := minKurtosis
	if l.clipped {
		least = minClippedKurtosis
	}
	chance := 1.5 * math.Log(float64(len(power)*2*wideParts)/falseKnocks) // with room for the floor's error
	if top >= chance && kurtosis < max(least, kurtosisErrors*se) {
		return // a line in a band that is not impulsive is of tones that beat
	}
	if l.strength = math.Sqrt(top); l.strength > f.highest.strength {
		f.highest = l
	}
	if top < chance || l.strength <= f.knock.strength {
		return
	}
	l.peaks = newFamily(power, floor)
	if l.line = l.peaks.rate(chance); l.line == 0 {
		return
	}
	if l.depth = envelope.Depth(l.line); l.depth < minDepth || envelope.Steadiness(l.line) < minSteadiness {
		return
	}
	k := int(math.Round(l.line))
	needed := max(min(keptShare*power[k]/floor[k], 2*chance), minPeak/2)
	if l.depth >= regularDepth {
		needed = min(needed, minPeak)
	}
	if power, floor = envelope.WithoutTones(beatingTones).Power(); power[k] >= needed*floor[k] {
		f.knock = l
	}
}
