package numeric

import (
	"math"
	"math/cmplx"
	"sync"

	"gonum.org/v1/gonum/dsp/fourier"
)

// Law is an infinitely divisible law with a variance.
type Law struct {
	// Exponent returns ln E exp(iuX) for u > 0, with a continuous phase. Its real
	// part must fall without bound.
	Exponent       func(u float64) complex128
	Mean, Variance float64
	// Tail is the distance over which the slower tail falls by a factor e.
	Tail float64
}

// floorMass is about what is added to |x − centre|·f(x), which the inversion gets
// right to about 1e-9. A value that the law rules out thus has a small
// likelihood, not none.
const floorMass = 1e-7

const (
	spacing    = 0.1 // of both grids, in natural logarithms
	negligible = -23 // ln of the characteristic function where it is cut off
	inward     = 42  // nodes nearer to the centre than 1/(highest frequency)
	shortGrid  = 512
	longGrid   = 1024
)

// Density is the tabulated density of a [Law]. The zero value is ready for
// [Density.Invert].
//
// Over a short step, an OU process's innovation has a peak up to 1e12 times
// narrower than its tail, which no even grid can hold. So the frequencies u and
// the distances x from a centre both lie on logarithmic grids (Talman, 1978).
// One FFT expands the characteristic function in powers u^(iω), each of which has
//
//	∫ u^(iω)·exp(∓iux) du = Γ(1+iω)·(±ix)^(−1−iω),
//
// and a second FFT sums these.
type Density struct {
	centre float64
	core   float64      // within this distance of the centre, the floor is flat
	first  float64      // ln of the first node's distance from the centre
	sides  [2][]float64 // ln f at the nodes above and below the centre
}

// transform is the work space for one length of grid.
type transform struct {
	kernel     []complex128 // Γ(1+iω)·i^(−1−iω)/(πN)
	data, sums []complex128
}

type workspace struct {
	exponents   []complex128
	short, long *transform
}

var workspaces = sync.Pool{New: func() any {
	return &workspace{short: newTransform(shortGrid), long: newTransform(longGrid)}
}}

func newTransform(n int) *transform {
	t := &transform{make([]complex128, n), make([]complex128, n), make([]complex128, n)}
	for m := range n {
		if m != n/2 {
			omega := 2 * math.Pi * math.Remainder(float64(m)/float64(n), 1) / spacing
			t.kernel[m] = cmplx.Exp(logGamma(complex(1, omega))+complex(math.Pi*omega/2, 0)) * complex(0, -1/(math.Pi*float64(n)))
		}
	}
	return t
}

// logGamma is Stirling's series, after a shift that makes it good to 1e-14.
func logGamma(z complex128) complex128 {
	var shift complex128
	for ; real(z) < 16; z++ {
		shift += cmplx.Log(z)
	}
	w := 1 / (z * z)
	series := (1.0/12 - w*(1.0/360-w*(1.0/1260-w/1680))) / z
	return (z-0.5)*cmplx.Log(z) - z + complex(math.Log(2*math.Pi)/2, 0) + series - shift
}

// Invert tabulates the law's density. It reports false if the law's scales lie
// too far apart, or are not finite.
func (d *Density) Invert(law Law) bool {
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	reach, ratio := max(math.Sqrt(law.Variance), law.Tail), math.Exp(spacing)
	lowest := 3e-4 / reach
	w.exponents = w.exponents[:0]
	u := lowest
	for ; ; u *= ratio {
		e := law.Exponent(u)
		if w.exponents = append(w.exponents, e); real(e) < negligible {
			break
		}
		if len(w.exponents) > longGrid*3/4 || cmplx.IsNaN(e) {
			return false
		}
	}
	count := len(w.exponents)
	if count < inward*2 {
		return false
	}
	// About the point to which the highest frequencies belong, the phase turns slowly.
	d.centre = imag(w.exponents[count-1]-w.exponents[count-2]) / (u - u/ratio)
	d.core = 10 / u
	t := w.short
	if count > shortGrid*2/3 {
		t = w.long
	}
	// Taking out the Gaussian with the same moments makes the rest vanish at both ends.
	clear(t.data)
	u = lowest
	mean := law.Mean - d.centre
	for j, e := range w.exponents {
		t.data[j] = cmplx.Exp(e - complex(0, u*d.centre))
		if fall := -law.Variance * u * u / 2; fall > 2*negligible {
			t.data[j] -= cmplx.Exp(complex(fall, u*mean))
		}
		u *= ratio
	}
	t.apply()
	return d.tabulate(t.sums, -count-inward, lowest, 40*reach+math.Abs(mean), mean, law.Variance)
}

