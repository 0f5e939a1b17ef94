package shift

import "math"

// scaleTest looks for a step in y, the log spread of a block's residuals. For the
// latest n blocks and the m before them in the regime,
//
//	χ² = (mean of the n − mean of the m)² / (variance of y · (1/n + 1/m))
//
// divided by the horizon's [excess]. This is the likelihood ratio for a step in
// a normal mean, tried at several ages: see Siegmund and Venkatraman (1995),
// "Using the generalized likelihood ratio statistic for sequential detection of a
// change-point", Annals of Statistics 23.
//
// The spread of the samples themselves confirms a step, and catches what the
// filter predicts away, such as a tone growing louder.
type scaleTest struct {
	Noise   stepScan `cbor:"Noise"`
	Samples stepScan `cbor:"Samples"` // around each block's median
	Overall history  `cbor:"Overall"` // around the slow centre
	Caution caution  `cbor:"Caution"`
}

func (t *scaleTest) add(b *block, e *noise) {
	t.Noise.add(logOf(e.spread))
	t.Samples.add(logOf(b.Spread))
	t.Overall.add(logOf(b.overallSpread() / medianErrorGain))
}

// current returns the scale of the regime, or 0 if none is known.
func (t *scaleTest) current() float64 {
	if t.Overall.Age == 0 {
		return 0
	}
	sum, n := t.Overall.total()
	return scaleOf(sum / n)
}

func scaleOf(logSpread float64) float64 { return math.Exp(logSpread) / spreadPerScale }

// test returns a change and its age, or an age of 0. misfit says that the filter
// is in doubt, which alone would change the residuals.
func (t *scaleTest) test(bound float64, misfit bool) (c Change, age int) {
	bound = t.Caution.raise(bound)
	noise, samples := t.Noise.scan(), t.Samples.scan()
	if noise.chi2 > bound {
		c, age = t.confirmNoise(noise.horizon, misfit)
	}
	if age == 0 && samples.chi2 > samplesMargin*bound {
		c, age = t.confirmSamples(samples.horizon)
	}
	if age > 0 {
		t.endRegime(age)
	}
	return c, age
}

// confirmNoise decides whether a step of the residuals is a change of the
// samples' scale, of the noise's, or of neither.
func (t *scaleTest) confirmNoise(horizon int, misfit bool) (Change, int) {
	age := t.Noise.onset(horizon)
	noiseBefore, noiseStep := t.Noise.stepAt(age)
	overallBefore, overallStep := t.Overall.stepAt(age)
	gain := math.Exp(overallBefore - noiseBefore)
	agrees := overallStep/noiseStep > agreeingShare
	switch {
	case agrees && gain < maxSampleGain && (!misfit || isClear(overallStep)):
		return scaleChange(overallBefore, noiseStep), age
	case !misfit && gain > minNoiseGain:
		c := scaleChange(noiseBefore, noiseStep)
		c.OfNoise = true
		return c, age
	}
	return Change{}, 0
}

// confirmSamples holds a step of the spread within blocks against the overall one.
func (t *scaleTest) confirmSamples(horizon int) (Change, int) {
	age := t.Samples.onset(horizon)
	overallBefore, overallStep := t.Overall.stepAt(age)
	_, withinStep := t.Samples.stepAt(age)
	sameWay := (overallStep > 0) == (withinStep > 0)
	if isClear(overallStep) && sameWay {
		return scaleChange(overallBefore, overallStep), age
	}
	return Change{}, 0
}

func isClear(logStep float64) bool { return math.Abs(logStep) > math.Log(clearRatio) }

func scaleChange(logBefore, logStep float64) Change {
	return Change{Kind: Scale, Up: logStep > 0, Before: scaleOf(logBefore), After: scaleOf(logBefore + logStep)}
}

// endRegime starts a new regime with the blocks after the one in which a change fell.
func (t *scaleTest) endRegime(age int) {
	settled := t.Caution.endRegime(t.Overall.Age - int64(age))
	t.Noise.Excess.endRegime(settled)
	t.Samples.Excess.endRegime(settled)
	t.restart(age - 1)
}

func (t *scaleTest) restart(age int) {
	t.Noise.restart(age)
	t.Samples.restart(age)
	t.Overall.restart(age)
}
