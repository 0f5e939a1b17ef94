package stable

import (
	"math"
	"slices"
)

// Rows are observations of y = level·q + slope·r + noise. A nil Q is all ones,
// and a nil R all zeros.
type Rows struct{ Y, Q, R []float64 }

// Anchor is the line about which a [Summary] bins its rows' residuals.
type Anchor struct {
	// The line is y = Level·q + Slope·(r − Pivot·q). The pivot lies amid the
	// regressors, so that a large offset costs no digits.
	Level float64 `cbor:"Level"`
	Slope float64 `cbor:"Slope"`
	Pivot float64 `cbor:"Pivot"`
	Unit  float64 `cbor:"Unit"` // of the bins
	// Rows whose regressor is farther than Reach from the pivot have too much
	// leverage to be binned, and are kept whole. There were Levers of them.
	Reach  float64 `cbor:"Reach"`
	Levers int     `cbor:"Levers"`
	// Rows at these levels are counted apart. Only rows without a regressor have any.
	Clip Clip `cbor:"Clip,omitzero"`
}

// A residual z is binned by the leading bits of |z|+2: a bin is a quarter of a
// unit wide near 0, and an eighth of |z| far out. The next bits are its place
// within the bin.
const (
	binShift  = 52 - 3
	placeBits = 18 // so that the squares of 2²⁶ rows fit in an int64
	nearBins  = 32 // on each side, up to |z| = 30; the rest exist only while in use
	spareBins = 8  // of room for those
	maxQ      = 64

	// farthestResidual keeps squares finite.
	farthestResidual = 1e140

	// No row has more leverage than the one of this rank, nor than maxLeverage
	// reaches: those that would are scaled down. A lone giant regressor makes a
	// needle in the likelihood, which dictates the slope to every digit if the
	// search happens to find it, even when the value was a glitch.
	leverRank   = 4
	maxLeverage = 1e4
)

// A bin is a run of integer sums, so that removing a row leaves no trace of it.
// It stops after the last that its rows need: there are many series.
const (
	sumN = iota
	sumY
	sumYY
	sumR
	sumYR
	sumRR
	sumQ // of q − 1
	sumYQ
	sumQR
	sumQQ
	sums
)

// histogram holds what the likelihood needs of a set of rows, in a size that
// hardly grows with their number.
type histogram struct {
	anchor  Anchor
	whole   bool         // keep every row of a regression whole
	width   int          // of a bin
	bins    []int64      // the near bins, and then the far ones
	farKeys []int        // ascending
	levers  [][3]float64 // y, q and r, oldest first
	clipped [2]int64     // at the low and the high level
}

func (h *histogram) reset(a Anchor) {
	h.anchor, h.bins, h.farKeys, h.levers = a, h.bins[:0], h.farKeys[:0], h.levers[:0]
	h.clipped = [2]int64{}
}

// lay makes the near bins for the first rows.
func (h *histogram) lay(rows Rows) {
	switch {
	case rows.Q != nil:
		h.width = sums
	case rows.R != nil:
		h.width = sumQ
	default:
		h.width = sumR
	}
	h.bins = slices.Grow(h.bins, (2*nearBins+spareBins)*h.width)[:2*nearBins*h.width]
	clear(h.bins)
}

// binOf returns the key of z's bin, negative for a negative z, and z's place in
// it, counted outwards.
func binOf(z float64) (key int, place int64) {
	size := math.Abs(z)
	if !(size < farthestResidual) {
		size = farthestResidual
	}
	bits := math.Float64bits(size+2) - math.Float64bits(2)
	return int(bits>>binShift) ^ int(int64(math.Float64bits(z))>>63), int64(bits>>(binShift-placeBits)) & (1<<placeBits - 1)
}

// binSpan returns a bin's inner edge and its width, both signed.
func binSpan(key int) (edge, width float64) {
	index, sign := uint64(key), 1.0
	if key < 0 {
		index, sign = uint64(^key), -1
	}
	bits := math.Float64bits(2) + index<<binShift
	inner, outer := math.Float64frombits(bits), math.Float64frombits(bits+1<<binShift)
	return sign * (inner - 2), sign * (outer - inner)
}

// find returns where a bin begins. It may move h.bins.
func (h *histogram) find(key int) int {
	if uint(key+nearBins) < 2*nearBins {
		return (key + nearBins) * h.width
	}
	return h.findFar(key)
}

func (h *histogram) findFar(key int) int {
	i, found := slices.BinarySearch(h.farKeys, key)
	at := (2*nearBins + i) * h.width
	if !found {
		var empty [sums]int64
		if len(h.bins)+h.width > cap(h.bins) { // append would add half as much again
			h.bins = append(make([]int64, 0, len(h.bins)+spareBins*h.width), h.bins...)
		}
		h.farKeys, h.bins = slices.Insert(h.farKeys, i, key), slices.Insert(h.bins, at, empty[:h.width]...)
	}
	return at
}

