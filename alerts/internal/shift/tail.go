package shift

import "math"

const (
	tailBlock  = 2  // blocks that share one scale
	tailMemory = 40 // tail blocks kept, to date a change
	tailForget = 600

	// tailOvershoot is the threshold on the odds over the mean number of tail
	// blocks to a false alarm, measured on independent data.
	tailOvershoot = 0.35
)

func tailOdds(blocks float64) float64 { return tailOvershoot * blocks / tailBlock }

// jump is a change that the test looks for, in cells, and its prior weight.
type jump struct {
	cells  int
	weight float64
}

func jumps() [4]jump { return [...]jump{{12, 0.3}, {-12, 0.3}, {20, 0.2}, {-20, 0.2}} }

// tailTest is a Shiryaev–Roberts procedure that knows neither α. Regime gives
// the posterior of α if nothing has changed. Odds holds, for each new α, the
// likelihood ratio of a change to it, summed over all past moments. Without a
// change, the sum of Odds gains 1 per tail block on average, so the time to a
// false alarm is proportional to the threshold.
type tailTest struct {
	Half        [blockLen]float64 // the first block's residuals, around their median
	HalfSpread  float64           // 0 while there is none
	HalfMedian  float64
	EndsExtreme bool

	Regime curve
	Recent [tailMemory]curve // a ring
	Count  int64             // tail blocks so far
	Age    int64             // those in the regime
	Odds   [cellCount]float32

	Scores [8]float64 // the latest first
	Excess [3]excess
}

// add takes a block, and reports whether it completed a tail block.
func (t *tailTest) add(r *residuals, s *Settings) bool {
	if t.HalfSpread == 0 {
		for i, e := range r.e {
			t.Half[i] = e * r.unit
		}
		t.HalfSpread, t.HalfMedian = max(r.spread*r.unit, tiny), r.median*r.unit
		return false
	}
	h := t.count(r)
	t.HalfSpread = 0
	v := s.likelihood.curveOf(&h)
	var tempered curve
	tempered.addScaled(&v, 1/t.temperature(&v, s.likelihood))
	t.update(&tempered, s)
	return true
}

// count bins the sizes of a tail block's residuals.
func (t *tailTest) count(r *residuals) (h histogram) {
	centre := t.HalfMedian/2 + r.median*r.unit/2
	per := 1 / max(t.HalfSpread/2+r.spread*r.unit/2, tiny)
	// The filter echoes an outlier for order samples, which must not make two
	// tail blocks of it.
	const extreme = 8
	from := 0
	if t.EndsExtreme {
		from, t.EndsExtreme = order, false
	}
	for _, e := range t.Half[from:] {
		h.add(math.Abs(e-centre) * per)
	}
	for i, e := range r.e {
		size := math.Abs(e*r.unit-centre) * per
		h.add(size)
		t.EndsExtreme = t.EndsExtreme || i >= blockLen-order && size > extreme
	}
	return h
}

// temperature returns by how much the blocks' likelihoods overstate their
// evidence: the long-run variance of the score, over its variance in theory.
func (t *tailTest) temperature(v *curve, l *likelihood) float64 {
	const reach = 8 // cells
	at, _ := l.best(&t.Regime)
	at = min(max(at, reach), cellCount-1-reach)
	score := (l.cells[at+reach].of(v) - l.cells[at-reach].of(v)) / (2 * reach * cellStep * math.Sqrt(tailBlock*blockLen))
	copy(t.Scores[1:], t.Scores[:])
	t.Scores[0] = score
	factor := 1.0
	for h, n := range [...]int{1, 2, 4} {
		f := t.Excess[h].factor(factor, 1)
		if t.Count >= int64(2*n) {
			step := 0.0
			for i := range n {
				step += t.Scores[i] - t.Scores[n+i]
			}
			t.Excess[h].add(square(step)/float64(2*n), f, 2*n)
		}
		factor = max(factor, f)
	}
	return factor
}

// update takes a tail block's log-likelihood into the odds and the regime.
func (t *tailTest) update(v *curve, s *Settings) {
	l := s.likelihood
	at, peak := l.best(&t.Regime)
	base := l.cells[at].of(v)
	// No one block may settle it, so that a lone outlier is no shift.
	most := 0.55 * math.Log(s.tailOdds)
	var ratio, born [cellCount]float64
	var mass, expected float64
	for i := range l.cells {
		ratio[i] = math.Exp(min(l.cells[i].of(v)-base, most))
		logP := l.cells[i].of(&t.Regime) - peak
		if logP < -12 {
			continue
		}
		p := math.Exp(logP)
		mass, expected = mass+p, expected+p*ratio[i]
		for _, j := range jumps() {
			if to := min(max(i+j.cells, 0), cellCount-1); max(to-i, i-to) >= 8 {
				born[to] += p * j.weight
			}
		}
	}
	for i, odds := range t.Odds {
		odds := (float64(odds)*mass + born[i]) * ratio[i] / expected
		if odds < 1e-12 {
			odds = 0 // denormal numbers are slow
		}
		t.Odds[i] = float32(min(odds, 1e30))
	}
	t.Regime.addScaled(&t.Regime, -1.0/tailForget)
	for n := range v {
		v[n] -= float32(base)
	}
	t.Regime.addScaled(v, 1)
	t.Recent[t.Count%tailMemory] = *v
	t.Count++
	t.Age++
}

func (t *tailTest) odds() (sum float64) {
	for _, odds := range t.Odds {
		sum += float64(odds)
	}
	return sum
}

// test returns a change and its age in blocks, or an age of 0.
func (t *tailTest) test(s *Settings) (Change, int) {
	const minAge = 4
	if t.odds() < s.tailOdds || t.Age < 2*minAge {
		return Change{}, 0
	}
	l := s.likelihood
	var since, regime curve
	c, age, best := Change{Kind: Tail}, 0, math.Inf(-1)
	for n := 1; n <= int(min(t.Age-minAge, tailMemory)); n++ {
		since.addScaled(&t.Recent[(t.Count-int64(n))%tailMemory], 1)
		until := t.Regime
		until.addScaled(&since, -1)
		from, fitBefore := l.best(&until)
		to, fitAfter := l.best(&since)
		if fit := fitBefore + fitAfter; n >= 2 && fit > best {
			best, age, regime = fit, n, since
			c.Before, c.After = l.cells[from].alpha, l.cells[to].alpha
		}
	}
	c.Up = c.After > c.Before
	// The blocks that raised the alarm exaggerate the change, so count for less.
	t.Regime, t.Odds, t.Age = curve{}, [cellCount]float32{}, int64(age)
	t.Regime.addScaled(&regime, 0.5)
	return c, age * tailBlock
}

// scaleChanged discards the evidence of the block that mixed two scales. On
// coarsely rounded data the apparent α moves with the scale, and is learnt anew.
func (t *tailTest) scaleChanged(coarse bool) {
	if coarse {
		t.Regime, t.Odds, t.Age = curve{}, [cellCount]float32{}, 0
	}
}
