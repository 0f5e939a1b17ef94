package view

import (
	"math"
	"slices"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/maths/spectral"
	"github.com/ouwatch/ouwatch/internal/model/registry"
	"github.com/ouwatch/ouwatch/internal/model/spectrum"
)

// Baseline is a parameter's healthy value, and those at which a drift rule warns.
type Baseline struct {
	Centre Number `json:"centre"`
	Low    Number `json:"low"`
	High   Number `json:"high"`
}

func baselinesOf(s *engine.Series) map[string]*Baseline {
	found := map[string]*Baseline{}
	for _, fit := range s.Latest().Models {
		spec, err := registry.Find(fit.Name)
		if err != nil {
			continue
		}
		for _, p := range spec.Params {
			name := spec.Name + "." + p.Name
			if centre, low, high, ok := s.Baseline(name); ok {
				found[name] = &Baseline{Number(centre), Number(low), Number(high)}
			}
		}
	}
	return found
}

// Spectra are those of the latest samples, as the model spectrum takes them.
type Spectra struct {
	Unit string `json:"unit"` // of the frequencies
	// Whole has the RMS that each line carries, in the samples' unit.
	Whole Lines `json:"whole"`
	// Envelope is of the band in which impacts stand out most. It has each line's
	// height over the floor, of which the highest is knock_strength.
	Envelope Lines     `json:"envelope"`
	Band     [2]Number `json:"band"`
	Knock    Number    `json:"knock"` // the rate of impacts; null if there are none
}

// Lines are a spectrum's heights by frequency.
type Lines struct {
	At     Numbers `json:"at"`
	Height Numbers `json:"height"`
}

const (
	// spectrumPoints is about the width of a plot, in pixels.
	spectrumPoints = 640
	// firstLine is the lowest that the mean and slow trends leave clear.
	firstLine = 2
	// An envelope spectrum with a knock is shown up to so many of its multiples.
	knockMultiples = 8.5
)

// newSpectra returns nil if the samples have none.
func newSpectra(g *Glimpse, u Units) *Spectra {
	if len(g.stretch) == 0 {
		return nil
	}
	s := spectral.Of(g.stretch, g.rate)
	defer s.Release()
	if s.Spread == 0 {
		return nil
	}
	out := &Spectra{Unit: u.frequency(), Whole: newLines(s.Power(), s.Resolution(), s.Spread), Knock: unknown()}
	found := spectrum.Survey(s)
	low, high := s.Edges(found.Knocking)
	out.Band = [2]Number{Number(low), Number(high)}
	power := s.Envelope(found.Knocking).Power()
	spectral.OverFloor(power[firstLine:])
	if found.Line > 0 {
		out.Knock = Number(found.Line * s.Resolution())
		power = power[:min(int(knockMultiples*found.Line), len(power))]
	}
	out.Envelope = newLines(power, s.Resolution(), 1)
	return out
}

// newLines keeps the highest of each few lines, so that no tone is lost.
func newLines(power []float64, resolution, unit float64) (l Lines) {
	stride := (len(power)-1)/spectrumPoints + 1
	for from := firstLine; from < len(power); from += stride {
		part := power[from:min(from+stride, len(power))]
		top := slices.Max(part)
		l.At = append(l.At, float64(from+max(slices.Index(part, top), 0))*resolution)
		l.Height = append(l.Height, unit*math.Sqrt(top))
	}
	return l
}
