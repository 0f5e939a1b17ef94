package levyou

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/numeric"
)

// forecasting adds to a search the quantiles of the fitted transition over the horizon.
func (f *family) forecasting(search numeric.Search, ahead *model.Ahead) numeric.Search {
	return func(in *model.Input, last []float64, out *model.Result) []float64 {
		position := search(in, last, out)
		if steps := ahead.Steps(in.Window); steps > 0 && len(out.Params) > 0 {
			step, _ := new(model.Pace).Step(in)
			f.addForecast(in.Latest(1)[0], steps*step, out)
		}
		return position
	}
}

func (f *family) addForecast(latest, time float64, out *model.Result) {
	// atomBlur, in standard deviations of the values, gives an atom a width, so that a
	// band that ends on it holds it.
	const atomBlur = 1e-4
	lambda, law, err := f.read(out.Settings())
	if err != nil {
		return
	}
	_, variance, _ := law.moments()
	var density numeric.Density
	if !density.Invert(innovation(law, lambda*time, atomBlur*math.Sqrt(variance))) {
		return
	}
	noise, origin := density.Distribution(1), locationOf(law)
	decayed := origin + math.Exp(-lambda*time)*(latest-origin)
	out.AddForecast(decayed+noise.Quantile(0.5), decayed+noise.Quantile(model.BandTail), decayed+noise.Quantile(1-model.BandTail))
}
