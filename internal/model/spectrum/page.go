package spectrum

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ouwatch/ouwatch/internal/maths/spectral"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/fault"
	"github.com/ouwatch/ouwatch/rolling"
)

func page() model.Page {
	return model.Page{
		Rank: model.RankMachine,
		Featured: []model.Feature{
			{Param: "stable.alpha", Title: "Tail index α", Plotted: true},
			{Param: "spectrum.knock_strength", Title: "Knock strength", Plotted: true},
			{Param: "spectrum.order1", Title: "Order 1", Plotted: true},
			{Param: "spectrum.order2", Title: "Order 2", Plotted: true},
		},
		Remark: remark,
		Rates:  defectRates,
		Spectra: func(w *rolling.Window, dt float64, fit *model.Result) func() *model.Spectra {
			values, rate := spectral.Stretch(w, dt, spectral.MaxSamples)
			values = slices.Clone(values)
			knock, _ := fit.Get("knock_hz")
			return func() *model.Spectra { return spectraOf(values, rate, knock.Value) }
		},
	}
}

func remark(fit *model.Result, w model.Wording) string {
	knock, ok := fit.Get("knock_hz")
	if !ok {
		return ""
	}
	return fmt.Sprintf("It knocks at %.4g %s.", knock.Value, w.Frequency)
}

// defectRates returns those of the watch's bearing, at the shaft's speed.
func defectRates(keys map[string]any, fit *model.Result) (rates []model.NamedRate) {
	machine, _ := fault.ReadMachine(keys) // the engine has checked them
	shaft := machine.RPM / 60
	if found, ok := fit.Get("shaft_hz"); ok {
		shaft = found.Value
	}
	for i, order := range machine.Bearing {
		if order*shaft > 0 {
			rates = append(rates, model.NamedRate{Name: fault.Defects[i], Hz: order * shaft})
		}
	}
	return rates
}

func spectraOf(values []float64, rate, knock float64) *model.Spectra {
	if len(values) == 0 {
		return nil
	}
	s := spectral.Of(values, rate)
	defer s.Release()
	if s.Spread == 0 {
		return nil
	}
	out := &model.Spectra{Resolution: s.Resolution(), Whole: heights(s.Power(), s.Spread)}
	found := survey(s)
	shown := found.highest
	if found.knock.line > 0 {
		shown = found.knock
	}
	if shown.strength == 0 {
		shown.band = found.impulsive
	}
	if shown.clipped {
		s = s.Clipped()
		defer s.Release()
	}
	out.Low, out.High = s.Edges(shown.band)
	power, floor := s.Envelope(shown.band).Power()
	out.Envelope, out.Knock = heights(floats.DivTo(make([]float64, len(power)), power, floor), 1), knock
	return out
}

// heights returns the root of each line's power, in a unit.
func heights(power []float64, unit float64) []float64 {
	roots := make([]float64, len(power))
	for k := range power {
		roots[k] = unit * math.Sqrt(power[k])
	}
	return roots
}
