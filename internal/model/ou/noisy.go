package ou

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
)

// noisy is the fit of samples y = x + η, where x is the process and η is
// independent noise of any law, spikes included. The residual
//
//	y[t] − φ·y[t−1] = ε[t] + η[t] − φ·η[t−1]
//
// depends on y[t−1], which biases a regression towards 0, but on no earlier
// sample. So an average w[t] of the samples up to y[t−2] is an instrument, as in
// Hall (1989), "Testing for a unit root in the presence of moving average errors",
// and φ and c solve
//
//	Σ ψ(y[t] − c − φ·y[t−1])·(1, w[t]) = 0,
//
// where ψ is Huber's function. Plain spikes are stepped over, and as both ψ and w are
// bounded, the rest weigh no more than ordinary samples. All steps count as equal.
type noisy struct {
	// Found is false if the instrument says too little of the samples.
	Found   bool    `cbor:"Found"`
	Process process `cbor:"Process"`
	// SlowPhi is the φ that older samples give, if it is clearly another, or 0.
	SlowPhi float64 `cbor:"SlowPhi"`
	// Momentum is that of [memory], for this fit's residuals.
	Momentum float64 `cbor:"Momentum"`
	// Due is the sample count at which the fit is renewed.
	Due int64 `cbor:"Due"`
}

const (
	// minRelevance is the least correlation of the instrument with the next sample,
	// in standard errors. Below it the estimate's error is far from normal.
	minRelevance = 5
	// maxDelay bounds the age of the second instrument, in samples.
	maxDelay = 20
	// sameRate is the factor within which two rates of reversion count as one.
	sameRate = 1.5
)

// fitNoisy fits the rows of a regression on the last sample, whose noise had the
// given scale, and whose values were rounded to tick.
func fitNoisy(rows stable.Rows, scale, tick float64) noisy {
	v := instrumentedPool.Get().(*instrumented)
	defer instrumentedPool.Put(v)
	v.prepare(rows, scale, tick)
	gain, relevance := v.bestGain()
	if !(relevance*math.Sqrt(float64(len(v.moves))) > minRelevance) {
		return noisy{}
	}
	gain /= 2 // the less w changes from row to row, the more of η cancels
	v.average(gain, 1)
	first, ok := v.solve(v.roughPhi(), tick)
	if !ok || first.phi <= 0 {
		return noisy{}
	}
	found := noisy{Found: true, Process: describe(&first, rows, v.levels), Momentum: first.momentum}
	if first.phi < 1 {
		// One rate of decay must also hold from about a half-life back.
		v.average(gain, 1+int(min(math.Ceil(-math.Ln2/math.Log(first.phi)), maxDelay)))
		if second, ok := v.solve(first.phi, tick); ok && second.slowerThan(&first) {
			found.SlowPhi = second.phi
		}
	}
	return found
}

func describe(s *solution, rows stable.Rows, l levels) process {
	var successive correlation
	for i, y := range rows.Y {
		successive.add(l.of(y), l.of(rows.R[i]))
	}
	rho, _ := successive.value()
	offset := s.c / (1 - s.phi)
	p := process{
		Phi: s.phi, PhiSE: s.phiSE, Stretch: 1, Steps: len(rows.Y),
		Mean: l.median + offset, MeanSE: math.Hypot(s.cSE, offset*s.phiSE) / math.Abs(1-s.phi),
		// From α = 1 to 2, the quartiles of a stable law lie within 5% of a scale from its centre.
		Width:      l.spread,
		NoiseShare: min(max(1-rho/s.phi, 0), 1),
	}
	p.Alpha, p.Scale, p.ScaleLogSE = drivingNoise(rows, s.phi)
	return p
}

// report writes the estimate, for samples that are step apart.
func (f *noisy) report(in *model.Input, out *model.Result, step float64) {
	p := f.Process
	p.Step = step
	reverts := p.reverts(in, out, p.distance())
	checkMomentum(f.Momentum, out)
	if reverts && f.SlowPhi > 0 {
		out.Fail(model.PoorFit, "the series reverts on more than one time scale: phi is %.4g over short lags, and %.4g over longer ones; "+
			"longer bars show the slower one", p.Phi, f.SlowPhi)
	}
	p.report(in, out, reverts)
}
