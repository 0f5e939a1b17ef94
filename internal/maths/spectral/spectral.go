// Package spectral takes the spectrum of a stretch of a window, and the spectra of
// its bands' envelopes.
package spectral

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/dsp/window"
	"gonum.org/v1/gonum/floats"

	"github.com/ouwatch/ouwatch/internal/maths/fft"
	"github.com/ouwatch/ouwatch/rolling"
)

const (
	// MinSamples is the fewest that are worth a spectrum.
	MinSamples = 64
	// MaxSamples gives lines 3 Hz apart at 100 kHz. A fit of a whole file can afford MaxWhole.
	MaxSamples, MaxWhole = 1 << 15, 1 << 18
	// FirstLine is the lowest that the mean and slow trends leave clear.
	FirstLine = 2
	// lobe is how many lines to each side Hann's window spreads a tone.
	lobe = 2
)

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
	if dt == 0 {
		timeAt := func(i int64) int64 { return w.Times(rolling.Range{From: i, To: i + 1})[0] }
		dt = (float64(timeAt(longest.To-1)-timeAt(longest.From)) / 1e9) / float64(n-1)
	}
	if dt <= 0 {
		dt = 1 // time stands still, so rates are per sample
	}
	return w.Values(longest), 1 / dt
}

// quickLength returns the largest length up to n that is a multiple of 32 and suits
// the FFT, or 0 if that is too short.
func quickLength(n int) int {
	const multiple = 32 // every band is then a whole, even number of lines
	for n -= n % multiple; n >= MinSamples; n -= multiple {
		if fft.Suits(n) {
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
	rate         float64
	values       []float64
	mean         float64
	Spread       float64      // the largest distance of a value from the mean; 0 if there is no spectrum
	lines        []complex128 // of the tapered values, in units of Spread
	power, floor []float64

	fft     *fft.Real
	fade    []float64
	tapered []float64
	bands   map[int]*bandWork // by their number of lines
}

// spectra holds a pool for each length, as an FFT's set-up costs more than its use.
var spectra sync.Map

// Of returns the spectrum of a [Stretch]. Release it after use.
func Of(values []float64, rate float64) *Spectrum {
	s := take(len(values))
	copy(s.values, values)
	s.transform(rate)
	return s
}

func (s *Spectrum) transform(rate float64) {
	s.rate = rate
	if s.mean, s.Spread = MeanAndPeak(s.values); s.Spread == 0 {
		return
	}
	unit := 1 / s.Spread
	for i, v := range s.values {
		s.tapered[i] = (v - s.mean) * unit * s.fade[i]
	}
	s.fft.Forward(s.lines, s.tapered)
	const hannPower = 3.0 / 8
	n := float64(len(s.values))
	scale := 2 / (hannPower * n * n) / 16
	for k := 1; k < len(s.power); k++ {
		s.power[k] = scale * squared(s.lines[k]+s.lines[k]-s.lines[k-1]-s.lines[k+1])
	}
}

// Shared keeps the last spectrum that was taken, so that the models of one hop
// need one transform between them. The zero value is ready for use.
type Shared struct{ last *Spectrum }

// Of returns the spectrum of a [Stretch], which is valid until the next call.
func (c *Shared) Of(values []float64, rate float64) *Spectrum {
	if c.last != nil {
		if c.last.rate == rate && slices.Equal(c.last.values, values) {
			return c.last
		}
		c.last.Release()
	}
	c.last = Of(values, rate)
	return c.last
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
		values: make([]float64, n), lines: make([]complex128, n/2+1), power: make([]float64, n/2), floor: make([]float64, n/2),
		fft: fft.NewReal(n), fade: window.NewValues(window.Tukey{Alpha: taper}.Transform, n),
		tapered: make([]float64, n), bands: map[int]*bandWork{},
	}
}

// Release gives back the spectrum's memory, and that of all that it returned.
func (s *Spectrum) Release() {
	pool, _ := spectra.Load(len(s.values))
	pool.(*sync.Pool).Put(s)
}

// Resolution returns the frequency from one line to the next.
func (s *Spectrum) Resolution() float64 { return s.rate / float64(len(s.values)) }

// Nyquist returns the highest frequency.
func (s *Spectrum) Nyquist() float64 { return s.rate / 2 }

// Sway returns the RMS of the values' slow part: their means over half periods of a
// frequency. It is NaN unless there are two of those, each of several samples.
func (s *Spectrum) Sway(frequency float64) float64 {
	width := int(min(math.Round(s.rate/frequency/2), float64(len(s.values))))
	if width < 4 || 2*width > len(s.values) {
		return math.NaN()
	}
	parts, squares := len(s.values)/width, 0.0
	for i := range parts {
		x := (floats.Sum(s.values[i*width:][:width])/float64(width) - s.mean) / s.Spread
		squares += x * x
	}
	return s.Spread * math.Sqrt(squares/float64(parts))
}

// Power returns the mean square that each line carries, in units of Spread², under
// Hann's window, which keeps a strong tone from leaking far. It must not be changed.
func (s *Spectrum) Power() []float64 { return s.power }

// Floor returns the [Floor] of Power.
func (s *Spectrum) Floor() []float64 {
	Floor(s.floor, s.power)
	return s.floor
}

func squared(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }
