package gaussou

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/numeric"
	"github.com/ouwatch/ouwatch/rolling"
)

// moments summarise steps from x to y, for the fit that takes them as equal.
type moments struct {
	n, x, y           float64 // the count and the means
	xx, xy, yy        float64 // sums of products about the means
	shortest, longest uint64  // in nanoseconds
}

func measure(w *rolling.Window, run rolling.Range) moments {
	values, times := w.Values(run), w.Times(run)
	m := moments{n: float64(len(values) - 1), shortest: math.MaxUint64}
	origin := values[0] // so that equal values have no spread at all
	for i := 1; i < len(values); i++ {
		m.x, m.y = m.x+(values[i-1]-origin), m.y+(values[i]-origin)
		step := uint64(times[i] - times[i-1])
		m.shortest, m.longest = min(m.shortest, step), max(m.longest, step)
	}
	m.x, m.y = origin+m.x/m.n, origin+m.y/m.n
	for i := 1; i < len(values); i++ {
		x, y := values[i-1]-m.x, values[i]-m.y
		m.xx, m.xy, m.yy = m.xx+x*x, m.xy+x*y, m.yy+y*y
	}
	return m
}

func (m moments) Plus(o moments) moments {
	if m.n == 0 {
		return o
	}
	if o.n == 0 {
		return m
	}
	dx, dy, share := o.x-m.x, o.y-m.y, o.n/(m.n+o.n)
	weight := m.n * share
	return moments{
		m.n + o.n, m.x + share*dx, m.y + share*dy,
		m.xx + o.xx + weight*dx*dx, m.xy + o.xy + weight*dx*dy, m.yy + o.yy + weight*dy*dy,
		min(m.shortest, o.shortest), max(m.longest, o.longest),
	}
}

func (m *moments) uneven() bool {
	return float64(m.longest-m.shortest) > numeric.EvenWithin*float64(m.longest)
}

func (m *moments) unexplained() float64 { return m.yy - m.xy/m.xx*m.xy }

// estimate is the regression of y on x. Unless its slope φ is between 0 and 1,
// there is only a log-likelihood, and ok is false.
func (m *moments) estimate(step float64) (e estimate, ok bool) {
	phi, noise := m.xy/m.xx, m.unexplained()/m.n
	e = estimate{step: step, logLik: -m.n / 2 * (math.Log(2*math.Pi*noise) + 1)}
	if !(phi > 0 && phi < 1) {
		return e, false
	}
	phiSE := math.Sqrt(noise / m.xx)
	e.rate, e.rateSE = -math.Log(phi), phiSE/phi
	e.slowest, e.fastest = max(0, -math.Log(phi+model.Z95*phiSE)), -math.Log(max(0, phi-model.Z95*phiSE))
	offset := (m.y - m.x) / (1 - phi)
	e.mean, e.meanSE = m.x+offset, math.Hypot(math.Sqrt(noise/m.n), offset*phiSE)/(1-phi)
	spent := (1 - phi) * (1 + phi)
	e.variance = noise * 2 * e.rate / spent
	e.logSE = math.Hypot(math.Sqrt(2/m.n), (1/e.rate-2*phi*phi/spent)*e.rateSE)
	return e, true
}