// count adds rows with a sign of 1, or removes the oldest with −1.
func (h *histogram) count(rows Rows, sign int64) {
	if len(rows.Y) == 0 {
		return
	}
	if len(h.bins) == 0 {
		h.lay(rows)
	}
	if rows.R != nil {
		h.countRegression(rows, sign)
	} else {
		level, perUnit, clip := h.anchor.Level, 1/h.anchor.Unit, h.anchor.Clip
		for _, y := range rows.Y {
			if side := clip.Side(y); side != 0 {
				h.clipped[(side+1)/2] += sign
				continue
			}
			key, place := binOf((y - level) * perUnit)
			at := h.find(key)
			b := (*[sumR]int64)(h.bins[at:])
			b[sumN] += sign
			b[sumY] += sign * place
			b[sumYY] += sign * place * place
		}
	}
	for i := len(h.farKeys) - 1; i >= 0; i-- {
		if at := (2*nearBins + i) * h.width; h.bins[at+sumN] == 0 {
			h.farKeys, h.bins = slices.Delete(h.farKeys, i, i+1), slices.Delete(h.bins, at, at+h.width)
		}
	}
}

func (h *histogram) countRegression(rows Rows, sign int64) {
	a := h.anchor
	perUnit, perReach := 1/a.Unit, (1<<placeBits)/a.Reach
	gone := 0
	for i, y := range rows.Y {
		q := 1.0
		if rows.Q != nil {
			q = rows.Q[i]
		}
		r := rows.R[i] - a.Pivot*q
		z := (y - a.Level*q - a.Slope*r) * perUnit
		if h.whole || !(math.Abs(r) <= a.Reach && math.Abs(q) <= maxQ) {
			if sign > 0 {
				h.levers = append(h.levers, [3]float64{z, q, r * perUnit})
			} else {
				gone++
			}
			continue
		}
		key, place := binOf(z)
		at, fixedR := h.find(key), int64(r*perReach)
		b := (*[sumQ]int64)(h.bins[at:])
		b[sumN] += sign
		b[sumY] += sign * place
		b[sumYY] += sign * place * place
		b[sumR] += sign * fixedR
		b[sumYR] += sign * place * fixedR
		b[sumRR] += sign * fixedR * fixedR
		if q != 1 {
			b, fixedQ := (*[sums]int64)(h.bins[at:]), int64((q-1)*(1<<placeBits/maxQ))
			b[sumQ] += sign * fixedQ
			b[sumYQ] += sign * place * fixedQ
			b[sumQR] += sign * fixedQ * fixedR
			b[sumQQ] += sign * fixedQ * fixedQ
		}
	}
	h.levers = slices.Delete(h.levers, 0, gone)
}

// groups appends the rows as groups, in the anchor's units, and returns the
// largest regressor among them.
func (h *histogram) groups(dst []group) (_ []group, lever float64) {
	lever = h.anchor.Reach / h.anchor.Unit
	stepR, limit := lever/(1<<placeBits), lever*maxLeverage
	for i, at := 0, 0; at < len(h.bins); i, at = i+1, at+h.width {
		if h.bins[at+sumN] > 0 {
			key := i - nearBins
			if i >= 2*nearBins {
				key = h.farKeys[i-2*nearBins]
			}
			dst = append(dst, group{})
			dst[len(dst)-1].read(h.bins[at:at+h.width], key, stepR)
		}
	}
	var top [leverRank]float64 // descending
	for _, row := range h.levers {
		for i, size := 0, math.Abs(row[2]); i < leverRank; i++ {
			if size > top[i] {
				top[i], size = size, top[i]
			}
		}
	}
	lever = min(max(lever, top[leverRank-1]), limit)
	for _, row := range h.levers {
		shrink := min(1, lever/math.Abs(row[2]))
		if g := (group{n: 1, y: row[0] * shrink, q: row[1] * shrink, r: row[2] * shrink}); math.Abs(g.y+g.r) < farthestResidual {
			dst = append(dst, g)
		}
	}
	return dst, lever
}

// censored returns the clipped rows of each side, in the anchor's units. The step
// is in the data's.
func (h *histogram) censored(step float64) (sides [2]censored) {
	for i, side := range [2]int{-1, 1} {
		a := &h.anchor
		sides[i] = censored{float64(h.clipped[i]), side, (a.Clip.Edge(side, step) - a.Level) / a.Unit}
	}
	return sides
}

// read turns a bin's sums into moments.
func (g *group) read(b []int64, key int, stepR float64) {
	const stepQ = float64(maxQ) / (1 << placeBits)
	edge, width := binSpan(key)
	g.n = float64(b[sumN])
	stepY, share := width/(1<<placeBits), 1/g.n
	mean := func(sum int) float64 { return float64(b[sum]) * share }
	y := mean(sumY)
	g.y, g.q, g.yy = edge+(y+0.5)*stepY, 1, (mean(sumYY)-y*y)*stepY*stepY
	if len(b) <= sumR {
		return
	}
	r := mean(sumR)
	g.r, g.yr, g.rr = r*stepR, (mean(sumYR)-y*r)*stepY*stepR, (mean(sumRR)-r*r)*stepR*stepR
	if len(b) <= sumQ {
		return
	}
	q := mean(sumQ)
	g.q, g.qq = 1+q*stepQ, (mean(sumQQ)-q*q)*stepQ*stepQ
	g.yq, g.qr = (mean(sumYQ)-y*q)*stepY*stepQ, (mean(sumQR)-q*r)*stepQ*stepR
}
