package shift

import "math"

// tailTest is a Shiryaev–Roberts procedure that knows neither α. With f(α) the
// likelihood of a tail block, and p(α) the posterior if nothing has changed,
//
//	R(α′) ← (R(α′) + Σ p(α)·jump(α → α′)) · f(α′) / Σ p(α)·f(α)
//
// is the likelihood ratio of a change to α′, summed over all past moments. The
// test fires when Σ R passes a bound. Without a change that sum gains about 1 per
// block, so the time to a false alarm is proportional to the bound.
//
// See Shiryaev (1963), "On optimum methods in quickest detection problems", Theory
// of Probability and Its Applications 8, and for the mixture over α′ and the
// false-alarm rate Pollak (1987), "Average run lengths of an optimal method of
// detecting a change in distribution", Annals of Statistics 15.
type tailTest struct {
	Block tailBlock `cbor:"Block"`

	Regime curve                `cbor:"Regime"` // ln p, up to a constant
	Recent [tailRecentLen]curve `cbor:"Recent"` // a ring of ln f
	Count  int64                `cbor:"Count"`  // tail blocks so far
	Age    int64                `cbor:"Age"`    // those in the regime
	Odds   [cellCount]float32   `cbor:"Odds"`   // R

	// See [tailTest.overstatement].
	Scores  [2 * longestTailHorizon]float32 `cbor:"Scores"` // the latest first
	Excess  [tailHorizonCount]excess        `cbor:"Excess"`
	Caution caution                         `cbor:"Caution"`
}

// add takes a block, and reports whether it completed a tail block. steadySpread
// is 0 if the spread is not known.
func (t *tailTest) add(n *noise, steadySpread float64, s *Settings) bool {
	if !t.Block.add(n) {
		return false
	}
	l, steady := s.likelihood, steadySpread > 0
	var raw curve
	if steady && !t.Block.Long {
		h := t.Block.take(steadySpread)
		raw = l.atScale(&h)
	} else {
		h := t.Block.take(t.Block.spread())
		raw = l.anyScale(&h)
	}
	best, peak := l.best(&t.Regime)
	var logF curve
	logF.addScaled(&raw, 1/t.overstatement(&raw, best, steady, l))
	logF.lower(l.cells[best].of(&logF))

	t.updateOdds(&logF, best, peak, s)
	t.Regime.addScaled(&t.Regime, t.keep()-1)
	t.Regime.addScaled(&logF, 1)
	t.Recent[t.Count%tailRecentLen] = logF
	t.Count++
	t.Age++
	return true
}

// keep is the share of the regime that outlasts one tail block.
func (t *tailTest) keep() float64 { return 1 - float64(t.Block.span())/tailMemory }

// test returns a change and its age in blocks, or an age of 0. coarse says that
// the data is coarsely rounded.
func (t *tailTest) test(s *Settings, coarse bool) (Change, int) {
	odds, bound := t.totalOdds(), t.bound(s, coarse)
	if odds < bound { // spares the logarithms
		return Change{}, 0
	}
	if math.Log(odds) < t.Caution.raise(math.Log(bound)) || t.Age < 2*t.minBefore() {
		return Change{}, 0
	}
	c, tailBlocks, since := t.onset(s.likelihood)
	t.endRegime(tailBlocks, &since)
	if math.Abs(c.After-c.Before) < minAlphaChange {
		return Change{}, 0
	}
	return c, tailBlocks * t.Block.span()
}

func (t *tailTest) bound(s *Settings, coarse bool) float64 {
	bound := s.tailBound
	if t.Block.Long {
		bound /= longBoundDivisor
	}
	if coarse {
		bound *= coarseMargin
	}
	age := float64(t.Age * int64(t.Block.span()))
	return bound * min(1, youngShare+(1-youngShare)*age/matureAge)
}

// minBefore returns the fewest tail blocks before a change.
func (t *tailTest) minBefore() int64 { return int64(max(minReference/t.Block.span(), minTailBlocks)) }

// onset returns the likeliest change, the tail blocks since, and their
// log-likelihood.
func (t *tailTest) onset(l *likelihood) (c Change, tailBlocks int, since curve) {
	oldest := min(t.Age-t.minBefore(), int64(startsLen/t.Block.span()))
	var after curve
	best := math.Inf(-1)
	weight := 1.0 // of the nth latest tail block in the regime
	for n := int64(1); n <= oldest; n++ {
		after.addScaled(&t.Recent[(t.Count-n)%tailRecentLen], weight)
		weight *= t.keep()
		before := t.Regime
		before.addScaled(&after, -1)
		from, fitBefore := l.best(&before)
		to, fitAfter := l.best(&after)
		if fit := fitBefore + fitAfter; n >= minTailBlocks && fit > best {
			best = fit
			tailBlocks, since = int(n), after
			c = Change{Kind: Tail, Up: to < from, Before: l.cells[from].alpha, After: l.cells[to].alpha}
		}
	}
	return c, tailBlocks, since
}

// endRegime starts a new regime with the tail blocks since a change.
func (t *tailTest) endRegime(tailBlocks int, since *curve) {
	length := (t.Age - int64(tailBlocks)) * int64(t.Block.span())
	t.Caution.endRegime(length)
	t.restart()
	t.Age = int64(tailBlocks)
	t.Regime.addScaled(since, alarmWeight)
	for i := range t.Recent {
		t.Recent[i].addScaled(&t.Recent[i], alarmWeight-1)
	}
}

func (t *tailTest) restart() {
	t.Regime = curve{}
	t.Age = 0
	clear(t.Odds[:])
}

// scaleChanged discards the evidence since a change of scale of the given age,
// which mixed two scales or was held against the wrong one. On coarsely rounded
// data the apparent α moves with the scale, and is learnt anew.
func (t *tailTest) scaleChanged(age int, coarse bool) {
	spoilt := divideUp(age-t.Block.Blocks, t.Block.span())
	for range min(int64(spoilt), t.Age) {
		t.Count--
		t.Age--
		latest := &t.Recent[t.Count%tailRecentLen]
		t.Regime.addScaled(latest, -1)
		*latest = curve{}
	}
	clear(t.Odds[:])
	t.Block.Blocks = 0
	if coarse {
		t.restart()
	}
}

// setLong chooses the length of a tail block.
func (t *tailTest) setLong(long bool) {
	if long == t.Block.Long {
		return
	}
	t.Block.Long = long
	t.Block.Blocks = 0
	clear(t.Odds[:])
	clear(t.Recent[:])
}
