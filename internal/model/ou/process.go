package ou

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/regress"
	"github.com/ouwatch/ouwatch/rolling"
)

// process is an estimate, by whichever method. What is unknown is NaN.
type process struct {
	// Phi holds over Step, in the unit of time. The usual step is Stretch times as long.
	Phi     float64 `cbor:"Phi"`
	PhiSE   float64 `cbor:"PhiSE"`
	Step    float64 `cbor:"Step"`
	Stretch float64 `cbor:"Stretch"`
	Steps   int     `cbor:"Steps"` // how many the estimate rests on

	Mean       float64     `cbor:"Mean"`
	MeanSE     float64     `cbor:"MeanSE"`
	Alpha      model.Value `cbor:"Alpha"`
	Scale      float64     `cbor:"Scale"` // of the usual step's noise
	ScaleLogSE float64     `cbor:"ScaleLogSE"`

	// Width is the scale of the stationary law of the samples, and NoiseShare the
	// part of their spread that lies on top of the process.
	Width      float64 `cbor:"Width"`
	NoiseShare float64 `cbor:"NoiseShare"`
}

// readProcess reads the regression of each sample on the one before.
func readProcess(f *regress.Fitter, phiSE, step float64) process {
	e := &f.Estimate
	return process{
		Phi: e.Slope, PhiSE: phiSE, Step: step, Stretch: 1, Steps: e.N,
		Mean: f.Mean(e), MeanSE: f.MeanSE(phiSE), Alpha: f.Alpha(), Scale: e.Scale, ScaleLogSE: f.SE(stable.LogScale),
		Width: stationaryScale(e.Scale, e.Slope, e.Alpha), NoiseShare: math.NaN(),
	}
}

func stationaryScale(scale, phi, alpha float64) float64 {
	return scale / math.Pow(1-math.Pow(math.Abs(phi), alpha), 1/alpha)
}

// distance returns how many standard errors φ lies below 1.
func (p *process) distance() float64 { return (1 - p.Phi) / p.PhiSE }

// reverts reports whether a distance rules out a unit root, and otherwise fails the result.
func (p *process) reverts(in *model.Input, out *model.Result, distance float64) bool {
	if p.Phi >= 1 {
		out.Fail(model.PoorFit, "phi = %.6g is not below 1, so the series does not revert and has no theta or mean", p.Phi)
		return false
	}
	return p.Phi <= 0 || in.RulesOutWalk(out, distance, p.Steps)
}

// report writes the parameters. Those of reversion are left out unless the series
// is known to revert.
func (p *process) report(in *model.Input, out *model.Result, reverts bool) {
	if p.Phi <= 0 {
		out.Fail(model.PoorFit, "phi = %.3g is not positive, so the series has no gradual reversion and no theta", p.Phi)
	}
	p.addReversion(out, reverts)
	if reverts = reverts && p.Phi < 1; reverts {
		out.AddNormal("mean", p.Mean, p.MeanSE)
	}
	out.Add("alpha", p.Alpha.Value, p.Alpha.SE, p.Alpha.Lo, p.Alpha.Hi)
	out.AddPositive("scale", p.Scale, p.ScaleLogSE)
	if reverts {
		end := in.Window.Range().To
		latest := in.Window.Values(rolling.Range{From: end - 1, To: end})[0]
		out.AddNormal("deviation", (latest-p.Mean)/p.Width, math.NaN())
	}
	out.AddNormal("noise_share", p.NoiseShare, math.NaN())
}

// addReversion reports θ, φ over the usual step, and the half-life. The intervals
// are φ's, transformed: one that reaches 0 or 1 leaves a bound infinite, and so absent.
func (p *process) addReversion(out *model.Result, reverts bool) {
	phi, se := p.Phi, p.PhiSE
	lo, hi := phi-model.Z95*se, phi+model.Z95*se
	if !reverts {
		hi = max(hi, 1) // near a unit root the error is not normal, and the test could not rule one out
	} else if math.Abs(phi) < 1 {
		lo, hi = max(lo, -1), min(hi, 1)
	}
	rate := func(phi float64) float64 { return math.Abs(math.Log(max(phi, 0))) / p.Step }
	theta, thetaSE, slowest, fastest := rate(phi), se/phi/p.Step, rate(hi), rate(lo)
	gradual := reverts && phi > 0 && phi < 1
	if gradual {
		out.Add("theta", theta, thetaSE, slowest, fastest)
	}
	if p.Stretch != 1 && phi > 0 {
		stretched := math.Pow(phi, p.Stretch)
		phi, se = stretched, se*p.Stretch*stretched/phi
		lo, hi = math.Pow(max(lo, 0), p.Stretch), math.Pow(hi, p.Stretch)
	}
	out.Add("phi", phi, se, lo, hi)
	if gradual {
		out.Add("half_life", math.Ln2/theta, math.Ln2/theta*thetaSE/theta, math.Ln2/fastest, math.Ln2/slowest)
	}
}
