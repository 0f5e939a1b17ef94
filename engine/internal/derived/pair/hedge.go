package pair

import (
	"fmt"
	"math"
	"slices"

	"github.com/ouwatch/ouwatch/internal/maths"
)

const (
	// firstHedge is the number of matches behind the first ratio. The spread begins then.
	firstHedge = 100
	// The ratio is fitted again when a hedgeShare-th of its history is new.
	hedgeShare = 8
	// histories is how many of them a running estimate remembers.
	histories = 4
	// Estimates within agree standard errors of each other are of one ratio. A fit
	// that is changed standard errors from the running estimate replaces it.
	agree, changed = 3, 5
	// patience is in fits: three times the history. A pair that is astray for longer
	// has a new relation.
	patience = 3 * hedgeShare

	// passes is the rounds of reweighting in a fit, which starts from the last.
	passes = 2
	// Beyond outlier times their median size, residuals count for nothing. That is
	// Tukey's biweight, wide enough to keep 95% of the efficiency for Gaussian noise.
	outlier = 7
)

// Hedge follows the ratio h at which a − h·b reverts, from earlier matches only.
//
// There are two estimates. The regression of levels (Engle and Granger, 1987) is
// right whenever the pair reverts, but rough while b has not wandered far. That of
// changes, after Cochrane and Orcutt (1949), is far more exact, but too low if one
// leg is stale or noisy. So it counts only where the two agree (Hausman, 1978).
type Hedge struct {
	A     []float64 `cbor:"A"` // the history, oldest first
	B     []float64 `cbor:"B"`
	Fresh int       `cbor:"Fresh"` // matches since the last fit
	Line  line      `cbor:"Line"`  // of the levels, at that fit
	// Astray counts the fits in a row at which the pair was far off that line.
	Astray int `cbor:"Astray"`

	ByLevels  estimate `cbor:"ByLevels"`
	ByChanges estimate `cbor:"ByChanges"`

	Ratio float64 `cbor:"Ratio"`
	Error float64 `cbor:"Error"`
	// Fits are the latest regressions of levels, from which a wandering ratio shows.
	Fits []estimate `cbor:"Fits"`
	// Slow says that the spread last had few half-lives in the history.
	Slow  bool `cbor:"Slow"`
	Known bool `cbor:"Known"`
	// Offset is added to the spread. It starts the spread near 0, and takes up the
	// step that a new ratio would make, so that the spread moves only when the legs do.
	Offset float64 `cbor:"Offset"`
}

// estimate is a ratio with its variance, which is 0 until there is one.
type estimate struct {
	Value    float64 `cbor:"Value"`
	Variance float64 `cbor:"Variance"`
}

func (e estimate) within(errors float64, of estimate) bool {
	return math.Abs(e.Value-of.Value) <= errors*math.Sqrt(e.Variance+of.Variance)
}

// pooled weighs two estimates by their exactness.
func (e estimate) pooled(with estimate) estimate {
	gain := e.Variance / (e.Variance + with.Variance)
	return estimate{e.Value + gain*(with.Value-e.Value), gain * with.Variance}
}

// update takes a fit, of which only a hedgeShare-th is news.
func (e *estimate) update(fit estimate) {
	switch {
	case !(fit.Variance <= math.MaxFloat64):
	case e.Variance == 0 || !e.within(changed, fit) || fit.Variance < e.Variance:
		*e = fit
	default:
		e.Variance *= 1 + 1.0/(hedgeShare*histories)
		*e = e.pooled(estimate{fit.Value, fit.Variance * hedgeShare})
	}
}

// Spread returns that of the next match, once there is a ratio, and then learns
// from the match. memory is the number of matches in the history.
func (h *Hedge) Spread(a, b float64, memory int) (spread float64, ok bool) {
	spread, ok = a-h.Ratio*b+h.Offset, h.Known
	h.A, h.B = append(h.A, a), append(h.B, b)
	if h.Fresh++; len(h.A) < firstHedge || h.Fresh < len(h.A)/hedgeShare {
		return spread, ok
	}
	if !h.dropAstray() {
		if extra := len(h.A) - max(memory, firstHedge); extra > 0 {
			h.A, h.B = slices.Delete(h.A, 0, extra), slices.Delete(h.B, 0, extra)
		}
		h.refit()
		h.settle(a, b)
	}
	h.Fresh = 0
	return spread, ok
}

