package risk

import (
	"math"
	"slices"

	"github.com/ouwatch/ouwatch/internal/maths"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/rolling"
)

// This file forecasts the sum of the returns over a horizon, by filtered historical
// simulation (Barone-Adesi, Giannopoulos and Vosper, 1999): past sums, each divided by the
// size that was forecast at its start, give the quantiles.

const (
	// overlaps is the number of sums that are under way at once. More would tell little
	// that is new, and outweigh the prior.
	overlaps = 4
	// A sum is at first taken to be firstRatio times its forecast size, as heavy-tailed
	// returns add up to more than √n of their mean size. That has the weight of priorSums,
	// and the ratio remembers ratioMemory.
	firstRatio, priorSums, ratioMemory = 1.1, 60, 1000
	// maxSumSize, in forecast sizes, keeps a split out of the ratio.
	maxSumSize = 8
	// The 97.5% shortfall is fitted from the sums beyond this share.
	shortfallShare = 0.04
)

// sum is one that is under way.
type sum struct {
	Time    int64   `cbor:"Time"` // of the sample before it
	Samples int     `cbor:"Samples"`
	Size    float64 `cbor:"Size"` // as forecast
	Value   float64 `cbor:"Value"`
}

// horizon is what has been learnt of the sums over one length.
type horizon struct {
	Length rolling.Extent `cbor:"Length"`
	Sums   []sum          `cbor:"Sums"` // oldest first
	Ratio  float64        `cbor:"Ratio"`
	Tails  tails          `cbor:"Tails"`

	// These are in forecast sizes.
	Var99 float64 `cbor:"Var99"`
	Up99  float64 `cbor:"Up99"`
	ES975 float64 `cbor:"ES975"`
}

func newHorizon(length rolling.Extent) *horizon {
	if length == (rolling.Extent{}) {
		return nil
	}
	h := &horizon{Length: length, Ratio: firstRatio}
	h.fit()
	return h
}

// share returns how much of the horizon a sum has covered at a time.
func (h *horizon) share(s *sum, at int64) float64 {
	if h.Length.Duration > 0 {
		return math.Abs(float64(at)-float64(s.Time)) / float64(h.Length.Duration)
	}
	return float64(s.Samples) / float64(h.Length.Samples)
}

// add takes a return, and reports whether another sum is to start after it.
func (h *horizon) add(at int64, r float64) (start bool) {
	for i := range h.Sums {
		h.Sums[i].Value += r
		h.Sums[i].Samples++
	}
	for len(h.Sums) > 0 && h.share(&h.Sums[0], at) >= 1 {
		h.learn(h.Sums[0].Value / h.Sums[0].Size)
		h.Sums = slices.Delete(h.Sums, 0, 1)
	}
	return len(h.Sums) == 0 || h.share(&h.Sums[len(h.Sums)-1], at) >= 1.0/overlaps
}

func (h *horizon) learn(z float64) {
	if !maths.Finite(z) {
		return
	}
	h.Tails.add(z / h.Ratio)
	h.Ratio += (min(math.Abs(z), maxSumSize*h.Ratio) - h.Ratio) / min(float64(h.Tails.Added+priorSums), ratioMemory)
	if h.Tails.Added%overlaps == 0 {
		h.fit()
	}
}

func (h *horizon) fit() {
	h.Var99 = h.Ratio * h.Tails.hill(falls, ownSide, nearShare).quantile(0.01)
	h.Up99 = h.Ratio * h.Tails.hill(rises, ownSide, nearShare).quantile(0.01)
	h.ES975 = h.Ratio * h.Tails.hill(falls, ownSide, shortfallShare).shortfall(0.025)
}

func (m *estimator) sumSize(pause float64) float64 {
	return m.Volatility.ForecastSum(m.Horizon.Length.Samples, m.Horizon.Length.Duration, pause, m.zone)
}

func (m *estimator) followHorizon(at int64, r float64) {
	if h := m.Horizon; h != nil && h.add(at, r) && m.Moves >= minMoves {
		h.Sums = append(h.Sums, sum{Time: at, Size: m.sumSize(m.Pause)})
	}
}

func (m *estimator) reportHorizon(out *model.Result, pause, factor float64) {
	if h := m.Horizon; h != nil && (h.Length.Samples > 0 || m.Volatility.Step() > 0) {
		size := factor * m.sumSize(pause)
		out.AddPoint("horizon_var99", size*h.Var99)
		out.AddPoint("horizon_up99", size*h.Up99)
		out.AddPoint("horizon_es975", size*h.ES975)
	}
}
