package ou

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/regress"
)

// addForecast forecasts from the parameters in out, if they are those of a series that reverts.
//
// After h steps, a share r = φ^h of the deviation is left, and the noise that has come since
// has the stationary law's scale times (1 − r^α)^(1/α). Noise on top is forgotten at once.
func (m *estimator) addForecast(in *model.Input, out *model.Result) {
	steps := m.ahead.Steps(in.Window)
	theta, reverts := out.Get("theta")
	if steps == 0 || !reverts {
		return
	}
	phi, _ := out.Get("phi")
	mean, _ := out.Get("mean")
	alpha, _ := out.Get("alpha")
	scale, _ := out.Get("scale")
	share, noisy := out.Get("noise_share")
	a, width := alpha.Value, stationaryScale(scale.Value, phi.Value, alpha.Value)
	if noisy { // the outcome holds both noises, as the residuals of the plain regression do
		const quartile = 0.25
		a = m.steady.Estimate.Alpha
		width = m.noisy.Process.Width / regress.Reach(a, quartile)
	}
	deviation := (1 - share.Value) * (in.Latest(1)[0] - mean.Value)
	left := math.Pow(phi.Value, steps)
	noise := width * math.Pow(1-math.Pow((1-share.Value)*left, a), 1/a) * regress.Reach(a, model.BandTail)
	median, reach := mean.Value+left*deviation, math.Hypot(noise, model.Z95*(1-left)*mean.SE)
	out.AddForecast(median, median-reach, median+reach)
	if !noisy {
		out.AddPoint("return_time", returnTime(deviation/width, phi.Value, a)/theta.Value)
	}
}

// returnTime returns θ times the median time until a sample lies beyond the mean, from a
// deviation in scales of the stationary law.
//
// The deviation times exp(θt) is a stable Lévy process on the clock exp(αθt) − 1. So the
// median is reached when the median of that process's maximum equals the deviation.
func returnTime(deviation, phi, alpha float64) float64 {
	// Samples miss crossings between them, as if the mean lay farther by 0.5826 of a step's
	// standard deviation (Siegmund, 1979), which is this many of its scales.
	const overshoot = 0.824
	distance := math.Abs(deviation) + overshoot/stationaryScale(1, phi, alpha)
	return max(math.Log1p(math.Pow(distance, alpha)/medianMaximum(alpha))/alpha, -math.Log(phi))
}

// medianMaximum returns the median of a standard stable process's maximum over one unit of
// time, to the power α. The value at α = 2 is exact, and the others are from 10,000 paths each.
func medianMaximum(alpha float64) float64 {
	const spacing = 0.5 // of α, from its lowest
	table := [...]float64{0.48, 0.515, 0.63, 0.91}
	at := (alpha - stable.MinAlpha) / spacing
	i := min(int(at), len(table)-2)
	return table[i] * math.Pow(table[i+1]/table[i], at-float64(i))
}
