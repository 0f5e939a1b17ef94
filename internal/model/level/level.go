// Package level is the model "level": the measures of vibration that standards
// and handheld meters use. All are about the mean, so gravity does not count.
package level

import (
	"errors"
	"math"
	"math/rand/v2"

	"github.com/ouwatch/ouwatch/internal/maths/spectral"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/numeric"
)

// Spec describes the model.
func Spec() *model.Spec {
	return &model.Spec{
		Name:    "level",
		Summary: "RMS, peak, crest factor, kurtosis and velocity of a vibration",
		Params: []model.Param{
			{Name: "rms", Unit: model.Spread, Doc: "root mean square about the mean"},
			{Name: "peak", Unit: model.Spread, Doc: "largest distance from the mean"},
			{Name: "crest", Unit: model.Pure, Doc: "peak over rms"},
			{Name: "kurtosis", Unit: model.Pure, Doc: "3 for Gaussian noise, 1.5 for a tone, more for impacts"},
			{Name: "velocity", Unit: model.Other, Doc: "mm/s RMS over 10 to 1,000 Hz", Optional: true},
		},
		Methods: []string{"moments"},
		Paced:   true,
		Page: model.Page{Rank: model.RankMachine, Featured: []model.Feature{
			{Param: "level.rms", Title: "RMS", Plotted: true},
			{Param: "stable.alpha", Title: "Tail index α", Plotted: true},
		}},
		New: func(o model.Options) model.Estimator {
			return &numeric.Paced{Share: 0.05, Measure: func(in *model.Input, out *model.Result) { measure(in, o.Unit, out) }}
		},
		Settings: []model.Setting{
			{Name: "amplitude", Default: 1, Doc: "of a tone"},
			{Name: "frequency", Default: 0.05, Doc: "its cycles per unit of time"},
			{Name: "noise", Default: 0.1, Doc: "standard deviation of the Gaussian noise on it"},
		},
		Simulate: simulate,
	}
}

func simulate(set model.Settings, dt float64, rng *rand.Rand) (func() float64, error) {
	if set["noise"] < 0 {
		return nil, errors.New("noise is a standard deviation: give 0 or more")
	}
	n := -1.0
	return func() float64 {
		n++
		return set["amplitude"]*math.Sin(2*math.Pi*set["frequency"]*n*dt) + set["noise"]*rng.NormFloat64()
	}, nil
}

// minSamples is the fewest that are worth a fourth moment.
const minSamples = 20

func measure(in *model.Input, unit string, out *model.Result) {
	values := in.Window.Values(in.Window.Range())
	if len(values) < minSamples {
		out.Fail(model.Degenerate, "%d samples are too few: a level needs %d", len(values), minSamples)
		return
	}
	mean, peak := spectral.MeanAndPeak(values)
	if peak == 0 {
		out.Fail(model.Degenerate, "the values are all the same, or too far apart to add up")
		return
	}
	var second, fourth float64 // in units of the peak, where no power overflows
	perPeak := 1 / peak
	for _, v := range values {
		x := (v - mean) * perPeak
		second += x * x
		fourth += x * x * x * x
	}
	n := float64(len(values))
	rms := math.Sqrt(second / n)
	out.AddPoint("rms", rms*peak)
	out.AddPoint("peak", peak)
	out.AddPoint("crest", 1/rms)
	out.AddPoint("kurtosis", n*fourth/(second*second))
	if millimetres := millimetresPerSecondSquared[unit]; millimetres > 0 {
		out.AddPoint("velocity", millimetres*velocity(in))
	}
}

// millimetresPerSecondSquared holds the size of each unit of acceleration.
var millimetresPerSecondSquared = map[string]float64{"g": 9806.65, "m/s2": 1000, "m/s²": 1000, "m/s^2": 1000}

// The band of ISO 20816, in Hz.
const lowestHz, highestHz = 10, 1000

// velocity returns the RMS of the values' integral over the band, or over the part
// of it that the sample rate reaches. It is NaN if that is none.
func velocity(in *model.Input) float64 {
	const maxSamples = 1 << 17 // over a second at 100 kHz
	values, rate := spectral.Stretch(in.Window, in.DT, maxSamples)
	if values == nil || rate/2 <= lowestHz {
		return math.NaN()
	}
	s := spectral.Of(values, rate)
	defer s.Release()
	var squares float64
	for k, power := range s.Power() {
		if hz := float64(k) * s.Resolution(); hz >= lowestHz && hz <= highestHz {
			omega := 2 * math.Pi * hz
			squares += power / (omega * omega)
		}
	}
	return s.Spread * math.Sqrt(squares)
}
