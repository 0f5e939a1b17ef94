package shift

import (
	"math"
	"slices"
)

// obviousSteps returns, for each horizon, a step in the log spread that counts
// however restless the series is, so that no history makes the test deaf: from a
// factor of 8 over the shortest to 2.5 over the longest.
func obviousSteps() [horizonCount]float64 { return [...]float64{2.1, 1.75, 1.5, 1.3, 1.15, 1, 0.92} }

// stepScan scans a history of log spreads for a step. See [scaleTest].
type stepScan struct {
	history
	// Jitter is the sum of half the squared differences between neighbouring
	// blocks. Its mean is the variance of a block, whatever the level does slowly.
	Jitter       float64  `cbor:"Jitter"`
	JitterWeight float64  `cbor:"JitterWeight"`
	Excess       excesses `cbor:"Excess"`

	// As of the latest scan.
	Mean      float64 `cbor:"Mean"`   // of the regime
	MaxExcess float64 `cbor:"Unrest"` // over the horizons
}

func (s *stepScan) variance() float64 {
	return max(minVariance, (s.Jitter+priorVariance*priorBlocks)/(s.JitterWeight+priorBlocks))
}

func (s *stepScan) add(y float64) {
	if s.Age > 0 {
		const keep = 1 - 1.0/jitterMemory
		jitter := min(square(y-s.Recent[0])/2, maxSquare*s.variance(), maxJitter)
		s.Jitter = keep*s.Jitter + jitter
		s.JitterWeight = keep*s.JitterWeight + 1
	}
	s.history.add(y)
}

// scan tests each horizon, and learns its excess. Call it once per block.
func (s *stepScan) scan() (best finding) {
	total, count := s.total()
	variance := s.variance()
	factors := s.Excess.factors(1)
	s.Mean = total / count
	s.MaxExcess = slices.Max(factors[:])
	limit := s.clipLimit(variance)

	var sum, clippedSum float64
	summed := 0
	for h, n := range horizons() {
		rest := count - float64(n)
		if rest < minReference {
			break
		}
		for ; summed < n; summed++ {
			y := s.Recent[summed]
			sum += y
			clippedSum += clamp(y, s.Mean-limit, s.Mean+limit)
		}
		before := (total - sum) / rest
		stepVariance := variance * (1/float64(n) + 1/rest)
		rawStep := sum/float64(n) - before
		s.Excess[h].add(square(rawStep)/stepVariance, factors[h], n, 1)

		step := clippedSum/float64(n) - before
		maxFactor := square(obviousSteps()[h]/obviousErrors) / stepVariance
		factor := clamp(maxFactor, 1, factors[h])
		chi2 := square(step) / (stepVariance * factor)
		if chi2 > best.chi2 && s.persists(before, step) {
			best = finding{chi2: chi2, horizon: n}
		}
	}
	return best
}

// clipLimit returns the furthest from the mean that a block counts as.
func (s *stepScan) clipLimit(variance float64) float64 {
	nearest := math.Inf(1)
	for _, y := range s.Recent[:scaleHold] {
		nearest = min(nearest, math.Abs(y-s.Mean))
	}
	return max(clipOverLatest*nearest, clipErrors*math.Sqrt(variance*s.MaxExcess))
}

// persists reports whether each of the latest blocks shows a fair part of the
// step, or of their own step if that is larger.
func (s *stepScan) persists(before, step float64) bool {
	_, latest := s.split(scaleHold)
	if (latest-before)/step > 1 {
		step = latest - before
	}
	for _, y := range s.Recent[:scaleHold] {
		if (y-before)/step < heldShare {
			return false
		}
	}
	return true
}

// onset returns the likeliest age of a step, up to twice the horizon that found it.
func (s *stepScan) onset(horizon int) (age int) {
	_, count := s.total()
	oldest := min(2*horizon, scanLen, int(count)-minReference)
	best := math.Inf(-1)
	for n := scaleHold; n <= oldest; n++ {
		before, after := s.split(n)
		fit := square(after-before) / (1/float64(n) + 1/(count-float64(n)))
		if fit > best {
			best, age = fit, n
		}
	}
	return age
}

// moving reports whether the latest block, or the latest two, hint at a step.
func (s *stepScan) moving() bool {
	one := s.Recent[0] - s.Mean
	two := s.Recent[0] + s.Recent[1] - 2*s.Mean
	return max(square(one), square(two)/2) > movingErrors*movingErrors*s.variance()*s.MaxExcess
}

// steadySpread returns the spread if it is well known and shows no sign of
// varying, and else 0.
func (s *stepScan) steadySpread() float64 {
	if s.Age < scanLen || s.MaxExcess > maxSteadyExcess || s.moving() {
		return 0
	}
	return math.Exp(s.Mean)
}
