package view

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/model"
)

// These keep a plot about as fine as its pixels, whatever the number of draws.
const (
	tracePoints     = 250
	densityBins     = 40
	correlationLags = 30
	plottedChains   = 5 // as many as there are colours
	observedBuckets = 400
)

// Posterior is the plots of a fit's draws.
type Posterior struct {
	Params []Draws `json:"params"`
	Bands  []Band  `json:"bands"`
}

// Draws describes those of one parameter. Draws that came from no Markov chain are
// independent, and have only a density.
type Draws struct {
	Name    string  `json:"name"`
	Places  []int   `json:"places"` // of the traced draws in their chain, from 1
	Centres Numbers `json:"centres"`
	Chains  []Chain `json:"chains"`
}

// Chain is a thinned trace, the density at the centres, and the autocorrelation from lag 0.
type Chain struct {
	Trace       Numbers `json:"trace"`
	Density     Numbers `json:"density"`
	Correlation Numbers `json:"correlation"`
}

// Band is a [model.Band], with the data's range in buckets.
type Band struct {
	Title  string  `json:"title"`
	Note   string  `json:"note"`
	At     Numbers `json:"at"`
	Lo     Numbers `json:"lo"`
	Median Numbers `json:"median"`
	Hi     Numbers `json:"hi"`
	Places []int   `json:"places"`
	Min    Numbers `json:"min"`
	Max    Numbers `json:"max"`
}

// newPosterior returns nil for a fit without draws. Only a whole fit has any, and its
// [Present] holds every value.
func newPosterior(spec *model.Spec, draws *engine.Draws, now *Present) *Posterior {
	if draws == nil {
		return nil
	}
	p := &Posterior{Params: []Draws{}, Bands: []Band{}}
	for i, name := range draws.Names {
		p.Params = append(p.Params, newDraws(name, draws.Values[i], draws.Chains))
	}
	if spec.Predict != nil {
		for _, b := range spec.Predict((*model.Draws)(draws), now.values, now.step) {
			p.Bands = append(p.Bands, newBand(b))
		}
	}
	return p
}

func newDraws(name string, values []float64, chains int) Draws {
	d, length := Draws{Name: name, Places: []int{}}, len(values)/chains
	bins := min(densityBins, int(math.Sqrt(float64(length))))
	// A half-life near a unit root has a few draws far beyond the rest.
	sorted := slices.Sorted(slices.Values(values))
	from, to := sorted[len(sorted)/1000], sorted[len(sorted)-1-len(sorted)/1000]
	width := (to - from) / float64(bins)
	for i := range bins {
		d.Centres = append(d.Centres, from+(float64(i)+0.5)*width)
	}
	for at := 0; chains > 1 && at < length; at += (length-1)/tracePoints + 1 {
		d.Places = append(d.Places, at+1)
	}
	for chain := range slices.Chunk(values[:min(chains, plottedChains)*length], length) {
		c := Chain{Density: make(Numbers, bins)}
		for _, x := range chain {
			if x >= from && x <= to && width > 0 {
				c.Density[min(int((x-from)/width), bins-1)] += 1 / (width * float64(length))
			}
		}
		for _, place := range d.Places {
			c.Trace = append(c.Trace, chain[place-1])
		}
		if chains > 1 {
			c.Correlation = autocorrelation(chain)
		}
		d.Chains = append(d.Chains, c)
	}
	return d
}

func autocorrelation(x []float64) (byLag Numbers) {
	x = slices.Clone(x)
	floats.AddConst(-stat.Mean(x, nil), x)
	squares := floats.Dot(x, x)
	for lag := range min(correlationLags, len(x)/2) + 1 {
		byLag = append(byLag, floats.Dot(x[lag:], x[:len(x)-lag])/squares)
	}
	return byLag
}

func newBand(b model.Band) Band {
	band := Band{Title: b.Title, Note: b.Note, At: b.At, Lo: b.Lo, Median: b.Median, Hi: b.Hi}
	place := b.First
	for bucket := range slices.Chunk(b.Observed, (len(b.Observed)-1)/observedBuckets+1) {
		place += len(bucket)
		band.Places = append(band.Places, place-1)
		band.Min, band.Max = append(band.Min, slices.Min(bucket)), append(band.Max, slices.Max(bucket))
	}
	return band
}
