package gammamod

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/ouwatch/ouwatch/internal/model/numeric"
	"github.com/ouwatch/ouwatch/rolling"
)

const (
	blockSize = 10 // steps to a variance
	minBlocks = 10
	// settled is the time by which γ(k) is within a fifth of k, as a rule, and a block
	// has half its weight.
	settled = 60
)

// path is a window as the fit sees it. A real step is trend + unit·steps[i].
type path struct {
	steps       []float64
	trend, unit float64

	slope       float64 // the summary that simulations must match
	persistence float64 // correlation of the signs of successive steps
}

// readPath leaves out the steps that span a gap.
func readPath(w *rolling.Window) (*path, error) {
	p := &path{steps: make([]float64, 0, w.Len())}
	for run := range w.Runs(w.Range()) {
		x := w.Values(run)
		for i := 1; i < len(x); i++ {
			p.steps = append(p.steps, x[i]-x[i-1])
		}
	}
	if len(p.steps) < minBlocks*blockSize {
		return nil, fmt.Errorf("%d steps between samples are too few: a fit needs %d", len(p.steps), minBlocks*blockSize)
	}
	late := p.steps[len(p.steps)/2:]
	p.trend = stat.Mean(late, nil)
	floats.AddConst(-p.trend, p.steps)
	if p.unit = floats.Norm(late, 1) / float64(len(late)); p.unit <= 1e-10*math.Abs(p.trend) {
		return nil, errors.New("the level stands still, or moves in equal steps")
	}
	floats.Scale(1/p.unit, p.steps)
	if !(floats.Dot(p.steps, p.steps) < 1e250) {
		return nil, errors.New("the values are too large or too small to compute with")
	}
	for i, step := range p.steps[1:] {
		p.persistence += math.Copysign(1/float64(len(p.steps)-1), step*p.steps[i])
	}
	return p, p.summarise()
}

func (p *path) summarise() error {
	logs := make([]float64, len(p.steps)/blockSize)
	least, still := math.Inf(1), 0
	for i := range logs {
		var b block
		steps := p.steps[i*blockSize:][:blockSize]
		for _, step := range steps {
			b.add(step - steps[0])
		}
		if logs[i] = b.logVariance(); slices.Min(steps) == slices.Max(steps) {
			still++
		} else {
			least = min(least, logs[i])
		}
	}
	if 5*still > len(logs) {
		return fmt.Errorf("the level does not vary in %d of %d blocks of %d steps: take longer bars", still, len(logs), blockSize)
	}
	var line regression
	var sums response
	for _, y := range logs {
		sums.add(line.next(), max(y, least))
	}
	p.slope = line.slope(sums)
	return nil
}

// residuals returns the steps, each divided by the size that
// an exponent gives it. It leaves out those at which γ(k) may still be far from k.
func (p *path) residuals(exponent float64) *numeric.Residuals {
	steps := numeric.NewResiduals(len(p.steps))
	for k := settled; k < len(p.steps); k++ {
		steps.Add(p.steps[k] * math.Pow(float64(k)/float64(len(p.steps)), -exponent))
	}
	return steps
}

// block gathers the variance of blockSize steps.
type block struct{ sum, squares float64 }

func (b *block) add(step float64) { b.sum, b.squares = b.sum+step, b.squares+step*step }

// logVariance is short of a constant, which no slope sees.
func (b *block) logVariance() float64 { return math.Log(b.squares - b.sum*b.sum/blockSize) }

// regression is the paper's summary: the slope of the blocks' log variances
// against log time, which is about twice the exponent. It departs from the paper
// in weighing early blocks less, as γ(k) is then still far from k.
type regression struct{ blocks, w, wx, wxx float64 }

type node struct{ w, x float64 }

// response holds the sums of one series of log variances.
type response struct{ wy, wxy float64 }

func (r *regression) next() node {
	time := (r.blocks + 0.5) * blockSize
	n := node{time / (time + settled), math.Log(time)}
	*r = regression{r.blocks + 1, r.w + n.w, r.wx + n.w*n.x, r.wxx + n.w*n.x*n.x}
	return n
}

func (s *response) add(n node, y float64) { s.wy, s.wxy = s.wy+n.w*y, s.wxy+n.w*n.x*y }

func (r *regression) slope(s response) float64 {
	return (s.wxy*r.w - r.wx*s.wy) / (r.wxx*r.w - r.wx*r.wx)
}
