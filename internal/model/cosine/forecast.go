package cosine

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/regress"
)

// maxTerms is the most shocks whose weights are summed. Their mean stands for the rest.
const maxTerms = 1000

// addForecast carries the recursion on from the last two samples. With a step's angle a,
// a shock has the weight sin(j·a)/sin a in the j-th sample from its own.
func (m *estimator) addForecast(in *model.Input, out *model.Result) {
	steps, e := m.ahead.Steps(in.Window), &m.fitter.Estimate
	mean, oscillates := out.Get("mean")
	if steps == 0 || !oscillates {
		return
	}
	x := in.Latest(2)
	if x == nil {
		return
	}
	angle := math.Acos(e.Slope / 2)
	weight := func(j float64) float64 { return math.Sin(j*angle) / math.Sin(angle) }
	alpha, _ := out.Get("alpha")
	scale, _ := out.Get("scale")
	terms, sum := min(steps, maxTerms), 0.0
	for j := 1.0; j <= terms; j++ {
		sum += math.Pow(math.Abs(weight(j)), alpha.Value)
	}
	median := mean.Value + weight(steps+1)*(x[1]-mean.Value) - weight(steps)*(x[0]-mean.Value)
	reach := scale.Value * math.Pow(sum*steps/terms, 1/alpha.Value) * regress.Reach(alpha.Value, model.BandTail)
	out.AddForecast(median, median-reach, median+reach)
}