// dropAstray forgets the new matches if most are far off the line, as when a peg
// breaks. To fit those would explain the break away.
func (h *Hedge) dropAstray() (dropped bool) {
	const established = 8 * firstHedge
	from := max(len(h.A)-h.Fresh, 0)
	if h.Line.Size == 0 || from < established {
		return false
	}
	off := 0
	for i := from; i < len(h.A); i++ {
		if math.Abs(h.Line.residual(h.B[i], h.A[i])) > 2*outlier*h.Line.Size {
			off++
		}
	}
	if 2*off <= h.Fresh {
		h.Astray = 0
		return false
	}
	if h.Astray++; h.Astray > patience {
		from, h.Astray, h.Line = 0, 0, line{}
	}
	h.A, h.B = h.A[:from], h.B[:from]
	return true
}

// refit brings the two estimates up to date.
func (h *Hedge) refit() {
	levels, ok := h.Line.refit(h.B, h.A)
	if !ok {
		return // b stands still, so any ratio gives the same spread
	}
	h.Line = levels
	n := len(h.A)
	x, y := make([]float64, n), make([]float64, n)
	for i := range x {
		x[i] = levels.residual(h.B[i], h.A[i])
	}
	memory, _ := line{Slope: 1, Size: typicalSize(x[1:], x, 1, 0)}.refit(x[:n-1], x[1:])
	phi := min(max(memory.Slope, 0), 1-1/float64(n))
	h.Slow = float64(n)*(1-phi) < fewReversions
	// Noise in b would shrink the slope by up to the residuals' share of b's variance.
	variance := levels.Error * levels.Error
	shrinkage := float64(n) * variance / max(math.Abs(levels.Slope), 1)
	fit := estimate{levels.Slope, variance*(1+phi)/(1-phi) + shrinkage*shrinkage}
	h.ByLevels.update(fit)
	if maths.Finite(fit.Variance) {
		h.Fits = append(slices.Delete(h.Fits, 0, max(len(h.Fits)+1-keptFits, 0)), fit)
	}

	for i := 1; i < n; i++ {
		x[i], y[i] = h.B[i]-phi*h.B[i-1], h.A[i]-phi*h.A[i-1]
	}
	if changes, ok := (line{}).refit(x[1:], y[1:]); ok {
		h.ByChanges.update(estimate{changes.Slope, changes.Error * changes.Error})
	}
}

// settle chooses the ratio, at a match. It is 1 until the data says otherwise, as
// for a peg or two listings, since each needless change leaves its error in the spread.
func (h *Hedge) settle(a, b float64) {
	best := h.ByLevels
	if h.ByChanges.Variance > 0 && best.Variance > 0 && h.ByChanges.within(agree, best) {
		best = best.pooled(h.ByChanges)
	}
	before, one := h.Ratio, estimate{Value: 1}
	h.Ratio, h.Error = best.Value, math.Sqrt(best.Variance)
	switch {
	case h.ByLevels == estimate{}:
		h.Ratio, h.Error = 1, math.NaN()
	case best.within(agree, one):
		h.Ratio = 1
	case h.ByLevels.within(agree/2.0, one) && h.ByLevels.Variance < sureOfOne*sureOfOne:
		h.Ratio, h.Error = 1, math.Sqrt(h.ByLevels.Variance)
	}
	if h.Known {
		h.Offset += (h.Ratio - before) * b
	} else {
		h.Offset, h.Known = h.Ratio*b-a, true
	}
}

const (
	// keptFits span eight histories, and minFits one.
	keptFits, minFits = 8 * hedgeShare, hedgeShare
	// A ratio wanders if its fits scatter, beyond their own errors, by this share of it.
	maxWander = 0.1
	// With fewer mean times of reversion than this in the history, the regression of levels
	// may be spurious. The interval then reaches to the ratio of the changes.
	fewReversions = 50
)

