// Package cosine is the model "cosine": the generalised Ornstein-Uhlenbeck
// process with memory kernel cos(a·t), in the discrete form of Stein, Lopes and
// Medino (2021), eq. 4.13. With v = x − mean and samples h apart,
//
//	v[t] = 2·cos(a·h)·v[t−1] − v[t−2] + ε[t],
//
// with independent symmetric stable ε. The frequency a is in radians per unit of
// time, and is identified only for a·h in (0, π).
package cosine

import (
	"math"

	"github.com/fxamacker/cbor/v2"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/regress"
	"github.com/ouwatch/ouwatch/rolling"
)

// Spec describes the model.
func Spec() *model.Spec {
	return &model.Spec{
		Name:    "cosine",
		Summary: "oscillation driven by stable noise",
		Params: []model.Param{
			{Name: "frequency", Unit: model.Rate, Doc: "angular frequency, in radians"},
			{Name: "period", Unit: model.Duration, Doc: "time of one cycle"},
			{Name: "mean", Unit: model.Level, Doc: "level about which the series swings"},
			{Name: "alpha", Unit: model.Pure, Doc: "tail index of the noise"},
			{Name: "scale", Unit: model.Spread, Doc: "scale of one step's noise"},
			model.ForecastParam(),
		},
		Methods:  []string{"ml"},
		Memory:   2,
		OneOff:   []string{model.Bayes},
		Priors:   []string{"frequency", "alpha", "scale"},
		Tested:   true,
		New:      regress.Inferring(newEstimator),
		Theory:   theory,
		Settings: settings(),
		Simulate: simulate,
	}
}

// theory gives only FLOC: the process is not stationary, and its codifference
// depends on its age.
func theory(params model.Settings, step float64, lag int) (floc, codifference float64) {
	frequency, ok := params["frequency"]
	if !ok {
		return math.NaN(), math.NaN()
	}
	return math.Cos(frequency * step * float64(lag)), math.NaN()
}

type estimator struct {
	pace     model.Pace
	ahead    model.Ahead
	fitter   regress.Fitter
	evidence evidence
}

func newEstimator(o model.Options) model.Estimator {
	return &estimator{ahead: model.Ahead{Horizon: o.Horizon}, fitter: regress.Fitter{Design: regress.Design{Memory: 2, Append: appendRows}}}
}

// appendRows regresses x[t] + x[t−2] on x[t−1], with slope 2·cos(a·h).
func appendRows(b *regress.Batch, w *rolling.Window, run rolling.Range) {
	x := w.Values(run)
	for i, last := range x[2:] {
		b.Y = append(b.Y, last+x[i])
	}
	b.R = append(b.R, x[1:len(x)-1]...)
}

func (m *estimator) Fit(in *model.Input, out *model.Result) {
	step, _ := m.pace.Step(in)
	f := &m.fitter
	if !f.Fit(in, out) {
		return
	}
	if f.Reviewed {
		m.evidence = gather(f, in.Window)
	}
	in.RefuseClipped(out)
	f.ReportSearch(out)
	if slope := f.Estimate.Slope; math.Abs(slope) < 2 {
		angle := math.Acos(slope / 2)
		se := m.evidence.checkFrequency(out, angle, f.SE(stable.Slope)/(2*math.Sin(angle)), step)
		lo, hi := max(angle-model.Z95*se, 0), min(angle+model.Z95*se, math.Pi)
		period := 2 * math.Pi * step / angle
		out.Add("frequency", angle/step, se/step, lo/step, hi/step)
		out.Add("period", period, period*se/angle, period*angle/hi, period*angle/lo)
		out.AddNormal("mean", f.Mean(&f.Estimate), f.MeanSE(f.SE(stable.Slope)))
	} else {
		out.Fail(model.PoorFit, "the series drifts or alternates, and does not oscillate")
	}
	m.addNoise(in, out)
	m.addForecast(in, out)
}

// addNoise chooses between the paper's two cosine processes, the Gaussian one
// (Example 4.3) and the stable one (Example 4.5), by Schwarz's criterion. The
// interval of α is that of the free fit either way.
func (m *estimator) addNoise(in *model.Input, out *model.Result) {
	f := &m.fitter
	e := f.Estimate
	i := e.AlphaInterval(f.Review.Inflation[stable.Alpha])
	if e.Alpha > 1.95 && e.Alpha < stable.MaxAlpha {
		if gaussian, ok := f.Gaussian(); ok && 2*(e.LogLik-gaussian.LogLik) < math.Log(float64(e.N)) {
			e, i.Hi = gaussian, stable.MaxAlpha
		}
	}
	out.Add("alpha", e.Alpha, i.SE, i.Lo, i.Hi)
	out.AddPositive("scale", e.Scale, f.SE(stable.LogScale))
	f.AddLogLik(in, out, &e, 4)
}

type saved struct {
	Fitter   regress.State `cbor:"Fitter"`
	Evidence evidence      `cbor:"Evidence"`
}

func (m *estimator) Save() ([]byte, error) { return cbor.Marshal(saved{m.fitter.State, m.evidence}) }

func (m *estimator) Load(data []byte) error {
	var s saved
	if err := cbor.Unmarshal(data, &s); err != nil {
		return err
	}
	m.fitter.Restore(s.Fitter)
	m.evidence = s.Evidence
	return nil
}
