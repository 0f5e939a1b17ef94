package stable

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// The table's errors are weighed as a fit meets them: at values drawn from the
// law itself. They grow where the density has a cusp or an edge.
func TestTableMatchesTheIntegrals(t *testing.T) {
	for _, c := range []struct{ alphaLo, alphaHi, beta, density, tails float64 }{
		{1.1, 1.9999, 0.99, 5e-5, 1e-4},
		{0.8, 1.1, 0.9, 1e-4, 5e-4},
		{0.8, 2, 1, 1e-3, 1e-2}, // mostly the cap on |β|
		{0.5, 0.8, 0.99, 1e-2, 5e-3},
	} {
		rng := rand.New(rand.NewPCG(2, 0))
		var density, tails float64
		const n = 1000
		for range n {
			l := Law{c.alphaLo + (c.alphaHi-c.alphaLo)*rng.Float64(), c.beta * (2*rng.Float64() - 1), 1, 0}
			if c.beta == 1 {
				l.Beta = math.Copysign(1, l.Beta)
			}
			var d Distribution
			d.Set(l.Alpha, l.Beta)
			z := l.Rand(rng)
			density += square(d.LogPDF(z)-l.LogPDF(z)) / n
			lower, upper := d.Tails(z)
			tails += square(min(lower, upper)/min(l.CDF(z), l.Survival(z))-1) / n
		}
		t.Logf("α from %g to %g, |β| to %g: RMS relative error %.1e in the density, %.1e in the tails", c.alphaLo, c.alphaHi, c.beta, math.Sqrt(density), math.Sqrt(tails))
		if !(math.Sqrt(density) < c.density && math.Sqrt(tails) < c.tails) {
			t.Errorf("want at most %g and %g", c.density, c.tails)
		}
	}
}

func TestTableReachesFarIntoTheTails(t *testing.T) {
	for _, l := range []Law{{0.5, 0.5, 1, 0}, {1, -0.7, 1, 0}, {1.5, 0, 1, 0}, {1.99, 0.2, 1, 0}} {
		var d Distribution
		d.Set(l.Alpha, l.Beta)
		for _, z := range []float64{-1e40, -1e15, -700, -63, -62.9, 62.9, 63, 64, 1e6, 1e40} {
			lower, upper := d.Tails(z)
			if got, want := d.LogPDF(z), l.LogPDF(z); !(math.Abs(got-want) < 2e-3) {
				t.Errorf("%v at %g: log density %g, want %g", l, z, got, want)
			}
			if got, want := min(lower, upper), min(l.CDF(z), l.Survival(z)); !(math.Abs(got/want-1) < 1e-2) {
				t.Errorf("%v at %g: tail %g, want %g", l, z, got, want)
			}
		}
	}
}

func TestStartIsNearTheTruth(t *testing.T) {
	for _, l := range awkwardLaws {
		values := draw(l, 20_000, 3)
		slices.Sort(values)
		// The grid has steps of 0.05 in α and 0.25 in β.
		got, ok := Start(values, false)
		if !ok || math.Abs(got.Alpha-l.Alpha) > 0.11 || math.Abs(math.Log(got.Scale/l.Scale)) > 0.3 ||
			(l.Alpha < 1.8 && math.Abs(got.Beta-l.Beta) > 0.35) {
			t.Errorf("start for %v is %v", l, got)
		}
	}
	if _, ok := Start([]float64{1, 2, 2, 2, 2, 2, 2, 3}, false); ok {
		t.Error("equal quartiles gave a start")
	}
}

func BenchmarkTabulatedDensity(b *testing.B) {
	d, values := NewDensity(1.5, 0.3), draw(Law{1.5, 0.3, 1, 0}, 1024, 4)
	for i := 0; b.Loop(); i++ {
		d.LogPDF(values[i%1024])
	}
}
