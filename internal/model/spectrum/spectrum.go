// Package spectrum is the model "spectrum": a machine's strongest tone, its most
// impulsive band, and the rate of the impacts that ring in it.
package spectrum

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ouwatch/ouwatch/internal/maths/spectral"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/numeric"
)

// Spec describes the model.
func Spec() *model.Spec {
	return &model.Spec{
		Name:    "spectrum",
		Summary: "strongest tone, most impulsive band, and the rate of impacts in its envelope",
		Params: []model.Param{
			{Name: "peak_hz", Unit: model.Rate, Doc: "frequency of the highest line"},
			{Name: "peak_strength", Unit: model.Pure, Doc: "its height over the floor; noise gives about 3"},
			{Name: "flatness", Unit: model.Pure, Doc: "1 for white noise, near 0 for tones and resonances"},
			{Name: "band_alpha", Unit: model.Pure, Doc: "tail index in the most impulsive band"},
			{Name: "band_low_hz", Unit: model.Rate, Doc: "where that band begins"},
			{Name: "band_high_hz", Unit: model.Rate, Doc: "where it ends"},
			{Name: "knock_hz", Unit: model.Rate, Doc: "rate of impacts"},
			{Name: "knock_strength", Unit: model.Pure, Doc: "highest line of the envelope spectrum over its floor"},
		},
		Methods: []string{"fft"},
		Paced:   true,
		Page:    page(),
		New: func(model.Options) model.Estimator {
			return &numeric.Paced{Share: 0.25, Measure: measure}
		},
		Settings: settings,
		Simulate: simulate,
	}
}

const (
	// A spectrum takes at most the latest so many samples: lines 3 Hz apart at
	// 100 kHz. A fit of a whole file can afford more.
	maxSamples, maxWhole = 1 << 15, 1 << 18
	// maxBandValues gives a band's α to about ±0.03.
	maxBandValues = 2048
	// firstLine is the lowest line that the mean and slow trends leave clear.
	firstLine = 2
)

func measure(in *model.Input, out *model.Result) {
	limit := maxSamples
	if in.Whole {
		limit = maxWhole
	}
	values, rate := spectral.Stretch(in.Window, in.DT, limit)
	if values == nil {
		out.Fail(model.Degenerate, "a spectrum needs %d samples without a gap", spectral.MinSamples)
		return
	}
	s := spectral.Of(values, rate)
	defer s.Release()
	if s.Spread == 0 {
		out.Fail(model.Degenerate, "the values are all the same, or too far apart to add up")
		return
	}
	addPeak(s, out)
	found := survey(s)
	var law stable.Estimate
	rows := stable.Rows{Y: s.Envelope(found.Impulsive).Values(maxBandValues)}
	if new(stable.Summary).Fit(&law, rows, stable.Form{}) == nil {
		i := law.AlphaInterval(1)
		out.Add("band_alpha", law.Alpha, i.SE, i.Lo, i.Hi)
	}
	low, high := s.Edges(found.Impulsive)
	out.AddPoint("band_low_hz", low)
	out.AddPoint("band_high_hz", high)
	if found.Line > 0 {
		out.AddPoint("knock_hz", found.Line*s.Resolution())
	}
	if found.Strength > 0 {
		out.AddPoint("knock_strength", found.Strength)
	}
}

func addPeak(s *spectral.Spectrum, out *model.Result) {
	power := s.Power()
	top := firstLine + slices.Index(power[firstLine:], slices.Max(power[firstLine:]))
	out.AddPoint("peak_hz", spectral.Summit(power, top)*s.Resolution())
	flatness := flatnessOf(power[firstLine:])
	// The floor about the line itself, so that a broad resonance is not a tone.
	const reach = 24
	from := max(top-reach, firstLine)
	near := power[from:min(top+reach, len(power))]
	spectral.OverFloor(near)
	out.AddPoint("peak_strength", math.Sqrt(power[top]))
	out.AddPoint("flatness", flatness)
}

// flatnessOf returns the geometric mean of the power over its plain mean (Gray and
// Markel, 1974), taken over a few wide parts so that the noise of single lines cancels.
func flatnessOf(power []float64) float64 {
	const parts = 8
	var logs, total float64
	for i := range parts {
		part := power[i*len(power)/parts : (i+1)*len(power)/parts]
		mean := floats.Sum(part) / float64(len(part))
		logs, total = logs+math.Log(mean), total+mean
	}
	return math.Exp(logs/parts) / (total / parts)
}
