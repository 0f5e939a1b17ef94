package shift

import "math"

// tailHorizons are in tail blocks, each about three times the last.
func tailHorizons() [tailHorizonCount]int { return [...]int{1, 3, 8, longestTailHorizon} }

// overstatement returns by how much the blocks' likelihoods overstate their
// evidence: the long-run variance of the score, over its variance in theory.
// It is learnt from differences, which one change of α hardly moves.
func (t *tailTest) overstatement(logF *curve, best int, steady bool, l *likelihood) float64 {
	copy(t.Scores[1:], t.Scores[:])
	t.Scores[0] = t.score(logF, best, l)
	largest := 1.0
	for h, n := range tailHorizons() {
		// Where the scale is steady, a slow move of α is news, not noise.
		if n == longestTailHorizon && (steady || t.Block.Long) {
			break
		}
		factor := t.Excess[h].factor(largest, scoreDOF)
		if period := 2 * n; t.Count >= int64(period) {
			step := 0.0
			for i := range n {
				step += float64(t.Scores[i] - t.Scores[n+i])
			}
			t.Excess[h].add(square(step)/float64(period)/usualScoreVariance, factor, period, t.Block.span())
		}
		largest = max(largest, factor)
	}
	return largest
}

// score returns the slope of a tail block's log-likelihood around a cell, in its
// standard deviations.
func (t *tailTest) score(logF *curve, cell int, l *likelihood) float32 {
	cell = min(max(cell, scoreReach), cellCount-1-scoreReach)
	rise := l.cells[cell+scoreReach].of(logF) - l.cells[cell-scoreReach].of(logF)
	samples := float64(t.Block.span() * blockLen)
	return float32(rise / (2 * scoreReach * cellStep * math.Sqrt(samples)))
}
