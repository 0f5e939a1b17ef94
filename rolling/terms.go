package rolling

import (
	"math"
	"slices"
	"sync"
)

// The sums over single samples that begin every vector. Here z is a value less
// the anchor's centre, over its spread.
const (
	sumCount     = iota
	sumSign      // sign(z)
	sumOffCentre // 1 if z ≠ 0
	sumCos       // cos(z/2)
	sumSin       // sin(z/2)
	fixedSums
)

// terms lays out the vector of sums that the measures of dependence need, adds
// pairs of samples to it, and reads the measures off it.
type terms struct {
	lags   []int
	maxLag int
	orders []float64

	// Where each part begins in the vector; 0 for a measure that is off.
	pairs        int // a count per lag
	codifference int // a real and an imaginary part per lag
	moments      int // one per order
	floc         product
	covariation  product
	width        int
}

// product is a covariance of signed powers. Its sums are those of the later
// factor, the earlier factor, the product at lag 0 and the product at each lag.
type product struct {
	at             int
	later, earlier float64
}

func newTerms(cfg DependenceConfig) terms {
	t := terms{lags: cfg.Lags, maxLag: slices.Max(cfg.Lags), pairs: fixedSums, width: fixedSums + len(cfg.Lags)}
	reserve := func(measure string, n int) int {
		if !slices.Contains(cfg.Measures, measure) {
			return 0
		}
		t.width += n
		return t.width - n
	}
	t.floc = product{reserve(measureFLOC, 3+len(t.lags)), cfg.A, cfg.B}
	t.covariation = product{reserve(measureCovariation, 3+len(t.lags)), 1, 0}
	t.codifference = reserve(measureCodifference, 2*len(t.lags))
	if t.moments = reserve(measureFLOM, len(cfg.Orders)); t.moments > 0 {
		t.orders = cfg.Orders
	}
	return t
}

// scratchPool shares working memory between series.
var scratchPool = sync.Pool{New: func() any { return new([]float64) }}

// add is a [pairAdder] for the samples of w, seen from a.
func (t *terms) add(sum []float64, w *Window, a *anchor, earlier, later Range) {
	if earlier.Len() == 0 || later.Len() == 0 {
		return
	}
	scratch := scratchPool.Get().(*[]float64)
	defer scratchPool.Put(scratch)
	for run := range w.Runs(Range{earlier.From, min(later.To, earlier.To+int64(t.maxLag))}) {
		n := run.Len()
		*scratch = slices.Grow((*scratch)[:0], 3*n)[:3*n]
		z, u, v := (*scratch)[:n], (*scratch)[n:2*n], (*scratch)[2*n:]
		unit := 1.0
		if a.Spread > 0 {
			unit = 1 / a.Spread
		}
		for i, x := range w.Values(run) {
			z[i] = (x - a.Centre) * unit
		}
		p := pairing{earlier.To - run.From, later.From - run.From, int64(n)}
		t.addPhases(sum, p, z, u, v)
		t.addProduct(sum, t.floc, p, z, u, v)
		t.addProduct(sum, t.covariation, p, z, u, v)
		from, to := p.at(0)
		for j, order := range t.orders {
			signedPowers(u[from:to], z[from:to], order)
			for _, power := range u[from:to] {
				sum[t.moments+j] += math.Abs(power)
			}
		}
	}
}

// pairing says which pairs of a run of n samples are wanted, by their positions
// within it.
type pairing struct{ earlierTo, laterFrom, n int64 }

// at returns the positions of the earlier members of the pairs at a lag.
func (p pairing) at(lag int) (from, to int) {
	from, to = int(max(0, p.laterFrom-int64(lag))), int(min(p.earlierTo, p.n-int64(lag)))
	if from >= to {
		return 0, 0
	}
	return from, to
}

// addPhases adds the counts, and the terms of the codifference.
func (t *terms) addPhases(sum []float64, p pairing, z, cos, sin []float64) {
	halfAngles(sin, cos, z)
	from, to := p.at(0)
	var above, below int
	var sumC, sumS float64
	for i := from; i < to; i++ {
		above += count(z[i] > 0)
		below += count(z[i] < 0)
		sumC += cos[i]
		sumS += sin[i]
	}
	addTo(sum[:fixedSums], []float64{float64(to - from), float64(above - below), float64(above + below), sumC, sumS})
	for j, lag := range t.lags {
		from, to := p.at(lag)
		sum[t.pairs+j] += float64(to - from)
		if t.codifference == 0 || from == to {
			continue
		}
		c0 := cos[from:to]
		s0, c1, s1 := sin[from:][:len(c0)], cos[from+lag:][:len(c0)], sin[from+lag:][:len(c0)]
		var re, im float64
		for i := range c0 {
			re += c1[i]*c0[i] + s1[i]*s0[i]
			im += s1[i]*c0[i] - c1[i]*s0[i]
		}
		sum[t.codifference+2*j] += re
		sum[t.codifference+2*j+1] += im
	}
}

