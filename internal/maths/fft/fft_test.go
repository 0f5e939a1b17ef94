package fft

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/dsp/fourier"
)

func TestTransformsAgreeWithGonum(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	for n := 1; n <= 1000; n++ {
		if !Suits(n) {
			continue
		}
		values, reals, got := make([]complex128, n), make([]float64, 2*n), make([]complex128, n+1)
		for i := range values {
			values[i] = complex(rng.NormFloat64(), rng.NormFloat64())
			reals[i], reals[n+i] = real(values[i]), imag(values[i])
		}
		check := func(name string, want []complex128) {
			if !cmplxs.EqualApprox(got[:len(want)], want, 1e-10) {
				t.Errorf("%s differs at a length of %d", name, n)
			}
		}
		NewComplex(n).Forward(got[:n], values)
		check("Forward", fourier.NewCmplxFFT(n).Coefficients(nil, values))
		NewComplex(n).Inverse(got[:n], values)
		check("Inverse", fourier.NewCmplxFFT(n).Sequence(nil, values))
		NewReal(2*n).Forward(got, reals)
		check("Real", fourier.NewFFT(2*n).Coefficients(nil, reals))
	}
}

func BenchmarkReal(b *testing.B) {
	for _, n := range []int{2560, 32768} {
		values, lines := make([]float64, n), make([]complex128, n/2+1)
		own, theirs := NewReal(n), fourier.NewFFT(n)
		b.Run(fmt.Sprint("own/", n), func(b *testing.B) {
			for b.Loop() {
				own.Forward(lines, values)
			}
		})
		b.Run(fmt.Sprint("gonum/", n), func(b *testing.B) {
			for b.Loop() {
				theirs.Coefficients(lines, values)
			}
		})
	}
}
