package book

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ouwatch/ouwatch/internal/market"
	"github.com/ouwatch/ouwatch/internal/maths"
	"github.com/ouwatch/ouwatch/internal/maths/volatility"
)

const (
	// A bar's scale is the mean of its smaller own moves, which a jump does not reach. That is
	// drawn towards its recent value, with the weight of so many members.
	smallShare, priorMembers, scaleMemory = 0.75, 4, 1000
	// smallMean is about the mean of that share of moves whose mean size is 1.
	smallMean = 0.6
	// The variance of the index is that of the means of batches of bars, over so many batches.
	batchBars, batchMemory = 50, 100
)

// pool follows the tails of the members' own moves together, after Kelly and Jiang (2014). Each
// move is divided by its member's recent size and by its bar's scale, so that neither a wild
// symbol nor a wild hour passes for a heavy tail.
type pool struct {
	Tails market.Tails `cbor:"Tails"`
	Scale float64      `cbor:"Scale"` // the usual one of a bar
	Bars  float64      `cbor:"Bars"`

	Batch   float64 `cbor:"Batch"` // the sum of the bars' effects on the index
	Batches float64 `cbor:"Batches"`
	sizes   []float64
}

// add takes the moves in Tails.Latest, and returns how many times the usual their scale is.
func (p *pool) add() (wildness float64) {
	t := &p.Tails
	if len(t.Latest) == 0 {
		return 1
	}
	wildness = p.wildness()
	t.Mean = volatility.Cosines{}
	for i := range t.Latest {
		z := &t.Latest[i].Value
		*z *= smallMean / (p.Scale * wildness)
		t.Mean.Approach(volatility.CosinesOf(*z), 1/float64(i+1))
	}
	p.learnVariance()
	t.Index.AddMean(t.Mean)
	return max(wildness, 1)
}

func (p *pool) wildness() float64 {
	p.sizes = p.sizes[:0]
	for _, z := range p.Tails.Latest {
		p.sizes = append(p.sizes, math.Abs(z.Value))
	}
	slices.Sort(p.sizes)
	small := p.sizes[:max(int(smallShare*float64(len(p.sizes))), 1)]
	sum, n := floats.Sum(small), float64(len(small))
	p.Bars++
	p.Scale = max(p.Scale+(min(sum/n, maxOwn)-p.Scale)/min(p.Bars, scaleMemory), smallMean/100)
	return (sum/p.Scale + priorMembers) / (n + priorMembers)
}

// learnVariance takes the method of batch means. Until there are some, the members count as
// half as many independent ones.
func (p *pool) learnVariance() {
	const prior = 4 // batches
	t := &p.Tails
	if effect := t.Index.Cosines.Effect(t.Mean); maths.Finite(effect) && p.Bars > batchBars {
		p.Batch += effect
	}
	if spread := max(t.Index.Cosines.Spread(), 1); p.Batches == 0 && maths.Finite(spread) {
		t.Variance = 2 * spread * spread / float64(len(t.Latest))
	}
	if p.Bars > batchBars && math.Mod(p.Bars, batchBars) == 0 {
		p.Batches++
		t.Variance += (p.Batch*p.Batch/batchBars - t.Variance) / min(p.Batches+prior, batchMemory)
		p.Batch = 0
	}
}
