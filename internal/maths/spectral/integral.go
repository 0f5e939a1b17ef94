package spectral

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"
)

// Integration divides each line by its frequency. Among the lowest lines that is
// wrong for a tone, whose power is spread over several. So the strongest tone there
// is fitted by least squares instead, and only the rest goes by lines.
const (
	// lowLines are those in which a tone's spread errs by more than 1%.
	lowLines = 8
	// A tone is looked for from FewestCycles in the stretch, at steps of toneStep.
	FewestCycles, toneStep = 0.7, 0.05
	// blocks is the number of means that stand for the stretch in that search.
	blocks = 32
)

// IntegralRMS returns the RMS of the values' integral over a range of frequencies,
// in the values' unit times the unit of time.
func (s *Spectrum) IntegralRMS(low, high float64) float64 {
	const slack = 1e-6 // for the rounding of a rate that comes from times
	from, to := low/s.Resolution()*(1-slack), high/s.Resolution()*(1+slack)
	squares := 0.0
	add := func(line, power float64) {
		if line >= from && line <= to {
			squares += power / (line * line)
		}
	}
	next := 1
	if tone, power, rest, ok := s.lowTone(from); ok {
		add(tone, power)
		for ; next < len(rest); next++ {
			add(float64(next), rest[next])
		}
	}
	for k := next; k < len(s.power) && float64(k) <= to; k++ {
		add(float64(k), s.power[k])
	}
	return s.Spread * math.Sqrt(squares) / (2 * math.Pi * s.Resolution())
}

// lowTone fits the strongest tone of the low lines, if it has most of their power and
// reaches into those from a line on. rest is the power of each without it.
func (s *Spectrum) lowTone(from float64) (line, power float64, rest [lowLines + lobe + 1]float64, ok bool) {
	top := 1 + floats.MaxIdx(s.power[1:lowLines+lobe+1])
	const ruling = 0.7
	if top > lowLines || float64(top+lobe) < from || TonePower(s.power, top) < ruling*floats.Sum(s.power[:lowLines+1]) {
		return 0, 0, rest, false
	}
	var means [blocks]float64
	width := len(s.values) / blocks
	for i := range means {
		means[i] = (floats.Sum(s.values[i*width:][:width])/float64(width) - s.mean) / s.Spread
	}
	var best sine
	for cycles := max(float64(top-1), FewestCycles); cycles <= float64(top+1); cycles += toneStep {
		if fit := fitSine(&means, cycles); fit.explained > best.explained {
			best = fit
		}
	}
	if best.cycles <= FewestCycles { // a trend or a slower swing, which no tone describes
		return 0, 0, rest, false
	}
	// Each line keeps the share of its power that the means keep without the tone.
	var residuals [blocks]float64
	for i := range residuals {
		residuals[i] = means[i] - best.at(i)
	}
	for k := 1; k < len(rest); k++ {
		rest[k] = s.power[k] * min(hannLine(&residuals, k)/hannLine(&means, k), 1)
	}
	// A mean over a block passes sin(x)/x of a tone.
	x := math.Pi * best.cycles / blocks
	passed := math.Sin(x) / (float64(width) * math.Sin(x/float64(width)))
	return best.cycles, squared(best.amplitude) / 2 / (passed * passed), rest, true
}

// sine is offset + Re(amplitude·exp(−iθ)), where θ makes so many turns in the blocks.
type sine struct {
	cycles, offset float64
	amplitude      complex128
	explained      float64 // the weighted sum of its squares
}

func blockPhase(cycles float64, i int) complex128 {
	return cmplx.Rect(1, 2*math.Pi*cycles*(float64(i)-(blocks-1)/2.0)/blocks)
}

func (t sine) at(i int) float64 {
	return t.offset + real(t.amplitude*cmplx.Conj(blockPhase(t.cycles, i)))
}

// blockWeights are Hann's.
var blockWeights = func() (weights [blocks]float64) {
	for i := range weights {
		weights[i] = 1 + real(blockPhase(1, i))
	}
	return weights
}()

// fitSine is weighted least squares. Phases count from the middle, so the sine is
// orthogonal to the cosine and the offset.
func fitSine(y *[blocks]float64, cycles float64) sine {
	var sumY, sumC, sumCC, sumSS, sumYC, sumYS float64
	phase, turn := blockPhase(cycles, 0), cmplx.Rect(1, 2*math.Pi*cycles/blocks)
	for i, w := range blockWeights {
		c, s := real(phase), imag(phase)
		sumY, sumC, sumCC, sumSS = sumY+w*y[i], sumC+w*c, sumCC+w*c*c, sumSS+w*s*s
		sumYC, sumYS = sumYC+w*y[i]*c, sumYS+w*y[i]*s
		phase *= turn
	}
	sumYC, sumCC = sumYC-sumY*sumC/blocks, sumCC-sumC*sumC/blocks // the weights sum to blocks
	a, b := sumYC/sumCC, sumYS/sumSS
	return sine{cycles, (sumY - a*sumC) / blocks, complex(a, b), a*sumYC + b*sumYS}
}

// hannLine returns the power of one line of the blocks, in an arbitrary unit.
func hannLine(y *[blocks]float64, line int) float64 {
	var sum complex128
	phase, turn := complex(1, 0), cmplx.Rect(1, 2*math.Pi*float64(line)/blocks)
	for i, w := range blockWeights {
		sum += complex(w*y[i], 0) * phase
		phase *= turn
	}
	return squared(sum) + quietest
}
