package rolling

import "math"

// DependenceValues are the measures of one window. Those by lag are divided by
// their values at lag 0. A measure that was not asked for, or that the window
// cannot determine, is empty.
type DependenceValues struct {
	// Lags are the configured lags that occur in the window.
	Lags []int `cbor:"Lags"`
	// FLOC is Cov(x[t]^⟨A⟩, x[t−k]^⟨B⟩), with x centred on its median and
	// x^⟨p⟩ = sign(x)·|x|^p (Kruczek et al.).
	FLOC []float64 `cbor:"FLOC"`
	// Codifference is the real part of ln E e^(is(x[t]−x[t−k])) − ln E e^(isx[t])
	// − ln E e^(−isx[t−k]), with s near 1/(2·scale) (Stein et al., eq. 4.18).
	Codifference []float64 `cbor:"Codifference"`
	// Covariation is FLOC with A = 1 and B = 0.
	Covariation []float64 `cbor:"Covariation"`
	// FLOM holds E|x − median|^p for each p in Orders, in the data's unit to the p.
	Orders []float64 `cbor:"Orders"`
	FLOM   []float64 `cbor:"FLOM"`
	// FLOCBand and CodifferenceBand are the sizes within which 95% of those measures
	// stay if the samples are independent, or 0 if that is not known.
	FLOCBand         float64 `cbor:"FLOCBand,omitempty" json:"floc_band,omitempty"`
	CodifferenceBand float64 `cbor:"CodifferenceBand,omitempty" json:"codifference_band,omitempty"`
}

// Dependence measures the memory of a sliding window in ways that need no
// variance.
type Dependence struct {
	terms terms
	state dependenceState
	total []float64
}

type dependenceState struct {
	Seen      Range     `cbor:"Seen"`
	Anchor    anchor    `cbor:"Anchor"`
	Blocks    blocks    `cbor:"Blocks"`
	FLOCError flocError `cbor:"FLOCError,omitzero"`
}

// anchor fixes the centre and the unit in which the terms are summed, and
// remembers how the window looked from there, to notice when it has moved.
type anchor struct {
	Centre  float64 `cbor:"Centre"`
	Spread  float64 `cbor:"Spread"`  // 0 for a constant window
	Balance float64 `cbor:"Balance"` // see terms.shape
	Decay   float64 `cbor:"Decay"`   // likewise
}

// How far the window may drift from its anchor. At these limits a measure
// differs from a fresh one by about a fifth of its sampling error.
const (
	balanceDrift = 0.1
	decayDrift   = 1.12
)

// NewDependence returns the statistic for a valid config.
func NewDependence(cfg DependenceConfig) *Dependence {
	d := &Dependence{terms: newTerms(cfg.WithDefaults())}
	d.total = make([]float64, d.terms.width)
	return d
}

// Update catches up with w and writes its measures to out, reusing out's
// memory. It reports whether any could be determined.
func (d *Dependence) Update(w *Window, out *DependenceValues) bool {
	*out = DependenceValues{
		Lags: out.Lags[:0], FLOC: out.FLOC[:0], Codifference: out.Codifference[:0], Covariation: out.Covariation[:0],
		Orders: out.Orders[:0], FLOM: out.FLOM[:0],
	}
	now, s := w.Range(), &d.state
	if now.Len() < 2 {
		return false
	}
	add := func(sum []float64, earlier, later Range) { d.terms.add(sum, w, &s.Anchor, earlier, later) }
	open := s.Blocks.Open
	slid := s.Seen.Len() > 0 && s.Seen.From <= now.From && now.From <= open.From && open.To <= now.To
	if slid {
		s.Blocks.slide(d.total, now, d.terms.maxLag, add)
	}
	if !slid || d.drifted() {
		stride := 256
		if s.Seen.Len() > 0 {
			stride = min(max(int(now.To-s.Seen.To), 1), 4096)
		}
		s.Anchor.Centre, s.Anchor.Spread = centreAndSpread(w.Values(now))
		s.Blocks.rebuild(now, d.terms.width, d.terms.maxLag, stride, add)
		s.Blocks.slide(d.total, now, d.terms.maxLag, add)
		s.Anchor.Balance, s.Anchor.Decay = d.terms.shape(d.total)
		s.FLOCError.Due = 0
	}
	s.Seen = now
	if !(s.Anchor.Spread > 0) {
		return false
	}
	s.FLOCError.follow(w, &s.Anchor, d.terms.floc)
	return d.terms.report(d.total, s.Anchor.Spread, s.FLOCError.Value, out)
}

func (d *Dependence) drifted() bool {
	a := &d.state.Anchor
	if a.Spread == 0 {
		return d.total[sumOffCentre] > 0
	}
	balance, decay := d.terms.shape(d.total)
	limit := balanceDrift
	if d.terms.moments > 0 { // unlike a covariance, a moment feels its centre directly
		limit /= 3
	}
	return !(math.Abs(balance-a.Balance) <= limit && decay <= a.Decay*decayDrift && a.Decay <= decay*decayDrift)
}