func (t *terms) addProduct(sum []float64, m product, p pairing, z, later, earlier []float64) {
	if m.at == 0 {
		return
	}
	signedPowers(later, z, m.later)
	signedPowers(earlier, z, m.earlier)
	from, to := p.at(0)
	var sumLater, sumEarlier float64
	for i := from; i < to; i++ {
		sumLater += later[i]
		sumEarlier += earlier[i]
	}
	addTo(sum[m.at:m.at+3], []float64{sumLater, sumEarlier, dot(earlier[from:to], later[from:])})
	for j, lag := range t.lags {
		if from, to := p.at(lag); from < to {
			sum[m.at+3+j] += dot(earlier[from:to], later[from+lag:])
		}
	}
}

// dot is a plain loop because gonum's assembly orders its additions by the
// slices' alignment in memory, and a replay must match the live run to the bit.
func dot(a, b []float64) float64 {
	b = b[:len(a)]
	var even, odd float64
	i := 0
	for ; i+1 < len(a); i += 2 {
		even += a[i] * b[i]
		odd += a[i+1] * b[i+1]
	}
	if i < len(a) {
		even += a[i] * b[i]
	}
	return even + odd
}

func signedPowers(dst, z []float64, p float64) {
	switch p {
	case 1:
		copy(dst, z)
	case 0.5:
		for i, x := range z {
			dst[i] = math.Copysign(math.Sqrt(math.Abs(x)), x)
		}
	case 0:
		for i, x := range z {
			dst[i] = float64(count(x > 0) - count(x < 0))
		}
	default:
		for i, x := range z {
			dst[i] = math.Copysign(math.Pow(math.Abs(x), p), x)
		}
	}
}

func count(b bool) int {
	if b {
		return 1
	}
	return 0
}

// shape returns the mean sign about the centre, and −ln of the modulus of the
// characteristic function, which grows with the window's spread.
func (t *terms) shape(sum []float64) (balance, decay float64) {
	n := sum[sumCount]
	return sum[sumSign] / n, -math.Log(math.Hypot(sum[sumCos], sum[sumSin]) / n)
}

// report appends the measures to out, and says whether there is any.
func (t *terms) report(sum []float64, spread, flocError float64, out *DependenceValues) bool {
	_, decay := t.shape(sum)
	fewest := sum[sumCount] // pairs at any lag
	for j, lag := range t.lags {
		pairs := sum[t.pairs+j]
		if pairs == 0 {
			continue
		}
		out.Lags, fewest = append(out.Lags, lag), min(fewest, pairs)
		out.FLOC = t.floc.appendValue(out.FLOC, sum, j, pairs)
		out.Covariation = t.covariation.appendValue(out.Covariation, sum, j, pairs)
		if t.codifference > 0 {
			joint := math.Hypot(sum[t.codifference+2*j], sum[t.codifference+2*j+1]) / pairs
			out.Codifference = append(out.Codifference, 1+math.Log(joint)/(2*decay))
		}
	}
	for j, order := range t.orders {
		out.FLOM = append(out.FLOM, sum[t.moments+j]/sum[sumCount]*math.Pow(spread, order))
	}
	found := false
	for _, values := range []*[]float64{&out.FLOC, &out.Codifference, &out.Covariation, &out.FLOM} {
		if slices.ContainsFunc(*values, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }) {
			*values = (*values)[:0]
		}
		found = found || len(*values) > 0
	}
	out.Orders = append(out.Orders, t.orders[:len(out.FLOM)]...)
	addBands(out, fewest, flocError, decay)
	return found
}

func (m product) appendValue(dst, sum []float64, j int, pairs float64) []float64 {
	if m.at == 0 {
		return dst
	}
	n := sum[sumCount]
	means := sum[m.at] / n * sum[m.at+1] / n
	return append(dst, (sum[m.at+3+j]/pairs-means)/(sum[m.at+2]/n-means))
}
