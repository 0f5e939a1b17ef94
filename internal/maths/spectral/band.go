package spectral

import (
	"math"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/dsp/window"
)

// Band is a part of the spectrum, in eighths of half the sample rate.
type Band struct{ From, To int }

const eighths = 8

// Bands are those in which impacts are looked for: each quarter of the spectrum,
// and those halfway between, so that no resonance falls on the edges of all.
var Bands = [...]Band{{0, 2}, {1, 3}, {2, 4}, {3, 5}, {4, 6}, {5, 7}, {6, 8}}

// Edges returns the band's lowest and highest frequency.
func (s *Spectrum) Edges(b Band) (low, high float64) {
	return s.rate / 2 * float64(b.From) / eighths, s.rate / 2 * float64(b.To) / eighths
}

// bandWork is the memory for bands of one width.
type bandWork struct {
	inverse *fourier.CmplxFFT
	forward *fourier.FFT
	hann    []float64

	signal   []complex128
	envelope []float64
	lines    []complex128
	power    []float64
	values   []float64
}

// Envelope is a band, moved down to 0 Hz and sampled at its own width. The size of
// that complex signal is the band's envelope. It is valid until the next is taken.
type Envelope struct{ *bandWork }

// Envelope returns that of a band.
func (s *Spectrum) Envelope(b Band) Envelope {
	lines := s.lines[s.n/2*b.From/eighths : s.n/2*b.To/eighths]
	n := len(lines)
	w := s.bands[n]
	if w == nil {
		w = &bandWork{
			inverse: fourier.NewCmplxFFT(n), forward: fourier.NewFFT(n), hann: window.NewValues(window.Hann, n),
			signal: make([]complex128, n), envelope: make([]float64, n), lines: make([]complex128, n/2+1), power: make([]float64, n/2),
		}
		s.bands[n] = w
	}
	w.inverse.Sequence(w.signal, lines)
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

// Power returns the spectrum of the envelope, in an arbitrary unit. Its lines are
// as far apart as those of the whole spectrum.
func (e Envelope) Power() []float64 {
	mean := 0.0
	for i, z := range e.signal {
		e.envelope[i] = math.Sqrt(squared(z))
		mean += e.envelope[i] * e.hann[i]
	}
	mean /= float64(len(e.signal)-1) / 2 // the sum of Hann's window
	for i := range e.envelope {
		e.envelope[i] = (e.envelope[i] - mean) * e.hann[i]
	}
	e.forward.Coefficients(e.lines, e.envelope)
	for k := range e.power {
		e.power[k] = squared(e.lines[k])
	}
	return e.power
}
