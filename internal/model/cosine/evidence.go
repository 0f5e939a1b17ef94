package cosine

import (
	"math"
	"math/bits"
	"math/cmplx"
	"slices"
	"sync"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/diagnose"
	"github.com/ouwatch/ouwatch/internal/model/regress"
	"github.com/ouwatch/ouwatch/rolling"
)

// evidence is what decides whether a fitted frequency is real. The recursion
// returns one for any data: near π/2 for white noise, and for a tone with noise
// added, one that lies between the tone's and that.
type evidence struct {
	// Swing is the size of the series' deviations over that of the residuals.
	Swing float64 `cbor:"Swing"`
	// White says that the residuals look independent, as the model has them.
	White bool `cbor:"White"`
	// Remembers says that they fail the portmanteau test, which looks farther back.
	Remembers bool `cbor:"Remembers,omitempty"`
	// Damped says that they oppose the swing's speed, as friction would.
	Damped bool `cbor:"Damped,omitempty"`

	// Peak is the periodogram's highest point and Resolution the distance between
	// its independent points, in radians per sample. Share is the part of the
	// power that lies close to the peak.
	Peak       float64 `cbor:"Peak"`
	Resolution float64 `cbor:"Resolution"`
	Share      float64 `cbor:"Share"`
}

// narrowShare is the least Share of a tone for which the model may hold only roughly.
const narrowShare = 0.4

// checkFrequency flags a frequency that the evidence does not bear out. It returns the
// standard error, widened if the model holds only roughly. Angles are in radians
// per sample.
func (v *evidence) checkFrequency(out *model.Result, angle, se, step float64) float64 {
	miss := math.Abs(angle - v.Peak)
	agrees := miss <= max(1.5*v.Resolution, 0.02*v.Peak)
	switch {
	case agrees && v.White && !v.Damped && v.Swing > 2 && angle > 2*v.Resolution:
		return se // the model holds, even if a late jump has blurred the peak
	case v.Share < 0.25 || v.Peak < 2*v.Resolution:
		out.Fail(model.PoorFit, "the series does not oscillate: no tone with two cycles or more stands out in its periodogram")
		return se
	case (v.Remembers || v.Damped) && v.Share < narrowShare:
		out.Fail(model.PoorFit, "the oscillation is damped, or lies in noise: its peak in the periodogram is broad, and the residuals depend on the past")
	case !agrees:
		out.Fail(model.PoorFit, "noise or other tones bias the fit: its period is %.4g, but the periodogram peaks at %.4g",
			2*math.Pi*step/angle, 2*math.Pi*step/v.Peak)
	}
	return math.Sqrt(se*se + miss*miss + v.Resolution*v.Resolution/12)
}

func gather(f *regress.Fitter, w *rolling.Window) (v evidence) {
	e := &f.Estimate
	var limit float64
	f.Visit(w, w.Range(), 0, func(b *regress.Batch) {
		rows, n := b.Rows(), len(b.Y)
		// Signs need no variance. Noise added to a tone shows at lags 1 and 2.
		var last, older, lag1, lag2, deviation, residual, friction, speeds float64
		for i := range n {
			z := e.Residual(rows, i)
			sign := math.Copysign(1, z)
			lag1, lag2, older, last = lag1+sign*last, lag2+sign*older, last, sign
			if i > 0 { // the part of x[t−2] that is a quarter of a cycle from x[t−1]
				speed := (rows.R[i-1] - e.Pivot - e.Slope/2*(rows.R[i]-e.Pivot)) / e.Scale
				friction, speeds = friction+sign*speed, speeds+speed*speed
			}
			// Roots keep a few outliers from deciding.
			deviation += math.Sqrt(min(math.Abs(rows.R[i]-e.Pivot)/e.Scale, 1e6))
			residual += math.Sqrt(min(math.Abs(z), 100))
		}
		v.White = max(math.Abs(lag1), math.Abs(lag2)) < 2.5*math.Sqrt(float64(n))
		const clearly = 4 // standard errors, which leaves room for a unit root's skew
		v.Damped = friction > clearly*math.Sqrt(speeds)
		v.Swing = deviation * deviation / (residual * residual)
		limit = 3 * f.Anchor.Reach
	})
	var longest rolling.Range
	for run := range w.Runs(w.Range()) {
		if run.Len() >= longest.Len() {
			longest = run
		}
	}
	if v.findPeak(w.Values(longest), e.Pivot, limit); v.Share < narrowShare {
		f.Visit(w, w.Range(), 0, func(b *regress.Batch) {
			for i, rows := 0, b.Rows(); i < len(b.Y); i++ {
				b.Y[i] = e.Residual(rows, i)
			}
			v.Remembers = diagnose.MeasureMemory(b.Y).Exceeds(diagnose.Matters)
		})
	}
	return v
}

// spectrum is the memory of one periodogram.
type spectrum struct {
	values []float64
	pairs  []complex128
}

var spectra = sync.Pool{New: func() any { return new(spectrum) }}

// periodogram overwrites the values, whose number is a power of two, and returns
// their power at each frequency up to π. They go through the transform as complex
// pairs, whose even and odd parts are then told apart by their symmetry (Cooley, Lewis
// and Welch, 1970). That is nearly twice as fast as gonum's real transform.
func (s *spectrum) periodogram() []float64 {
	half := len(s.values) / 2
	s.pairs = slices.Grow(s.pairs[:0], half)[:half]
	for i := range s.pairs {
		s.pairs[i] = complex(s.values[2*i], s.values[2*i+1])
	}
	z, power := fourier.CoefficientsRadix2(s.pairs), s.values[:half+1]
	turn, step := complex(0, -1), cmplx.Rect(1, -math.Pi/float64(half))
	for k := 0; 2*k <= half; k, turn = k+1, turn*step {
		own, mirror := z[k], cmplx.Conj(z[(half-k)&(half-1)])
		even, odd := own+mirror, (own-mirror)*turn // both doubled
		power[k], power[half-k] = squared(even+odd)/4, squared(even-odd)/4
	}
	return power
}

func squared(c complex128) float64 { return real(c)*real(c) + imag(c)*imag(c) }

// findPeak takes the periodogram of x, clipped to centre ± limit and padded to a
// power of two.
func (v *evidence) findPeak(x []float64, centre, limit float64) {
	s := spectra.Get().(*spectrum)
	defer spectra.Put(s)
	size := max(1<<bits.Len(uint(len(x)-1)), 2)
	s.values = slices.Grow(s.values[:0], size)[:size]
	sum := 0.0
	for i, value := range x {
		s.values[i] = min(max((value-centre)/limit, -1), 1)
		sum += s.values[i]
	}
	mean := sum / float64(len(x))
	for i := range x {
		s.values[i] -= mean
	}
	clear(s.values[len(x):])

	power, peak, total := s.periodogram(), 0, 0.0
	for k, p := range power {
		if total += p; p > power[peak] {
			peak = k
		}
	}
	v.Peak, v.Resolution, v.Share = 2*math.Pi*float64(peak)/float64(size), 2*math.Pi/float64(len(x)), 0
	if total == 0 {
		return
	}
	// A real tone wavers, so close means within 2%, or within two resolutions. What
	// a flat spectrum would put there does not count.
	near := max(2*size/len(x), peak/50)
	band := power[max(peak-near, 0):min(peak+near+1, len(power))]
	for _, p := range band {
		v.Share += p / total
	}
	v.Share -= 2 * float64(len(band)) / float64(len(power))
}