// uncertainty returns the standard error of the ratio, which includes how far it has
// wandered, and the reason not to trust it if that is far. A ratio that was left at 1 was
// not estimated, and has no error.
func (h *Hedge) uncertainty() (se float64, doubt string) {
	wander, low, high := h.wander()
	if wander > maxWander*math.Abs(h.Ratio) {
		doubt = fmt.Sprintf("the hedge ratio wanders: its recent fits range from %.2g to %.2g, so the legs have no fixed relation", low, high)
	}
	if h.Astray >= minFits {
		return math.NaN(), "the legs have been far off their hedge ratio for a whole window"
	}
	if h.Ratio == 1 {
		return math.NaN(), doubt
	}
	if h.Slow && h.ByChanges.Variance > 0 {
		wander = max(wander, math.Abs(h.Ratio-h.ByChanges.Value)/2)
	}
	return math.Hypot(h.Error, wander), doubt
}

// wander returns how far the recent fits lie from the ratio, beyond their own errors, and
// their range. It goes by medians, as the first fits are rough.
func (h *Hedge) wander() (excess, low, high float64) {
	if len(h.Fits) < minFits {
		return 0, 0, 0
	}
	var values, squares []float64
	for _, fit := range h.Fits {
		values, squares = append(values, fit.Value), append(squares, (fit.Value-h.Ratio)*(fit.Value-h.Ratio)-fit.Variance)
	}
	slices.Sort(squares)
	const medianSquare = 0.455 // of a standard normal
	return math.Sqrt(max(squares[len(squares)/2], 0) / medianSquare), slices.Min(values), slices.Max(values)
}

// sureOfOne is the standard error below which the levels alone can vouch for a ratio of 1.
const sureOfOne = 0.03

// line is a robust regression of y on x, through the point (X, Y).
type line struct {
	X     float64 `cbor:"X"`
	Y     float64 `cbor:"Y"`
	Slope float64 `cbor:"Slope"`
	Error float64 `cbor:"Error"` // of the slope, were the residuals independent
	Size  float64 `cbor:"Size"`  // their median size; 0 before a fit
}

func (l line) residual(x, y float64) float64 { return y - l.Y - l.Slope*(x-l.X) }

// refit reweights least squares from l, or from plain least squares if l is zero.
func (l line) refit(x, y []float64) (next line, ok bool) {
	rounds := passes
	if l.Size == 0 {
		rounds++
		l.X, l.Y = x[0], y[0]
	}
	for range rounds {
		perReach := 0.0
		if l.Size > 0 {
			perReach = 1 / (outlier * l.Size)
		}
		var n, sumX, sumR, sumXX, sumXR, sumRR float64
		for i := range x {
			dx, r := x[i]-l.X, l.residual(x[i], y[i])
			w := 1 - (r*perReach)*(r*perReach)
			if w <= 0 {
				continue
			}
			w *= w
			n, sumX, sumR = n+w, sumX+w*dx, sumR+w*r
			sumXX, sumXR, sumRR = sumXX+w*dx*dx, sumXR+w*dx*r, sumRR+w*r*r
		}
		spread := sumXX - sumX*sumX/n
		step := (sumXR - sumX*sumR/n) / spread
		if !(spread > 0) || math.IsNaN(step) || math.IsInf(step+spread, 0) {
			return l, false
		}
		l.Y += l.Slope*sumX/n + sumR/n
		l.X += sumX / n
		l.Slope += step
		l.Error = math.Sqrt(sumRR / n / spread)
		l.Size = typicalSize(y, x, l.Slope, l.Y-l.Slope*l.X)
	}
	return l, true
}

// typicalSize returns the median of |y − slope·x − level| over a sample of the rows.
func typicalSize(y, x []float64, slope, level float64) float64 {
	var buffer [101]float64
	sample := buffer[:min(len(y), len(buffer))]
	for j := range sample {
		i := j * len(y) / len(sample)
		sample[j] = math.Abs(y[i] - slope*x[i] - level)
	}
	slices.Sort(sample)
	return sample[len(sample)/2]
}