// apply turns data into sums, whose real parts are x·f(centre + x) and whose
// imaginary parts are x·f(centre − x).
func (t *transform) apply() {
	c, n := fourier.CoefficientsRadix2(t.data), len(t.data)
	for m := range n {
		// The kernel below the centre is that above it, mirrored and conjugated.
		// Each side's terms are made Hermitian, so that both share one FFT.
		mirror := (n - m) & (n - 1)
		here, there := t.kernel[m], cmplx.Conj(t.kernel[mirror])
		other := cmplx.Conj(c[mirror])
		t.sums[m] = (c[m]*here + other*there + 1i*(c[m]*there+other*here)) * 0.5
	}
	fourier.CoefficientsRadix2(t.sums)
}

// tabulate puts the Gaussian back, for the nodes exp(k·spacing)/lowest from
// k = from out to the distance last.
func (d *Density) tabulate(sums []complex128, from int, lowest, last, mean, variance float64) bool {
	d.first = float64(from)*spacing - math.Log(lowest)
	d.sides[0], d.sides[1] = d.sides[0][:0], d.sides[1][:0]
	height, ratio, total := 1/math.Sqrt(2*math.Pi*variance), math.Exp(spacing), 0.0
	for k, x := from, math.Exp(d.first); x < last && k < 0; k, x = k+1, x*ratio {
		sum := sums[k+len(sums)]
		for side, at := range [2]struct{ mass, z float64 }{{real(sum), x - mean}, {imag(sum), x + mean}} {
			if fall := -at.z * at.z / (2 * variance); fall > 2*negligible {
				at.mass += x * height * math.Exp(fall)
			}
			total += at.mass * spacing
			d.sides[side] = append(d.sides[side], math.Log(max(at.mass, 0)/x+d.floor(x)))
		}
	}
	return math.Abs(total-1) < 0.01 // the rest lies within the first nodes
}

// Log returns the log density at x.
func (d *Density) Log(x float64) float64 {
	x -= d.centre
	nodes := d.sides[0]
	if x < 0 {
		nodes = d.sides[1]
	}
	y := math.Log(math.Abs(x))
	t := (y - d.first) * (1 / spacing)
	if t < 2 { // across the centre, a straight line
		share := (1 + x*math.Exp(-d.first-2*spacing)) / 2
		return share*d.sides[0][2] + (1-share)*d.sides[1][2]
	}
	if !(t < float64(len(nodes)-3)) {
		return math.Log(d.floor(x))
	}
	i := int(t)
	return interpolate((*[6]float64)(nodes[i-2:]), t-float64(i))
}

// interpolate is Everett's formula of degree five, between v[2] and v[3].
func interpolate(v *[6]float64, t float64) float64 {
	d1, d2, d3, d4 := v[0]-2*v[1]+v[2], v[1]-2*v[2]+v[3], v[2]-2*v[3]+v[4], v[3]-2*v[4]+v[5]
	s := 1 - t
	return s*(v[2]+(s*s-1)*(1.0/6)*(d2+(s*s-4)*0.05*(d1-2*d2+d3))) +
		t*(v[3]+(t*t-1)*(1.0/6)*(d3+(t*t-4)*0.05*(d2-2*d3+d4)))
}

// floor is the least density at an offset from the centre.
func (d *Density) floor(offset float64) float64 { return floorMass / (math.Abs(offset) + d.core) }

// RulesOut reports whether most of the density at x is the floor.
func (d *Density) RulesOut(x float64) bool {
	return math.Exp(d.Log(x)) < 2*d.floor(x-d.centre)
}
