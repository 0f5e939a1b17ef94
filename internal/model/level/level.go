// Package level is the model "level": the measures of vibration that standards
// and handheld meters use. All are about the mean, so gravity does not count.
package level

import (
	"errors"
	"math"
	"math/rand/v2"

	"github.com/ouwatch/ouwatch/internal/base/setting"
	"github.com/ouwatch/ouwatch/internal/maths/spectral"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/fault"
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
			{Name: "velocity_from_hz", Unit: model.Rate, Doc: "where that band begins, if the samples are too short for 10 Hz", Optional: true},
			{Name: "zone", Unit: model.Pure, Doc: "of the velocity by ISO 20816-3: 1 to 4 for A to D", Optional: true},
			{Name: "mean", Unit: model.Level, Doc: "gravity, and the sensor's offset"},
			{Name: "sway", Unit: model.Spread, Doc: "the part of rms that is slower than about 5 Hz", Optional: true},
		},
		Methods: []string{"moments"},
		Paced:   true,
		Page: model.Page{Rank: model.RankMachine, Featured: []model.Feature{
			{Param: "level.rms", Title: "RMS", Plotted: true, Listed: true},
			{Param: "level.velocity", Title: "Velocity, mm/s", Plotted: true, Listed: true},
			{Param: "stable.alpha", Title: "Tail index α", Plotted: true},
		}},
		Keys:      []setting.Key{fault.ClassKey},
		CheckKeys: checkKeys,
		New: func(o model.Options) model.Estimator {
			m := meter{millimetres: fault.MillimetresPerSecondSquared(o.Unit)}
			m.class, m.hasClass, _ = fault.ReadClass(o.Keys) // checkKeys has passed them
			return &numeric.Paced{Share: 0.05, Measure: m.measure}
		},
		Settings: []model.Setting{
			{Name: "amplitude", Default: 1, Doc: "of a tone"},
			{Name: "frequency", Default: 0.05, Doc: "its cycles per unit of time"},
			{Name: "noise", Default: 0.1, Doc: "standard deviation of the Gaussian noise on it"},
		},
		Simulate: simulate,
	}
}

func checkKeys(o model.Options) error {
	_, hasClass, err := fault.ReadClass(o.Keys)
	if hasClass && fault.MillimetresPerSecondSquared(o.Unit) == 0 {
		return errors.New(`machine_class gives zones of velocity, which needs a unit of acceleration: set unit to "g", "mg" or "m/s2"`)
	}
	return err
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

// meter holds what a watch says of its sensor and its machine.
type meter struct {
	millimetres float64 // a second squared, in the values' unit; 0 if that is unknown
	class       fault.Class
	hasClass    bool
}

func (m meter) measure(in *model.Input, out *model.Result) {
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
	m.addVelocity(in, out)
	out.AddPoint("mean", mean)
	if s := in.Spectrum(); s != nil && s.Spread > 0 {
		out.AddPoint("sway", s.Sway(swayHz))
	}
}

// swayHz is below any shaft that ISO 20816-3's band serves, and above the swing of a
// sensor on its cable.
const swayHz = 5

// addVelocity gives it over the part of the band that the sample rate reaches.
func (m meter) addVelocity(in *model.Input, out *model.Result) {
	if m.millimetres == 0 {
		return
	}
	s := in.Spectrum()
	if s == nil || s.Nyquist() <= fault.LowestHz {
		return
	}
	velocity := m.millimetres * s.IntegralRMS(fault.LowestHz, fault.HighestHz)
	out.AddPoint("velocity", velocity)
	if from := spectral.FewestCycles * s.Resolution(); from > fault.LowestHz {
		out.AddPoint("velocity_from_hz", from)
	}
	if m.hasClass {
		zone := m.class.Zone(velocity)
		out.AddPoint("zone", float64(zone))
		out.Labels.Zone = fault.ZoneName(zone)
	}
}
