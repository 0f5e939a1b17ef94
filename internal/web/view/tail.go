package view

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/maths"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/web/history"
)

const (
	minTailSamples = 20
	tailPoints     = 80
)

// Tails compares both tails of a window with a stable law and a Gaussian.
type Tails struct {
	Median Number `json:"median"`
	Alpha  Number `json:"alpha"` // of the stable law; null if there is none
	Left   Tail   `json:"left"`
	Right  Tail   `json:"right"`
}

// Tail gives the chance of lying at least a distance from the median, on one side.
type Tail struct {
	Distance Numbers `json:"distance"`
	// Data is the share of the samples, at the distances where one lies. The
	// other distances only make the curves smooth.
	Data     Numbers `json:"data"`
	Stable   Numbers `json:"stable"`
	Gaussian Numbers `json:"gaussian"` // with the samples' mean and variance
}

// lawOf returns the law that a model has fitted to the samples. A watch without
// such a model gets a fit of its own, so that every series has a tail plot.
func lawOf(w *history.Watch, e *engine.Estimate, values []float64) (stable.Law, bool) {
	at := slices.IndexFunc(w.Specs, func(spec *model.Spec) bool { return spec.Law })
	if at < 0 {
		own, err := stable.Fit(values, stable.Rounding{})
		return own.Law, err == nil && own.Validate() == nil
	}
	value := func(name string) float64 {
		p, _ := e.Model(w.Specs[at].Name).Param(name) // an absent β is 0; an absent α or scale is invalid
		return p.Value
	}
	law := stable.Law{Alpha: value("alpha"), Beta: value("beta"), Scale: value("scale"), Location: value("location")}
	return law, law.Validate() == nil
}

// newTails returns nil for too few values. It sorts them.
func newTails(w *history.Watch, e *engine.Estimate, values []float64) *Tails {
	if len(values) < minTailSamples {
		return nil
	}
	law, fitted := lawOf(w, e, values)
	slices.Sort(values)
	median := values[len(values)/2]
	var gaussian distuv.Normal
	gaussian.Mu, gaussian.Sigma = stat.MeanStdDev(values, nil)
	t := &Tails{Median: Number(median), Alpha: unknown()}
	var standard stable.Distribution
	if fitted {
		t.Alpha = Number(law.Alpha)
		standard.Set(law.Alpha, law.Beta)
	}
	for sign, side := range map[float64]*Tail{-1: &t.Left, 1: &t.Right} {
		side.measure(values, median, sign)
		for _, d := range side.Distance {
			x, lower, upper := median+sign*d, math.NaN(), math.NaN()
			if z := (x - law.Location) / law.Scale; fitted && maths.Finite(z) {
				lower, upper = standard.Tails(z)
			}
			if sign < 0 { // mirror the left tail
				upper, x = lower, 2*gaussian.Mu-x
			}
			side.Stable, side.Gaussian = append(side.Stable, upper), append(side.Gaussian, gaussian.CDF(2*gaussian.Mu-x))
		}
	}
	if len(t.Left.Distance)+len(t.Right.Distance) == 0 {
		return nil
	}
	return t
}

// measure fills Distance and Data: every one of the farthest samples, then ever
// fewer, down to the two fifths that lie farthest on this side.
func (t *Tail) measure(sorted []float64, median, sign float64) {
	n := len(sorted)
	distance := func(rank int) float64 { // rank 0 is the farthest
		if sign > 0 {
			return sorted[n-1-rank] - median
		}
		return median - sorted[rank]
	}
	growth := math.Pow(float64(n), 1.0/tailPoints)
	for rank := 0; rank < n*2/5; rank = max(rank+1, int(float64(rank)*growth)) {
		d := distance(rank)
		if d <= 0 {
			break
		}
		rank = sort.Search(n, func(i int) bool { return distance(i) < d }) - 1 // the last of any ties
		if maths.Finite(d) {
			t.bridgeTo(d)
			t.Distance, t.Data = append(t.Distance, d), append(t.Data, float64(rank+1)/float64(n))
		}
	}
	slices.Reverse(t.Distance)
	slices.Reverse(t.Data)
}

// bridgeTo adds distances without data, where the next sample is much nearer than the last.
func (t *Tail) bridgeTo(d float64) {
	if len(t.Distance) == 0 {
		return
	}
	from, to := math.Log(t.Distance[len(t.Distance)-1]), math.Log(d)
	steps := min(math.Ceil((from-to)/0.1), 16)
	for i := 1.0; i < steps; i++ {
		t.Distance, t.Data = append(t.Distance, math.Exp(from+(to-from)*i/steps)), append(t.Data, math.NaN())
	}
}
