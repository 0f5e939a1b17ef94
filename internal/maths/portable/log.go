// Package portable holds functions that give the same bits on every processor and
// under every version of Go, which those of package math do not. Alert ids hash
// their results, and checkpoints store their arguments in place of them.
//
// Each product that is then added to is converted to float64, which keeps a
// compiler from fusing the two.
package portable

import "math"

// Log returns the natural logarithm of a positive, normal x. The method and its
// coefficients are those of Sun's fdlibm: with x = 2ᵏ(1+f) and s = f/(2+f),
// ln(1+f) = 2·atanh s, whose series is replaced by a polynomial of least error.
func Log(x float64) float64 {
	const ln2High, ln2Low = 0x1.62e42feep-1, 0x1.a39ef35793c76p-33
	bits := int64(math.Float64bits(x))
	exponent := exponentOf(bits)
	k, f := float64(exponent), math.Float64frombits(uint64(bits-exponent<<mantissaBits))-1
	s, halfSquare := f/(2+f), float64(0.5*f*f)
	return float64(k*ln2High) - ((halfSquare - (float64(s*(halfSquare+series(s*s))) + float64(k*ln2Low))) - f)
}

const mantissaBits = 52

// exponentOf returns the k that leaves 1+f between √½ and √2.
func exponentOf(bits int64) int64 {
	return (bits - int64(math.Float64bits(math.Sqrt2/2))) >> mantissaBits
}

func series(s2 float64) float64 {
	const (
		c1, c2, c3     = 0x1.5555555555593p-1, 0x1.999999997fa04p-2, 0x1.2492494229359p-2
		c4, c5, c6, c7 = 0x1.c71c51d8e78afp-3, 0x1.7466496cb03dep-3, 0x1.39a09d078c69fp-3, 0x1.2f112df3e5244p-3
	)
	s4 := s2 * s2
	return float64(s2*(c1+float64(s4*(c3+float64(s4*(c5+float64(s4*c7))))))) + float64(s4*(c2+float64(s4*(c4+float64(s4*c6)))))
}

// LogRatios writes Log(levels[i+1]/levels[i]) to each dst[i]. The divisions have loops
// of their own, where many are under way at once, and most ratios have k = 0.
func LogRatios(dst, levels []float64) {
	const batch = 64
	var quotients [batch]float64
	for ; len(dst) > 0; dst, levels = dst[min(batch, len(dst)):], levels[min(batch, len(dst)):] {
		ratios := dst[:min(batch, len(dst))]
		s, later := quotients[:len(ratios)], levels[1:][:len(ratios)]
		for i, earlier := range levels[:len(ratios)] {
			ratios[i] = later[i] / earlier
		}
		for i, x := range ratios {
			s[i] = (x - 1) / (2 + (x - 1))
		}
		for i, x := range ratios {
			if !(x > 0.75 && x < 1.25) {
				ratios[i] = Log(x)
				continue
			}
			f := x - 1
			halfSquare := float64(0.5 * f * f)
			ratios[i] = f - (halfSquare - float64(s[i]*(halfSquare+series(s[i]*s[i]))))
		}
	}
}
