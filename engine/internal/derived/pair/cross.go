package pair

import (
	"math"
	"slices"

	"github.com/ouwatch/ouwatch/rolling"
)

// change is one leg's change from one match to the next, in the forms that the
// measures take: over its usual size, raised to FLOC's two signed powers, and as a
// point on the unit circle.
type change struct {
	Later   float64 `cbor:"L"`
	Earlier float64 `cbor:"E"`
	Cos     float64 `cbor:"C"`
	Sin     float64 `cbor:"S"`
}

// sums are those of the two measures at one lag.
type sums struct {
	FLOC   float64 `cbor:"F"`
	Cosine float64 `cbor:"C"` // of the difference of the two changes
	Count  float64 `cbor:"N"`
}

func (s *sums) add(later, earlier *change) {
	s.FLOC += later.Later * earlier.Earlier
	s.Cosine += later.Cos*earlier.Cos + later.Sin*earlier.Sin
	s.Count++
}

func (s *sums) fade(keep float64) {
	s.FLOC, s.Cosine, s.Count = s.FLOC*keep, s.Cosine*keep, s.Count*keep
}

// side is what is known of one leg's changes.
type side struct {
	Last   float64  `cbor:"Last"`   // its value at the last match
	Size   float64  `cbor:"Size"`   // the usual size of a change
	Moves  float64  `cbor:"Moves"`  // behind that
	Recent []change `cbor:"Recent"` // oldest first, since the last gap
	Own    sums     `cbor:"Own"`    // FLOC with itself, and the cosine of the change alone
	Sine   float64  `cbor:"Sine"`
	// Leads has the sums at each lag of this leg's earlier change and the other's later.
	Leads []sums `cbor:"Leads"`
}

// Cross measures FLOC and codifference between the two legs' changes. Its sums fade
// in place of sliding, so a match costs the same at any window.
type Cross struct {
	Lags     []int   `cbor:"Lags"` // ascending, as the sums were made
	Sides    [2]side `cbor:"Sides"`
	Together sums    `cbor:"Together"` // at lag 0
	Matches  int64   `cbor:"Matches"`
}

const (
	// sizeMemory is the changes behind a usual size, to which each adds maxChange at most.
	sizeMemory, maxChange = 500, 20
	// point is where the characteristic function is taken: about 1/(2·scale).
	point = 0.5
	// fadeEvery is the matches between the times that the sums fade.
	fadeEvery = 32
)

// Add takes the legs' next values. memory is the length of a plain window that
// would be as exact.
func (c *Cross) Add(a, b float64, afterGap bool, cfg *rolling.DependenceConfig, memory int) {
	if c.Lags == nil {
		c.Reset(cfg)
	}
	c.Matches++
	first, second := &c.Sides[0], &c.Sides[1]
	if afterGap || c.Matches == 1 {
		first.Last, first.Recent = a, first.Recent[:0]
		second.Last, second.Recent = b, second.Recent[:0]
		return
	}
	longest := c.Lags[len(c.Lags)-1]
	latestA, latestB := first.add(a, cfg, longest), second.add(b, cfg, longest)
	c.Together.add(latestA, latestB)
	for i, lag := range c.Lags {
		if at := len(first.Recent) - 1 - lag; at >= 0 {
			first.Leads[i].add(latestB, &first.Recent[at])
			second.Leads[i].add(latestA, &second.Recent[at])
		}
	}
	if c.Matches%fadeEvery == 0 {
		c.fade(math.Exp(-2 * fadeEvery / float64(memory)))
	}
}

// Reset starts afresh, unless the sums are sound and of the config's lags.
func (c *Cross) Reset(cfg *rolling.DependenceConfig) {
	lags := slices.Sorted(slices.Values(cfg.Lags))
	a, b := &c.Sides[0], &c.Sides[1]
	if !slices.Equal(lags, c.Lags) || len(a.Leads) != len(lags) || len(b.Leads) != len(lags) || len(a.Recent) != len(b.Recent) {
		*c = Cross{Lags: lags}
		a.Leads, b.Leads = make([]sums, len(lags)), make([]sums, len(lags))
	}
}

func (s *side) add(value float64, cfg *rolling.DependenceConfig, longest int) *change {
	z := value - s.Last
	s.Last = value
	if size := math.Abs(z); size > 0 && size <= math.MaxFloat64 {
		if s.Moves = min(s.Moves+1, sizeMemory); s.Size > 0 {
			size = min(size, maxChange*s.Size)
		}
		s.Size += (size - s.Size) / s.Moves
		const limit = 1e6 // keeps any power finite
		z = min(max(z/s.Size, -limit), limit)
	} else {
		z = 0
	}
	if len(s.Recent) > 2*longest {
		s.Recent = slices.Delete(s.Recent, 0, len(s.Recent)-longest)
	}
	next := change{Later: signedPower(z, cfg.A), Earlier: signedPower(z, cfg.B)}
	next.Sin, next.Cos = math.Sincos(point * z)
	s.Own = sums{s.Own.FLOC + next.Later*next.Earlier, s.Own.Cosine + next.Cos, s.Own.Count + 1}
	s.Sine += next.Sin
	s.Recent = append(s.Recent, next)
	return &s.Recent[len(s.Recent)-1]
}

func signedPower(z, power float64) float64 { return math.Copysign(math.Pow(math.Abs(z), power), z) }

func (c *Cross) fade(keep float64) {
	c.Together.fade(keep)
	for i := range c.Sides {
		s := &c.Sides[i]
		s.Own.fade(keep)
		s.Sine *= keep
		for j := range s.Leads {
			s.Leads[j].fade(keep)
		}
	}
}

// Report writes the measures to out, reusing its memory. At a positive lag A leads:
// its change is the earlier. Each is 1 for legs that move as one.
func (c *Cross) Report(out *rolling.DependenceValues) {
	out.Lags, out.FLOC, out.Codifference = out.Lags[:0], out.FLOC[:0], out.Codifference[:0]
	a, b := &c.Sides[0], &c.Sides[1]
	logPhi := func(s *side) float64 { return math.Log(math.Hypot(s.Own.Cosine, s.Sine) / s.Own.Count) }
	logA, logB := logPhi(a), logPhi(b)
	own := math.Sqrt(a.Own.FLOC*b.Own.FLOC) / a.Own.Count
	report := func(lag int, s sums) {
		floc := s.FLOC / s.Count / own
		codifference := (math.Log(s.Cosine/s.Count) - logA - logB) / (2 * math.Sqrt(logA*logB))
		if both := floc + codifference; !math.IsNaN(both) && !math.IsInf(both, 0) {
			out.Lags, out.FLOC, out.Codifference = append(out.Lags, lag), append(out.FLOC, floc), append(out.Codifference, codifference)
		}
	}
	for i, lag := range slices.Backward(c.Lags) {
		report(-lag, b.Leads[i])
	}
	report(0, c.Together)
	for i, lag := range c.Lags {
		report(lag, a.Leads[i])
	}
}
