// Package spectral takes the spectrum of a stretch of a window, and the spectra of
// its bands' envelopes.
package spectral

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/dsp/window"

	"github.com/ouwatch/ouwatch/rolling"
)

// MinSamples is the fewest that are worth a spectrum.
const MinSamples = 64

// Stretch returns the latest samples of the longest run without a gap, at most
// limit of them and in a number that suits the FFT, and their samples per unit of
// time. dt is the time between samples, or 0 for the window's own times.
func Stretch(w *rolling.Window, dt float64, limit int) (values []float64, rate float64) {
	var longest rolling.Range
	for run := range w.Runs(w.Range()) {
		if run.Len() >= longest.Len() {
			longest = run
		}
	}
	n := quickLength(min(longest.Len(), limit))
	if n == 0 {
		return nil, 0
	}
	longest.From = longest.To - int64(n)
	if times := w.Times(longest); dt == 0 {
		dt = (float64(times[n-1]-times[0]) / 1e9) / float64(n-1)
	}
	if dt <= 0 {
		dt = 1 // time stands still, so rates are per sample
	}
	return w.Values(longest), 1 / dt
}

// quickLength returns the largest length up to n that is a multiple of 32, with no
// prime factor above 5, or 0 if that is too short.
func quickLength(n int) int {
	const multiple = 32 // every band is then a whole, even number of lines
	for n -= n % multiple; n >= MinSamples; n -= multiple {
		rest := n
		for _, prime := range [...]int{2, 3, 5} {
			for rest%prime == 0 {
				rest /= prime
			}
		}
		if rest == 1 {
			return n
		}
	}
	return 0
}

// taper is the share of a stretch, at both ends together, over which it fades in
// and out. Without it, the jump from its end to its start would pass for an impact.
const taper = 0.1

// Spectrum is the Fourier transform of a stretch, and the memory to work on it.
type Spectrum struct {
	n      int
	rate   float64
	Spread float64      // the largest distance of a value from the mean; 0 if there is no spectrum
	lines  []complex128 // of the tapered values, in units of Spread

	fft     *fourier.FFT
	fade    []float64
	tapered []float64
	power   []float64
	bands   map[int]*bandWork // by their number of lines
}

// spectra holds a pool for each length, as an FFT's set-up costs more than its use.
var spectra sync.Map

// Of returns the spectrum of a [Stretch]. Release it after use.
func Of(values []float64, rate float64) *Spectrum {
	s := take(len(values))
	mean, peak := MeanAndPeak(values)
	s.rate, s.Spread = rate, peak
	if peak == 0 {
		return s
	}
	unit := 1 / peak
	for i, v := range values {
		s.tapered[i] = (v - mean) * unit * s.fade[i]
	}
	s.fft.Coefficients(s.lines, s.tapered)
	return s
}

// MeanAndPeak returns the mean of some values, and their largest distance from it.
// That is 0 if they are all the same, or if it or its inverse would overflow.
func MeanAndPeak(values []float64) (mean, peak float64) {
	first, lowest, highest := values[0], values[0], values[0]
	for _, v := range values {
		mean += v - first
		if v < lowest {
			lowest = v
		}
		if v > highest {
			highest = v
		}
	}
	mean = first + mean/float64(len(values))
	peak = max(highest-mean, mean-lowest)
	if !(peak <= math.MaxFloat64 && 1/peak <= math.MaxFloat64) {
		return mean, 0
	}
	return mean, peak
}

func take(n int) *Spectrum {
	pool, ok := spectra.Load(n)
	if !ok {
		pool, _ = spectra.LoadOrStore(n, new(sync.Pool))
	}
	if s, ok := pool.(*sync.Pool).Get().(*Spectrum); ok {
		return s
	}
	return &Spectrum{
		n: n, fft: fourier.NewFFT(n), fade: window.NewValues(window.Tukey{Alpha: taper}.Transform, n),
		lines: make([]complex128, n/2+1), tapered: make([]float64, n), power: make([]float64, n/2), bands: map[int]*bandWork{},
	}
}

// Release gives back the spectrum's memory, and that of all that it returned.
func (s *Spectrum) Release() {
	pool, _ := spectra.Load(s.n)
	pool.(*sync.Pool).Put(s)
}

// Resolution returns the frequency from one line to the next.
func (s *Spectrum) Resolution() float64 { return s.rate / float64(s.n) }

// Power returns the mean square that each line carries, in units of Spread², under
// Hann's window, which keeps a strong tone from leaking far.
func (s *Spectrum) Power() []float64 {
	const hannPower = 3.0 / 8
	scale := 2 / (hannPower * float64(s.n) * float64(s.n))
	for k := 1; k < len(s.power); k++ {
		s.power[k] = scale * squared(s.lines[k]*0.5-(s.lines[k-1]+s.lines[k+1])*0.25)
	}
	return s.power
}

func squared(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

// Summit returns the place, between lines, of the tone whose highest line is k:
// the top of a parabola through the logarithms of three powers.
func Summit(power []float64, k int) float64 {
	if k < 1 || k+1 >= len(power) || power[k-1] <= 0 || power[k+1] <= 0 {
		return float64(k)
	}
	left, top, right := math.Log(power[k-1]), math.Log(power[k]), math.Log(power[k+1])
	if left > top || right > top || left+right == 2*top {
		return float64(k)
	}
	return float64(k) + (left-right)/(2*(left-2*top+right))
}
