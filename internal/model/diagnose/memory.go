// Package diagnose checks a fit by its residuals: whether they remember their past, and
// whether they follow the fitted law. Each limit is the larger of what chance allows and
// what matters in practice, so that a long series does not fail for a trifle.
package diagnose

import (
	"math"
	"sync"

	"github.com/ouwatch/ouwatch/internal/model"
)

const (
	// The lags are pooled in octaves: 1, 2, 3–4, 5–8, and so on up to 64. A second time
	// scale leaves a faint dependence at many lags, which no single one shows.
	octaves = 7
	// chanceStatistic is what χ² with that many degrees of freedom exceeds once in 500.
	chanceStatistic = 22.6
	// maxTerm bounds a term, in mean sizes, so that it has a variance under any law.
	maxTerm = 4

	// Matters is the [Memory.Correlation] that puts a rate of decay off by about a fifth.
	Matters = 0.1
)

// Memory is a portmanteau test on the residuals' FLOC, with both exponents ½.
type Memory struct {
	// Statistic is the sum, over the octaves of lags, of the squared FLOC in standard errors.
	// The errors come from the products themselves, and so allow for clustered volatility.
	Statistic float64
	// Correlation is the multiple correlation of a residual with those before it.
	Correlation float64
	// Successive is the correlation at lag 1 alone.
	Successive float64
}

var buffers = sync.Pool{New: func() any { return new([]float64) }}

// MeasureMemory takes residuals that are centred near 0, in any unit.
func MeasureMemory(residuals []float64) (m Memory) {
	buffer := buffers.Get().(*[]float64)
	defer buffers.Put(buffer)
	sums, squares := sumTerms((*buffer)[:0], residuals)
	*buffer = sums
	for octave := range octaves {
		farthest := 1 << octave
		nearest := farthest/2 + 1
		var products, productSquares float64
		for t := farthest; t < len(residuals); t++ {
			product := (sums[t+1] - sums[t]) * (sums[t-nearest+1] - sums[t-farthest])
			products, productSquares = products+product, productSquares+product*product
		}
		if !(productSquares > 0) {
			continue
		}
		rho := products / squares / math.Sqrt(float64(farthest-nearest+1))
		m.Statistic, m.Correlation = m.Statistic+products*products/productSquares, math.Hypot(m.Correlation, rho)
		if octave == 0 {
			m.Successive = rho
		}
	}
	return m
}

// sumTerms appends 0 and the running sums of the terms, which are the residuals' signed
// roots, bounded and centred. It also returns the sum of their squares.
func sumTerms(sums, residuals []float64) (_ []float64, squares float64) {
	sums = append(sums, 0)
	n, size, mean := float64(len(residuals)), 0.0, 0.0
	for _, z := range residuals {
		root := math.Sqrt(math.Abs(z))
		sums, size = append(sums, math.Copysign(root, z)), size+root
	}
	terms, limit := sums[1:], maxTerm*size/n
	for i, term := range terms {
		if math.Abs(term) > limit {
			terms[i] = math.Copysign(limit, term)
		}
		mean += terms[i]
	}
	mean /= n
	for i, term := range terms {
		terms[i], squares = sums[i]+term-mean, squares+(term-mean)*(term-mean)
	}
	return sums, squares
}

// Exceeds reports whether the memory is beyond chance, and its correlation above least.
func (m Memory) Exceeds(least float64) bool {
	return m.Statistic > chanceStatistic && m.Correlation > least
}

// Check fails a fit whose residuals have a memory that [Memory.Exceeds] least.
func (m Memory) Check(out *model.Result, least float64) {
	if out.Portmanteau = m.Statistic; m.Exceeds(least) {
		FailMemory(out, m.Correlation)
	}
}

// FailMemory fails a fit for its residuals' [Memory.Correlation].
func FailMemory(out *model.Result, correlation float64) {
	out.Fail(model.PoorFit, "the residuals have a correlation of %.2f with earlier ones, so the model misses part of the series' memory: "+
		"look for a second time scale, a cycle, or noise on top", correlation)
}
