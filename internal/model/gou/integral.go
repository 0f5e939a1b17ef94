package gou

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"sort"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
)

// maxTaps is the most steps of memory that are summed directly.
const maxTaps = 4096

// integrator returns a source of the stochastic integral at the end of each step.
func (p *process) integrator(c cells, rng *rand.Rand) func() float64 {
	switch {
	case p.exponent != 0:
		return p.recursion(c, rng)
	case p.reach/c.dt < maxTaps:
		return p.movingSum(c, rng)
	}
	v := &convolution{process: p, cells: c, seed: rng.Uint64()}
	return v.next
}

// recursion serves the kernels that a single complex number can remember.
func (p *process) recursion(c cells, rng *rand.Rand) func() float64 {
	weights := make([]complex128, c.count)
	for i := range weights {
		weights[i] = cmplx.Exp(p.exponent * complex(c.age(i, 0), 0))
	}
	draw, turn := p.increments(c.width, rng), cmplx.Exp(p.exponent*complex(c.dt, 0))
	var state complex128
	return func() float64 {
		state *= turn
		for _, w := range weights {
			state += w * complex(draw(), 0)
		}
		return real(state)
	}
}

// movingSum adds each cell's noise to the few coming values that it reaches.
func (p *process) movingSum(c cells, rng *rand.Rand) func() float64 {
	coming := make([]float64, int(p.reach/c.dt)+1)
	weights := make([][]float64, c.count)
	for i := range weights {
		for steps := range coming {
			weights[i] = append(weights[i], p.at(c.age(i, steps)))
		}
	}
	draw := p.increments(c.width, rng)
	return func() float64 {
		for _, w := range weights {
			floats.AddScaled(coming, draw(), w)
		}
		value := coming[0]
		coming[copy(coming, coming[1:])] = 0
		return value
	}
}

// convolution serves the kernels that never forget. Whenever it runs out, it
// computes a path twice as long from the same noise, by Fourier transforms, so n
// values take time n·log n and memory n.
type convolution struct {
	*process
	cells
	seed   uint64
	values []float64
	used   int
}

func (v *convolution) next() float64 {
	if v.used == len(v.values) {
		v.compute(max(2*v.used, 16))
	}
	v.used++
	return v.values[v.used-1]
}

func (v *convolution) compute(n int) {
	// A transform's rounding is relative to its largest value, so a kernel that
	// grows is flattened first: the convolution commutes with exp(−growth·step).
	finite := sort.Search(n, func(steps int) bool { return !(v.logSize(steps+1) < 690) })
	growth := v.logSize(finite) / float64(max(finite, 1))
	flatten := make([]float64, finite)
	for i := range flatten {
		flatten[i] = math.Exp(-growth * float64(i))
	}
	fft := fourier.NewFFT(2 * n)
	weights, noise := make([]float64, 2*n), make([]float64, 2*n)
	var a, b []complex128
	sum := make([]complex128, n+1)
	for cell := range v.count {
		draw := v.increments(v.width, rand.New(rand.NewPCG(rand.NewPCG(v.seed, uint64(cell)).Uint64(), v.seed)))
		for i, f := range flatten {
			weights[i], noise[i] = f*v.at(v.age(cell, i)), f*draw()
		}
		a, b = fft.Coefficients(a, weights), fft.Coefficients(b, noise)
		for i := range sum {
			sum[i] += a[i] * b[i]
		}
	}
	v.values = fft.Sequence(weights, sum)[:n]
	for i := range v.values {
		if i < finite {
			v.values[i] = v.values[i] / (2 * float64(n)) / flatten[i]
		} else {
			v.values[i] = math.Inf(1)
		}
	}
}

// logSize returns the logarithm of the kernel's amplitude after so many steps, or
// 0 if it has not grown.
func (v *convolution) logSize(steps int) float64 {
	largest := 1.0
	for back := range 16 { // it may be near a zero at any one time
		largest = max(largest, math.Abs(v.at(max(float64(steps)*v.dt-0.2*float64(back)/v.pace, 0))))
	}
	return math.Log(largest)
}
