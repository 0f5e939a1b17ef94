package shift

import "math"

// excess learns by how much a statistic's variance exceeds what independent
// data would give it. New values wait for one or two periods before they
// count, so that a change does not raise the bar that it has yet to clear.
type excess struct {
	Sum     float64 `cbor:"Sum"`     // of the periods' means
	Weight  float64 `cbor:"Weight"`  // periods in Sum
	Filling float64 `cbor:"Filling"` // the mean of the present period, so far
	Ready   float64 `cbor:"Ready"`   // the mean of the one before, if IsReady
	Filled  int     `cbor:"Filled"`  // values in Filling
	IsReady bool    `cbor:"IsReady"`
}

// add takes a squared statistic whose mean is 1 on independent data, and the
// factor now in force. period is how many in a row are alike, and stride how
// many blocks apart they are.
func (e *excess) add(q, factor float64, period, stride int) {
	e.Filling += min(q, maxSquare*factor) / float64(period)
	e.Filled++
	if e.Filled >= period {
		e.endPeriod(period * stride)
	}
}

func (e *excess) endPeriod(blocks int) {
	if e.IsReady {
		keep := 1 - float64(blocks)/excessMemory
		e.Sum = keep*e.Sum + e.Ready
		e.Weight = keep*e.Weight + 1
	}
	e.Ready, e.IsReady = e.Filling, true
	e.Filling, e.Filled = 0, 0
}

// endRegime discards the values in waiting if they belong to a real change,
// and counts them at once if the regime was only a swing.
func (e *excess) endRegime(settled bool, period int) {
	if !settled {
		e.endPeriod(period) // counts Ready
		e.endPeriod(period) // counts Filling
	}
	*e = excess{Sum: e.Sum, Weight: e.Weight}
}

// factor returns the excess, at least 1. prior is what to expect before there
// is data. An excess that chance could explain is discounted, so that
// independent data keeps its power and its false-alarm rate.
func (e *excess) factor(prior, dof float64) float64 {
	weight := e.Weight + priorPeriods
	mean := (e.Sum + priorPeriods*prior) / weight
	se := math.Sqrt(periodVariance / (dof * weight))
	discounted := 1 + catchUp*(mean-1-chanceErrors*se)
	ceiling := max(1, mean*(1+se))
	return clamp(discounted, 1, ceiling)
}

// excesses is the excess at each horizon.
type excesses [horizonCount]excess

// factors returns each horizon's factor. Slow variation that shows at one
// horizon shows more at the next, which gives that one's prior.
func (e *excesses) factors(dof float64) (f [horizonCount]float64) {
	prior := 1.0
	for h := range e {
		f[h] = e[h].factor(prior, dof)
		prior = 1 + horizonGrowth*(f[h]-1)
	}
	return f
}

func (e *excesses) endRegime(settled bool) {
	for h, n := range horizons() {
		e[h].endRegime(settled, n)
	}
}
