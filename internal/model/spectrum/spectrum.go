// Package spectrum is the model "spectrum": a machine's strongest tone, its most
// impulsive band, and the rate of the impacts that ring in it.
package spectrum

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ouwatch/ouwatch/internal/maths/spectral"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/fault"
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
			{Name: "knock_depth", Unit: model.Pure, Doc: "how deeply the impacts modulate their band, from 0 to 2"},
			{Name: "floor", Unit: model.Spread, Doc: "RMS of the broad noise, without tones and rumble"},
			{Name: "shaft_hz", Unit: model.Rate, Doc: "speed of the shaft, from rpm", Optional: true},
			{Name: "order1", Unit: model.Spread, Doc: "RMS at the shaft's speed", Optional: true},
			{Name: "order2", Unit: model.Spread, Doc: "RMS at twice that", Optional: true},
			{Name: "order3", Unit: model.Spread, Doc: "RMS at three times that", Optional: true},
			{Name: "harmonics", Unit: model.Pure, Doc: "number of other strong orders, whole or half", Optional: true},
		},
		Methods: []string{"fft"},
		Paced:   true,
		Page:    page(),
		Keys:    fault.Keys(),
		CheckKeys: func(o model.Options) error {
			_, err := fault.ReadMachine(o.Keys)
			return err
		},
		New:      newAnalyser,
		Settings: settings,
		Simulate: simulate,
	}
}

const (
	// maxBandValues gives a band's α to about ±0.03.
	maxBandValues = 2048
	// A tone has minTone times the power of the floor. The highest line of noise has about 9.
	minTone = 20
	// A tone that wanders has several peaks, within toneWidth of its frequency.
	toneWidth = 0.025
	// The floor is measured above the lowest rumbleShare-th of the spectrum.
	rumbleShare = 16
)

// toneRows name the rows of the table of tones, the strongest first.
var toneRows = [...]string{"1", "2", "3", "4", "5", "6"}

func (a *analyser) measure(in *model.Input, out *model.Result) {
	s := in.Spectrum()
	switch {
	case s == nil:
		out.Fail(model.Degenerate, "a spectrum needs %d samples without a gap", spectral.MinSamples)
		return
	case s.Spread == 0:
		out.Fail(model.Degenerate, "the values are all the same, or too far apart to add up")
		return
	}
	power, floor := s.Power(), s.Floor()
	addTones(s, floor, out)
	found := survey(s)
	addBand(s, found.impulsive, out)

	rpm, rpmKnown := a.RPM, a.RPM > 0
	if a.RPMField {
		rpm, rpmKnown = math.Abs(in.Companion), in.HasCompanion
	}
	shaft := rpm / 60 / s.Resolution()
	if shaft > 0 && shaft < float64(len(power)) {
		shaft = trueShaft(power, floor, shaft)
	}
	if knock := &found.knock; knock.line > 0 && shaft > 0 {
		out.Labels.Fault, knock.line = defect(knock, a.Bearing, shaft)
	}
	if !a.isSteady(&found.knock, cmp.Or(shaft, 1/s.Resolution())) {
		found.knock, out.Labels.Fault = envelopeLine{}, ""
	}
	found.report(s, out)
	out.AddPoint("floor", s.Spread*math.Sqrt(floats.Sum(floor[len(floor)/rumbleShare:])))
	if rpmKnown {
		out.AddPoint("shaft_hz", rpm/60)
	}
	if o, ok := ordersOf(s, floor, shaft); ok {
		o.report(out)
		out.Labels.Fault = cmp.Or(out.Labels.Fault, o.fault(s, a.unit, a.Class))
	}
}

func (f *findings) report(s *spectral.Spectrum, out *model.Result) {
	if f.knock.line > 0 {
		out.AddPoint("knock_hz", f.knock.line*s.Resolution())
	}
	if f.highest.strength > 0 {
		out.AddPoint("knock_strength", f.highest.strength)
	}
	if f.knock.line > 0 {
		out.AddPoint("knock_depth", f.knock.depth)
		out.Labels.Impacts = true
	}
}

func addBand(s *spectral.Spectrum, band spectral.Band, out *model.Result) {
	var law stable.Estimate
	rows := stable.Rows{Y: s.Envelope(band).Values(maxBandValues)}
	if new(stable.Summary).Fit(&law, rows, stable.Form{}) == nil {
		i := law.AlphaInterval(1)
		out.Add("band_alpha", law.Alpha, i.SE, i.Lo, i.Hi)
	}
	low, high := s.Edges(band)
	out.AddPoint("band_low_hz", low)
	out.AddPoint("band_high_hz", high)
}

func addTones(s *spectral.Spectrum, floor []float64, out *model.Result) {
	power := s.Power()
	top := spectral.FirstLine + floats.MaxIdx(power[spectral.FirstLine:])
	out.AddPoint("peak_hz", spectral.Summit(power, top)*s.Resolution())
	out.AddPoint("peak_strength", math.Sqrt(power[top]/spectral.FloorAbout(power, top)))
	out.AddPoint("flatness", flatnessOf(power[spectral.FirstLine:]))

	var buffer [4 * len(toneRows)]spectral.Peak
	table := model.Detail{Name: "tones", Title: "the strongest tones", Columns: []string{"hz", "rms"}}
	for _, p := range spectral.Peaks(buffer[:0], power, floor, spectral.FirstLine, minTone) {
		hz := p.Line * s.Resolution()
		smeared := func(stronger model.DetailRow) bool { return math.Abs(stronger.Values[0]-hz) < toneWidth*hz }
		if len(table.Rows) < len(toneRows) && !slices.ContainsFunc(table.Rows, smeared) {
			rms := s.Spread * math.Sqrt(spectral.TonePower(power, int(math.Round(p.Line))))
			table.Rows = append(table.Rows, model.DetailRow{Name: toneRows[len(table.Rows)], Values: []float64{hz, rms}})
		}
	}
	if table.Rows != nil {
		out.Details = append(out.Details, table)
	}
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
