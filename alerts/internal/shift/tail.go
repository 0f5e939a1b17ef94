package shift

import "math"

const (
	// tailCrossings is the threshold on the odds over the mean number of blocks
	// to a false alarm, measured on independent data.
	tailCrossings = 0.65

	tailMemory = 64   // tail blocks kept, to date a change
	tailForget = 1200 // blocks over which a regime's α is averaged
)

// jump is a change that the test looks for, in cells, and its prior weight.
// Heavier tails, which are the danger, get more.
type jump struct {
	cells  int
	weight float64
}

func jumps() [4]jump { return [...]jump{{11, 0.3}, {18, 0.4}, {-12, 0.12}, {-18, 0.18}} }

// tailTest is a Shiryaev–Roberts procedure that knows neither α. Regime gives
// the posterior of α if nothing has changed. Odds holds, for each new α, the
// likelihood ratio of a change to it, summed over all past moments. Without a
// change, the sum of Odds gains 1 per block on average, so the time to a false
// alarm is proportional to the threshold.
type tailTest struct {
	Block tailBlock

	Regime curve
	Recent [tailMemory]curve // a ring
	Count  int64             // tail blocks so far
	Age    int64             // those in the regime
	Odds   [cellCount]float32

	Scores  [16]float64 // the latest first
	Excess  [3]excess
	Caution caution
}

// add takes a block, and reports whether it completed a tail block. known is
// the spread if that is steady, and else 0.
func (t *tailTest) add(n *noise, known float64, s *Settings) bool {
	if !t.Block.add(n) {
		return false
	}
	var v, tempered curve
	if known > 0 && !t.Block.Long {
		h := t.Block.take(known)
		v = s.likelihood.atScale(&h)
	} else {
		h := t.Block.take(t.Block.spread())
		v = s.likelihood.anyScale(&h)
	}
	tempered.addScaled(&v, 1/t.temperature(&v, s.likelihood))
	t.update(&tempered, s)
	return true
}

// blocks returns the length of a tail block.
func (t *tailTest) blocks() int {
	if t.Block.Long {
		return longBlocks
	}
	return 1
}

// keep is the share of the regime that outlasts one tail block.
func (t *tailTest) keep() float64 { return 1 - float64(t.blocks())/tailForget }

// temperature returns by how much the blocks' likelihoods overstate their
// evidence: the long-run variance of the score, over its variance in theory.
// It is learnt from differences, which one change of α hardly moves.
func (t *tailTest) temperature(v *curve, l *likelihood) float64 {
	const reach = 8 // cells
	at, _ := l.best(&t.Regime)
	at = min(max(at, reach), cellCount-1-reach)
	rise := l.cells[at+reach].of(v) - l.cells[at-reach].of(v)
	copy(t.Scores[1:], t.Scores[:])
	t.Scores[0] = rise / (2 * reach * cellStep * math.Sqrt(float64(t.blocks()*blockLen)))
	factor := 1.0
	for h, n := range [...]int{1, 3, 8} {
		f := t.Excess[h].factor(factor, 0.5)
		if t.Count >= int64(2*n) {
			step := 0.0
			for i := range n {
				step += t.Scores[i] - t.Scores[n+i]
			}
			t.Excess[h].add(square(step)/float64(2*n)/1.1, f, 2*n)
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
	most := max(math.Log(s.tailOdds/float64(t.blocks()))-3, 1.5)
	var ratio, born [cellCount]float64
	var mass, expected float64
	for i := range l.cells {
		ratio[i] = math.Exp(clamp(l.cells[i].of(v)-base, -30, most))
		logP := l.cells[i].of(&t.Regime) - peak
		if logP < -12 {
			continue
		}
		p := math.Exp(logP)
		mass, expected = mass+p, expected+p*ratio[i]
		for _, j := range jumps() {
			if to := min(max(i+j.cells, 0), cellCount-1); max(to-i, i-to) >= 8 {
				born[to] += p * j.weight * float64(t.blocks())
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
	t.Regime.addScaled(&t.Regime, t.keep()-1)
	for n := range v {
		v[n] -= float32(base)
	}
	t.Regime.addScaled(v, 1)
	t.Recent[t.Count%tailMemory] = *v
	t.Count++
	t.Age++
	t.Caution.fade(t.blocks())
}

func (t *tailTest) odds() (sum float64) {
	for _, odds := range t.Odds {
		sum += float64(odds)
	}
	return sum
}

// test returns a change and its age in blocks, or an age of 0.
func (t *tailTest) test(s *Settings, coarse bool) (Change, int) {
	const least = 2 // tail blocks after a change
	before := int64(max(minReference/t.blocks(), 2))
	bound := math.Log(s.tailOdds)
	if t.Block.Long {
		bound -= math.Log(4) // the odds overshoot further, in larger steps
	}
	if coarse {
		bound += 0.5 // dithered values follow no stable law exactly
	}
	if math.Log(t.odds()) < t.Caution.raise(bound) || t.Age < 2*before {
		return Change{}, 0
	}
	l := s.likelihood
	var since, regime curve
	weight := 1.0
	c, age, best := Change{Kind: Tail}, 0, math.Inf(-1)
	for n := 1; n <= int(min(t.Age-before, int64(min(tailMemory, markLen/t.blocks())))); n++ {
		since.addScaled(&t.Recent[(t.Count-int64(n))%tailMemory], weight)
		weight *= t.keep()
		until := t.Regime
		until.addScaled(&since, -1)
		from, fitBefore := l.best(&until)
		to, fitAfter := l.best(&since)
		if fit := fitBefore + fitAfter; n >= least && fit > best {
			best, age, regime = fit, n, since
			c.Before, c.After = l.cells[from].alpha, l.cells[to].alpha
		}
	}
	c.Up = c.After > c.Before
	t.Caution.endRegime((t.Age - int64(age)) * int64(t.blocks()))
	// The blocks that raised the alarm exaggerate the change, so count for less.
	t.restart()
	t.Age = int64(age)
	t.Regime.addScaled(&regime, 0.5)
	for i := range t.Recent {
		t.Recent[i].addScaled(&t.Recent[i], -0.5)
	}
	return c, age * t.blocks()
}

func (t *tailTest) restart() { t.Regime, t.Odds, t.Age = curve{}, [cellCount]float32{}, 0 }

// scaleChanged discards the evidence of the latest n blocks, which mixed two
// scales or were held against the wrong one. On coarsely rounded data the
// apparent α moves with the scale, and is learnt anew.
func (t *tailTest) scaleChanged(n int, coarse bool) {
	for n = (n + 1 - t.Block.Blocks + t.blocks() - 1) / t.blocks(); n > 0 && t.Age > 0; n-- {
		t.Count, t.Age = t.Count-1, t.Age-1
		t.Regime.addScaled(&t.Recent[t.Count%tailMemory], -1)
		t.Recent[t.Count%tailMemory] = curve{}
	}
	t.Odds, t.Block.Blocks = [cellCount]float32{}, 0
	if coarse {
		t.restart()
	}
}

// setLong chooses the length of a tail block.
func (t *tailTest) setLong(long bool) {
	if long != t.Block.Long {
		t.Block.Long, t.Block.Blocks = long, 0
	}
}
