package gaussou

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/model"
)

// addForecast gives the exact transition over the horizon, widened by the mean's error.
func (m *estimator) addForecast(in *model.Input, e *estimate, step float64, out *model.Result) {
	steps := m.ahead.Steps(in.Window)
	if _, reverts := out.Get("mean"); steps == 0 || !reverts {
		return
	}
	left := math.Exp(-e.rate * steps * step / e.step)
	median := e.mean + left*(in.Latest(1)[0]-e.mean)
	reach := model.Z95 * math.Hypot(math.Sqrt(e.variance*(1-left*left)/(2*e.rate)), (1-left)*e.meanSE)
	out.AddForecast(median, median-reach, median+reach)
}
