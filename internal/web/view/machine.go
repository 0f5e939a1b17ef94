package view

import (
	"slices"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/web/history"
)

// Baseline is a parameter's healthy value, and those at which a rule warns.
type Baseline struct {
	Centre Number `json:"centre"`
	Low    Number `json:"low"`
	High   Number `json:"high"`
	// From and Until are the seqs between which it held, if it has not always.
	From  int64 `json:"from,omitempty"`
	Until int64 `json:"until,omitempty"`
}

// baselinesOf returns a parameter's baseline, or nil, and those that it had before.
func baselinesOf(name string, present map[string]history.Baseline, forgotten []history.Epoch) (now *Baseline, former []Baseline) {
	from := int64(0)
	for _, epoch := range forgotten {
		if b, ok := epoch.Baselines[name]; ok {
			former = append(former, Baseline{Number(b.Centre), Number(b.Low), Number(b.High), from, epoch.Until})
		}
		from = epoch.Until
	}
	if b, ok := present[name]; ok {
		now = &Baseline{Number(b.Centre), Number(b.Low), Number(b.High), from, 0}
	}
	return now, former
}

// Spectra are those of the latest samples.
type Spectra struct {
	Unit string `json:"unit"` // of the frequencies
	// Whole has the RMS that each line carries, in the samples' unit.
	Whole Lines `json:"whole"`
	// Envelope is of the band in which impacts stand out most. It has each line's
	// height over the floor.
	Envelope Lines     `json:"envelope"`
	Band     [2]Number `json:"band"`
	Knock    Number    `json:"knock"` // the rate of impacts; null if there are none
	Rates    []Rate    `json:"rates,omitempty"`
}

// Rate is a [model.NamedRate].
type Rate struct {
	Name string  `json:"name"`
	Hz   float64 `json:"hz"`
}

func ratesOf(w *history.Watch, e *engine.Estimate) (rates []Rate) {
	for _, spec := range w.Specs {
		if spec.Page.Rates != nil {
			for _, r := range spec.Page.Rates(w.Keys, resultOf(e, spec)) {
				rates = append(rates, Rate(r))
			}
		}
	}
	return rates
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
	// It also reaches so many multiples of each defect's rate.
	rateMultiples = 3.5
)

// newSpectra returns nil for none.
func newSpectra(s *model.Spectra, rates []Rate, u Units) *Spectra {
	if s == nil {
		return nil
	}
	out := &Spectra{Unit: u.frequency(), Whole: newLines(s.Whole, s.Resolution), Band: [2]Number{Number(s.Low), Number(s.High)}, Knock: unknown(), Rates: rates}
	envelope, reach := s.Envelope, knockMultiples*s.Knock
	for _, r := range rates {
		reach = max(reach, rateMultiples*r.Hz)
	}
	if s.Knock > 0 {
		out.Knock = Number(s.Knock)
	}
	if reach > 0 {
		envelope = envelope[:int(min(reach/s.Resolution, float64(len(envelope))))]
	}
	out.Envelope = newLines(envelope, s.Resolution)
	return out
}

// newLines keeps the highest of each few lines, so that no tone is lost.
func newLines(heights []float64, resolution float64) (l Lines) {
	stride := (len(heights)-1)/spectrumPoints + 1
	for from := firstLine; from < len(heights); from += stride {
		part := heights[from:min(from+stride, len(heights))]
		top := slices.Max(part)
		l.At = append(l.At, float64(from+max(slices.Index(part, top), 0))*resolution)
		l.Height = append(l.Height, top)
	}
	return l
}
