package volatility

import "math"

// Factors returns the season of each slot from midnight, by the clocks as they now
// stand: NaN for a slot that has had no return. It is nil before the first.
func (t *Tracker) Factors() []float64 {
	if t.Season == nil {
		return nil
	}
	factors := make([]float64, slots)
	for i := range factors {
		slot := slotOf(((int64(i)*slotLength+t.Clock.Shift)%day + day) % day)
		factors[i] = math.NaN()
		if t.Season.Slots[slot].Weight > 0 {
			factors[i] = max(t.Season.factor(slot), minSeason)
		}
	}
	return factors
}
