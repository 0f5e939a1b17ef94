package spectral

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/window"
	"gonum.org/v1/gonum/floats"

	"github.com/ouwatch/ouwatch/internal/maths/fft"
)

// Band is a range of a spectrum's lines.
type Band struct{ From, To int }

// Bands cuts the spectrum into equal parts, and gives those and the ones halfway
// between, so that no resonance falls on the edges of all. It gives none if the
// lines do not divide so.
func (s *Spectrum) Bands(parts int) func(yield func(Band) bool) {
	return func(yield func(Band) bool) {
		if len(s.power)%(2*parts) != 0 {
			return
		}
		width := len(s.power) / parts
		for from := 0; from+width <= len(s.power) && yield(Band{from, from + width}); {
			from += width / 2
		}
	}
}

// Edges returns the band's lowest and highest frequency.
func (s *Spectrum) Edges(b Band) (low, high float64) {
	return float64(b.From) * s.Resolution(), float64(b.To) * s.Resolution()
}

// bandWork is the memory for bands of one width.
type bandWork struct {
	inverse *fft.Complex
	forward *fft.Real
	hann    []float64

	band, cut    []complex128 // its lines, and those without tones
	signal       []complex128
	envelope     []float64
	mean         float64 // of the envelope
	lines        []complex128
	power, floor []float64
	values       []float64
}

// Envelope is a band, moved down to 0 Hz and sampled at its own width. The size of
// that complex signal is the band's envelope. It is valid until the next is taken.
type Envelope struct{ *bandWork }

// Envelope returns that of a band.
func (s *Spectrum) Envelope(b Band) Envelope {
	n := b.To - b.From
	w := s.bands[n]
	if w == nil {
		w = &bandWork{
			inverse: fft.NewComplex(n), forward: fft.NewReal(n), hann: window.NewValues(window.Hann, n),
			signal: make([]complex128, n), envelope: make([]float64, n), lines: make([]complex128, n/2+1),
			power: make([]float64, n/2), floor: make([]float64, n/2),
		}
		s.bands[n] = w
	}
	w.band = s.lines[b.From:b.To]
	w.inverse.Inverse(w.signal, w.band)
	return Envelope{w}
}

// inner returns the signal without its faded ends.
func (e Envelope) inner() []complex128 {
	end := int(math.Ceil(taper / 2 * float64(len(e.signal))))
	return e.signal[end : len(e.signal)-end]
}

// Kurtosis returns the band's spectral kurtosis (Antoni, 2007), which is 0 for
// Gaussian noise, −1 for a tone and more for impacts, and its standard error for noise.
func (e Envelope) Kurtosis() (kurtosis, se float64) {
	var second, fourth float64
	signal := e.inner()
	for _, z := range signal {
		power := squared(z)
		second, fourth = second+power, fourth+power*power
	}
	n := float64(len(signal))
	return n*fourth/(second*second) - 2, 2 / math.Sqrt(n)
}

// Values returns samples of the band's signal, in an arbitrary unit: its parts in
// phase and in quadrature, which have the law of the signal itself. They are the
// latest, and at most limit.
func (e Envelope) Values(limit int) []float64 {
	e.values = e.values[:0]
	signal := e.inner()
	for _, z := range signal[max(len(signal)-limit/2, 0):] {
		e.values = append(e.values, real(z), imag(z))
	}
	return e.values
}

// Power returns the spectrum of the envelope, in an arbitrary unit, and its [Floor].
// Its lines are as far apart as those of the whole spectrum. The envelope is not
// squared, as is usual, so that single large impulses weigh less.
func (e Envelope) Power() (power, floor []float64) {
	sum := 0.0
	for i, z := range e.signal {
		e.envelope[i] = math.Sqrt(squared(z))
		sum += e.envelope[i] * e.hann[i]
	}
	e.mean = sum / e.hannSum()
	for i := range e.envelope {
		e.envelope[i] = (e.envelope[i] - e.mean) * e.hann[i]
	}
	e.forward.Forward(e.lines, e.envelope)
	for k := range e.power {
		e.power[k] = squared(e.lines[k])
	}
	Floor(e.floor, e.power)
	return e.power, e.floor
}

func (e Envelope) hannSum() float64 { return float64(len(e.signal)-1) / 2 }

// Depth returns the amplitude of a line of [Envelope.Power], over the envelope's
// mean. Brief impacts in silence reach 2.
func (e Envelope) Depth(line float64) float64 {
	const hannBandwidth = 1.5 // in lines
	return 2 * math.Sqrt(TonePower(e.power, int(math.Round(line)))/hannBandwidth) / (e.hannSum() * e.mean)
}

// Steadiness returns the amplitude of a line of [Envelope.Power] in the weaker half
// of the stretch, over that in the stronger.
func (e Envelope) Steadiness(line float64) float64 {
	var halves [2]complex128
	phase, turn := complex(1, 0), cmplx.Rect(1, -2*math.Pi*line/float64(len(e.envelope)))
	for i, x := range e.envelope {
		halves[2*i/len(e.envelope)] += complex(x*real(phase), x*imag(phase))
		phase *= turn
	}
	first, second := cmplx.Abs(halves[0]), cmplx.Abs(halves[1])
	return min(first, second) / max(first, second)
}

// WithoutTones returns the envelope of the band without its few strongest tones, in
// place of this one. Tones that beat, or one with sidebands, then lose their line in the
// envelope. Impacts are broad, and keep theirs.
func (e Envelope) WithoutTones(tones int) Envelope {
	e.cut = append(e.cut[:0], e.band...)
	// Tones are told by their height over the floor, as one impulse can raise a whole resonance above them.
	heights := e.envelope
	for k, z := range e.cut {
		heights[k] = squared(z)
	}
	e.values = append(e.values[:0], heights...)
	Floor(e.values, heights)
	floats.Div(heights, e.values)
	for range tones {
		top := floats.MaxIdx(heights)
		from, to := max(top-lobe, 0), min(top+lobe+1, len(heights))
		clear(e.cut[from:to])
		clear(heights[from:to])
	}
	e.inverse.Inverse(e.signal, e.cut)
	return e
}
