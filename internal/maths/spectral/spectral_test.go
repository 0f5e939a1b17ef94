package spectral

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ouwatch/ouwatch/rolling"
)

const testRate = 4096

// second returns the spectrum of one second of a signal, whose lines are 1 Hz apart.
func second(t *testing.T, signal func(seconds float64) float64) *Spectrum {
	values := make([]float64, testRate)
	for i := range values {
		values[i] = signal(float64(i) / testRate)
	}
	s := Of(values, testRate)
	t.Cleanup(s.Release)
	return s
}

func tone(hz, seconds float64) float64 { return math.Sin(2 * math.Pi * hz * seconds) }

func TestPowerHoldsATonesMeanSquareAndFrequency(t *testing.T) {
	for _, hz := range []float64{100, 100.25, 733.5} {
		s := second(t, func(at float64) float64 { return 9.8 + 3*tone(hz, at) })
		power := s.Power()
		if got := floats.Sum(power) * s.Spread * s.Spread; math.Abs(got-4.5) > 0.01 {
			t.Errorf("%g Hz: the mean square is %g", hz, got)
		}
		// Under Hann's window, the parabola is off by at most 0.016 of a line.
		if got := Summit(power, floats.MaxIdx(power)) * s.Resolution(); math.Abs(got-hz) > 0.02 {
			t.Errorf("%g Hz is found at %g", hz, got)
		}
	}
}

func TestEnvelopeShowsAModulation(t *testing.T) {
	s := second(t, func(at float64) float64 { return 5*tone(40, at) + (1+0.5*tone(17, at))*tone(1300, at) })
	if got := floats.MaxIdx(first(s.Envelope(Band{1024, 1536}).Power())); got != 17 {
		t.Errorf("the envelope's highest line is at %d Hz", got)
	}
}

func TestSpectralKurtosisOfNoiseAndOfATone(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	s := second(t, func(at float64) float64 { return rng.NormFloat64() + 100*tone(1800, at) })
	if noise, se := s.Envelope(Band{0, 512}).Kurtosis(); math.Abs(noise) > 3*se {
		t.Errorf("noise has %g ± %g", noise, se)
	}
	if got, _ := s.Envelope(Band{1536, 2048}).Kurtosis(); math.Abs(got+1) > 0.01 {
		t.Errorf("a tone has %g", got)
	}
}

func TestNoiseIsOneOverASlopingFloor(t *testing.T) {
	rng, power := rand.New(rand.NewPCG(1, 0)), make([]float64, 4000)
	for k := range power {
		power[k] = rng.ExpFloat64() * math.Exp(-float64(k)/1000)
	}
	floor := make([]float64, len(power))
	Floor(floor, power)
	floats.Div(power, floor)
	for half := range slices.Chunk(power, 2000) {
		if mean := floats.Sum(half) / 2000; math.Abs(mean-1) > 0.3 { // a median of 63 errs by 0.18, and several count
			t.Errorf("the mean over the floor is %g", mean)
		}
	}
}

func TestStretchIsTheEndOfTheLongestRun(t *testing.T) {
	w := rolling.NewWindow(rolling.Extent{Samples: 1000})
	for i := range 400 {
		w.Push(float64(i), int64(i)*1e6, i == 270)
	}
	values, rate := Stretch(w, 0, 1000)
	if len(values) != 256 || values[255] != 269 || math.Abs(rate-1000) > 1e-6 {
		t.Errorf("%d values at %g Hz", len(values), rate)
	}
}

func first(power, _ []float64) []float64 { return power }

func TestTonesThatBeatLoseTheirLineWithoutThem(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	s := second(t, func(at float64) float64 { return tone(1200, at) + tone(1260, at) + 0.2*rng.NormFloat64() })
	envelope := s.Envelope(Band{1024, 1536})
	power, floor := envelope.Power()
	before := power[60] / floor[60]
	if power, floor = envelope.WithoutTones(2).Power(); before < 1000 || power[60]/floor[60] > 8 {
		t.Errorf("the beat stands %.0f times over the floor, and then %.1f", before, power[60]/floor[60])
	}
}

func TestOnlyImpulsesAreClipped(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	if second(t, func(at float64) float64 { return tone(50, at) + rng.NormFloat64() }).Clipped() != nil {
		t.Error("a tone in Gaussian noise was clipped")
	}
	clipped := second(t, func(float64) float64 { return math.Tan(math.Pi * rng.Float64()) }).Clipped()
	// The Cauchy law's median size is 1.
	if clipped == nil || math.Abs(clipped.Spread-clipSizes) > 0.6 {
		t.Errorf("Cauchy noise gives %+v", clipped)
	}
}

func TestSharedTransformsOnlyWhatIsNew(t *testing.T) {
	var shared Shared
	values := make([]float64, MinSamples)
	values[7] = 1
	s := shared.Of(values, 1)
	s.Spread = -1 // which a new transform would put right
	if shared.Of(slices.Clone(values), 1).Spread != -1 {
		t.Error("the same values were transformed again")
	}
	if values[7] = 2; shared.Of(values, 1).Spread < 1.9 {
		t.Error("other values gave the old spectrum")
	}
}
