package stable

import (
	"cmp"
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
	Level, Slope, Pivot float64
	Unit                float64 // of the bins
	// Rows whose regressor is farther than Reach from the pivot have too much
	// leverage to be binned, and are kept whole. There were Levers of them.
	Reach  float64
	Levers int
}

// A residual z is binned by the leading bits of |z|+2: a bin is a quarter of a
// unit wide near 0, and an eighth of |z| far out. The next bits are its place
// within the bin.
const (
	binShift  = 52 - 3
	placeBits = 18 // so that the squares of 2²⁶ rows fit in an int64
	nearBins  = 48 // on each side, up to |z| = 126; the rest exist only while in use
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

// bin holds sums of integers, so that removing a row leaves no trace of it.
type bin struct {
	n, y, yy, r, yr, rr int64
	q, yq, qr, qq       int64 // of q − 1
}

type farBin struct {
	key int
	bin
}

// histogram holds what the likelihood needs of a set of rows, in a size that
// hardly grows with their number.
type histogram struct {
	anchor Anchor
	near   [2 * nearBins]bin
	far    []farBin     // by key
	levers [][3]float64 // y, q and r, oldest first
}

func (h *histogram) reset(a Anchor) {
	h.anchor, h.far, h.levers = a, h.far[:0], h.levers[:0]
	clear(h.near[:])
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

func (h *histogram) bin(key int) *bin {
	if uint(key+nearBins) < 2*nearBins {
		return &h.near[key+nearBins]
	}
	return h.farBin(key)
}

func (h *histogram) farBin(key int) *bin {
	i, found := slices.BinarySearchFunc(h.far, key, func(b farBin, key int) int { return cmp.Compare(b.key, key) })
	if !found {
		h.far = slices.Insert(h.far, i, farBin{key: key})
	}
	return &h.far[i].bin
}

// count adds rows with a sign of 1, or removes the oldest with −1.
func (h *histogram) count(rows Rows, sign int64) {
	if rows.R != nil {
		h.countRegression(rows, sign)
	} else {
		level, perUnit := h.anchor.Level, 1/h.anchor.Unit
		for _, y := range rows.Y {
			key, place := binOf((y - level) * perUnit)
			b := h.bin(key)
			b.n += sign
			b.y += sign * place
			b.yy += sign * place * place
		}
	}
	h.far = slices.DeleteFunc(h.far, func(b farBin) bool { return b.n == 0 })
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
		if !(math.Abs(r) <= a.Reach && math.Abs(q) <= maxQ) {
			if sign > 0 {
				h.levers = append(h.levers, [3]float64{z, q, r * perUnit})
			} else {
				gone++
			}
			continue
		}
		key, place := binOf(z)
		b, fixedR := h.bin(key), int64(r*perReach)
		b.n += sign
		b.y += sign * place
		b.yy += sign * place * place
		b.r += sign * fixedR
		b.yr += sign * place * fixedR
		b.rr += sign * fixedR * fixedR
		if q != 1 {
			fixedQ := int64((q - 1) * (1 << placeBits / maxQ))
			b.q += sign * fixedQ
			b.yq += sign * place * fixedQ
			b.qr += sign * fixedQ * fixedR
			b.qq += sign * fixedQ * fixedQ
		}
	}
	h.levers = slices.Delete(h.levers, 0, gone)
}

// groups appends the rows as groups, in the anchor's units, and returns the
// largest regressor among them.
func (h *histogram) groups(dst []group) (_ []group, lever float64) {
	lever = h.anchor.Reach / h.anchor.Unit
	stepR, limit := lever/(1<<placeBits), lever*maxLeverage
	for i := range h.near {
		if h.near[i].n > 0 {
			dst = append(dst, h.near[i].group(i-nearBins, stepR))
		}
	}
	for i := range h.far {
		dst = append(dst, h.far[i].group(h.far[i].key, stepR))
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

func (b *bin) group(key int, stepR float64) group {
	const stepQ = float64(maxQ) / (1 << placeBits)
	edge, width := binSpan(key)
	stepY, share := width/(1<<placeBits), 1/float64(b.n)
	y, q, r := float64(b.y)*share, float64(b.q)*share, float64(b.r)*share
	return group{
		n: float64(b.n), y: edge + (y+0.5)*stepY, q: 1 + q*stepQ, r: r * stepR,
		yy: (float64(b.yy)*share - y*y) * stepY * stepY,
		yq: (float64(b.yq)*share - y*q) * stepY * stepQ,
		yr: (float64(b.yr)*share - y*r) * stepY * stepR,
		qq: (float64(b.qq)*share - q*q) * stepQ * stepQ,
		qr: (float64(b.qr)*share - q*r) * stepQ * stepR,
		rr: (float64(b.rr)*share - r*r) * stepR * stepR,
	}
}
