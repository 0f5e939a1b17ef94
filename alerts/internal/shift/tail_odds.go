package shift

import "math"

// updateOdds takes a tail block's log-likelihood into the odds. best and peak are
// the regime's likeliest cell and its log-likelihood.
func (t *tailTest) updateOdds(logF *curve, best int, peak float64, s *Settings) {
	cells := &s.likelihood.cells
	span := float64(t.Block.span())
	maxEvidence := max(math.Log(s.tailBound/span)-outlierMargin, minBlockEvidence)
	f := func(cell int) float64 { return fastExp(clamp(cells[cell].of(logF), -maxLogRatio, maxEvidence)) }

	var fresh [cellCount]float64 // Σ p·jump: changes that begin with this block
	var sumP, sumPF float64
	for _, way := range [...]int{-1, 1} { // from the peak to lighter tails, then to heavier
		for i := best + max(way, 0); i >= 0 && i < cellCount; i += way {
			logP := cells[i].of(&t.Regime) - peak
			if logP < negligibleLogPosterior {
				break
			}
			p := fastExp(min(logP, maxLogRatio))
			sumP += p
			sumPF += p * f(i)
			addJumps(&fresh, i, p*span)
		}
	}
	perSumPF := 1 / sumPF
	for i, old := range &t.Odds {
		if odds := (float64(old)*sumP + fresh[i]) * perSumPF; odds > negligibleOdds {
			t.Odds[i] = float32(clamp(odds*f(i), 0, maxOdds))
		} else {
			t.Odds[i] = 0
		}
	}
}

// addJumps spreads the weight of a cell over the changes that the test looks for.
func addJumps(fresh *[cellCount]float64, from int, weight float64) {
	// From α = 1.5, a small jump is about 0.2 and a large one 0.33. Heavier tails,
	// which are the danger, get the greater shares.
	const (
		smallHeavier, smallHeavierShare = 11, 0.3
		largeHeavier, largeHeavierShare = 18, 0.4
		smallLighter, smallLighterShare = -12, 0.12
		largeLighter, largeLighterShare = -18, 0.18
	)
	jump := func(cells int, share float64) {
		to := min(max(from+cells, 0), cellCount-1)
		if max(to-from, from-to) >= minJump {
			fresh[to] += share * weight
		}
	}
	jump(smallHeavier, smallHeavierShare)
	jump(largeHeavier, largeHeavierShare)
	jump(smallLighter, smallLighterShare)
	jump(largeLighter, largeLighterShare)
}

func (t *tailTest) totalOdds() (sum float64) {
	for _, odds := range t.Odds {
		sum += float64(odds)
	}
	return sum
}
