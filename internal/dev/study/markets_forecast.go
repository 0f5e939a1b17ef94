package main

import (
	"math"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/rolling"
)

// warmUp is the number of bars that a forecast has before it is scored.
const warmUp = 5000

// scored are the quantiles of a forecast, with the sign of their tail.
var scored = [4]struct {
	param   string
	p, sign float64
}{{"var99", 0.01, -1}, {"up99", 0.01, 1}, {"var999", 0.001, -1}, {"up999", 0.001, 1}}

// forecastScore adds up the pinball loss and the breaches of each scored quantile.
type forecastScore struct{ loss, breaches, count [len(scored)]float64 }

func (s *forecastScore) add(which int, quantile, r float64) {
	q := scored[which]
	excess := q.sign*r - quantile
	s.count[which]++
	if excess > 0 {
		s.loss[which] += (1 - q.p) * excess
		s.breaches[which]++
	} else {
		s.loss[which] -= q.p * excess
	}
}

// over returns the mean of the four losses, each over another forecast's.
func (s *forecastScore) over(other *forecastScore) (ratio float64) {
	for i := range scored {
		ratio += s.loss[i] / s.count[i] / (other.loss[i] / other.count[i]) / float64(len(scored))
	}
	return ratio
}

// breached returns the breaches at 1% and at 0.1%, in both tails, over their nominal number.
func (s *forecastScore) breached() (near, far float64) {
	rate := func(i int) float64 { return s.breaches[i] / s.count[i] / scored[i].p }
	return (rate(0) + rate(1)) / 2, (rate(2) + rate(3)) / 2
}

// scoreRisk scores the preset's forecast of each return that counts, after the warm-up.
func scoreRisk(m *market, counts func(int) bool) *forecastScore {
	cfg, returns, score := preset("returns"), m.returns(), new(forecastScore)
	cfg.Models, cfg.Hop = []string{"risk"}, rolling.Extent{Samples: 1}
	cfg.Dependence = rolling.DependenceConfig{Lags: []int{1}, Measures: []string{"floc"}} // not scored, so kept cheap
	var forecast [len(scored)]float64                                                     // the latest, which stands until there is another
	next := 0
	scoreUpTo := func(last int) {
		for ; next <= last; next++ {
			for i := 0; i < len(scored) && next >= warmUp; i++ {
				if counts(next) {
					score.add(i, forecast[i], returns[next])
				}
			}
		}
	}
	replay(cfg, m.prices, func(e *engine.Estimate) {
		scoreUpTo(m.returnAt(e.Time))
		for i, q := range scored {
			p, _ := e.Model("risk").Param(q.param) // one that is absent counts as 0
			forecast[i] = p.Value
		}
	})
	return score
}

// scoreGARCH scores the returns from an index on.
func scoreGARCH(returns []float64, from int) *forecastScore {
	g, score := fitGARCH(returns), new(forecastScore)
	var multiples [len(scored)]float64
	for i, q := range scored {
		multiples[i] = g.quantile(q.p)
	}
	g.variances(returns, func(t int, variance float64) {
		for i := 0; i < len(scored) && t >= from; i++ {
			score.add(i, multiples[i]*math.Sqrt(variance), returns[t])
		}
	})
	return score
}
