package ou

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/stat"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
)

const (
	// farLag is the most samples over which the process's own moves are measured.
	farLag = 16
	// pieces is the number of stretches that the jackknife leaves out in turn.
	pieces = 16
	// maxScaleError is the error of ln scale beyond which the noise on top hides
	// the process's own.
	maxScaleError = 0.5
)

// phases are sums of exp(iu·(y[t] − y[t−k])), by lag k (1 and a far one), and by
// frequency (u and 2u).
type phases struct {
	sums [2][2]complex128
	n    float64
}

func (p *phases) add(sign float64, o *phases) {
	p.n += sign * o.n
	for lag := range p.sums {
		for frequency := range p.sums[lag] {
			p.sums[lag][frequency] += complex(sign, 0) * o.sums[lag][frequency]
		}
	}
}

// drivingNoise estimates the law of the process's own noise from samples with
// other noise on top, or returns NaNs. The change over k steps has
//
//	−ln |E exp(iu·(y[t] − y[t−k]))| = N(u) + (scale·u)^α·G(k),
//	G(k) = (1 − φ^(αk) + (1 − φ^k)^α) / (1 − φ^α),
//
// where N is the part of the noise on top, and the same at every lag. So the
// difference between two lags, which is that of their codifferences, is free of
// it, and at two frequencies gives α and the scale.
func drivingNoise(rows stable.Rows, phi float64) (alpha model.Value, scale, scaleLogSE float64) {
	const nearOne = 1 - 1e-9 // keeps G finite
	phi = min(phi, nearOne)
	lag := int(min(1+math.Ceil(-math.Ln2/math.Log(phi)), farLag))
	q := quartiles(len(rows.Y)-lag, func(i int) float64 { return rows.Y[i+lag] - rows.Y[i] })
	u := 1 / (q[2] - q[0]) // at 2u the far lag's modulus is near 1/e, where it is most precise

	var parts [pieces]phases
	var recent [farLag + 1]complex128
	for i, y := range rows.Y {
		sin, cos := math.Sincos(u * (y - rows.Y[0]))
		recent[i%len(recent)] = complex(cos, -sin)
		if i < lag {
			continue
		}
		part := &parts[i*pieces/len(rows.Y)]
		part.n++
		for j, k := range [2]int{1, lag} {
			turn := complex(cos, sin) * recent[(i-k)%len(recent)]
			part.sums[j][0] += turn
			part.sums[j][1] += turn * turn
		}
	}
	solve := func(p *phases) (freeAlpha, logScale float64) {
		gain := func(frequency int) float64 {
			return math.Log(cmplx.Abs(p.sums[0][frequency]) / cmplx.Abs(p.sums[1][frequency]))
		}
		freeAlpha = math.Log2(gain(1) / gain(0))
		a := min(max(freeAlpha, stable.MinAlpha), stable.MaxAlpha)
		g := func(k float64) float64 {
			return (1 - math.Pow(phi, a*k) + math.Pow(1-math.Pow(phi, k), a)) / (1 - math.Pow(phi, a))
		}
		return freeAlpha, math.Log(gain(1)/(g(float64(lag))-g(1)))/a - math.Log(2*u)
	}
	var all phases
	for i := range parts {
		all.add(1, &parts[i])
	}
	var alphas, logScales [pieces]float64
	for i := range parts {
		rest := all
		rest.add(-1, &parts[i])
		alphas[i], logScales[i] = solve(&rest)
	}
	const student = 1.09 // Student's t at 15 degrees of freedom, over the normal
	jackknife := func(x []float64) float64 { return student * stat.PopStdDev(x, nil) * math.Sqrt(pieces-1) }
	a, logScale := solve(&all)
	se, scaleLogSE := jackknife(alphas[:]), jackknife(logScales[:])
	if !(scaleLogSE < maxScaleError && se < 1) {
		return model.Value{Value: math.NaN()}, math.NaN(), math.NaN()
	}
	within := func(a float64) float64 { return min(max(a, stable.MinAlpha), stable.MaxAlpha) }
	a = within(a)
	return model.Value{Value: a, SE: se, Lo: within(a - model.Z95*se), Hi: within(a + model.Z95*se)}, math.Exp(logScale), scaleLogSE
}
