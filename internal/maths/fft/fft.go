// Package fft takes the Fourier transforms of lengths with no prime factor above 5.
//
// It is Stockham's self-sorting algorithm (Van Loan, 1992, section 1.7). gonum has
// these transforms too, but they are most of a vibration watch's work, and
// BenchmarkReal shows how much longer they take there.
package fft

import (
	"math"
	"math/cmplx"
)

// radices are tried in this order. A pass of 4 does the work of two passes of 2.
var radices = [...]int{4, 2, 3, 5}

// Suits reports whether a length has a [Complex] transform.
func Suits(n int) bool {
	for _, radix := range radices {
		for n > 1 && n%radix == 0 {
			n /= radix
		}
	}
	return n == 1
}

// Complex transforms complex values of one length. It is for one goroutine at a time.
type Complex struct {
	passes []pass
	spare  []complex128
}

// pass splits each of several interleaved transforms into radix shorter ones.
type pass struct {
	radix    int
	twiddles []complex128 // radix − 1 for each value of a shorter transform
}

// NewComplex panics unless the length [Suits].
func NewComplex(n int) *Complex {
	if !Suits(n) {
		panic("fft: the length has a prime factor above 5")
	}
	c := &Complex{spare: make([]complex128, n)}
	for _, radix := range radices {
		for ; n%radix == 0; n /= radix {
			p := pass{radix: radix}
			for k := range n / radix {
				for j := 1; j < radix; j++ {
					p.twiddles = append(p.twiddles, root(j*k, n))
				}
			}
			c.passes = append(c.passes, p)
		}
	}
	return c
}

func root(k, n int) complex128 { return cmplx.Rect(1, -2*math.Pi*float64(k)/float64(n)) }

// Forward sets dst[k] = Σ src[j]·exp(−2πijk/n). The two must not overlap.
func (c *Complex) Forward(dst, src []complex128) {
	to, other := dst, c.spare
	if len(c.passes)%2 == 0 {
		to, other = other, to // so that the last pass ends in dst
	}
	dst[0] = src[0] // all there is to a length of 1
	stride := 1
	for _, p := range c.passes {
		switch p.radix {
		case 2:
			pass2(to, src, p.twiddles, stride)
		case 3:
			pass3(to, src, p.twiddles, stride)
		case 4:
			pass4(to, src, p.twiddles, stride)
		case 5:
			pass5(to, src, p.twiddles, stride)
		}
		src, to, other = to, other, to
		stride *= p.radix
	}
}

// Inverse is Forward with the sign of the exponent changed. It does not divide by n.
func (c *Complex) Inverse(dst, src []complex128) {
	c.Forward(dst, src)
	for i, j := 1, len(c.spare)-1; i < j; i, j = i+1, j-1 {
		dst[i], dst[j] = dst[j], dst[i]
	}
}

// Real transforms n real values by one complex transform of half that length.
type Real struct {
	half     *Complex
	paired   []complex128
	twiddles []complex128
}

// NewReal panics unless n is even and [Suits].
func NewReal(n int) *Real {
	r := &Real{half: NewComplex(n / 2), paired: make([]complex128, n/2)}
	for k := range n/4 + 1 {
		r.twiddles = append(r.twiddles, root(k, n)*complex(0, -0.5))
	}
	return r
}

// Forward sets the lines 0 to n/2 of dst.
func (r *Real) Forward(dst []complex128, src []float64) {
	half := len(r.paired)
	for i := range r.paired {
		r.paired[i] = complex(src[2*i], src[2*i+1])
	}
	r.half.Forward(dst[:half], r.paired)
	dst[half] = dst[0]
	for k, twiddle := range r.twiddles {
		low, high := dst[k], cmplx.Conj(dst[half-k])
		even, odd := scaled(low+high, 0.5), (low-high)*twiddle
		dst[k], dst[half-k] = even+odd, cmplx.Conj(even-odd)
	}
}
