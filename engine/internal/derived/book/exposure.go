package book

import "math"

const (
	// betaHalfLife is in bars. A new member's beta is 1, with the weight of priorBars.
	betaHalfLife, priorBars = 1000, 20
	// sizeMemory is the bars behind the usual size of a member's own move, which is used
	// after minBars. One move teaches at most maxOwn sizes, so that a split is soon forgotten.
	sizeMemory, minBars, maxOwn = 100, 20, 8
)

// exposure is how one member moves with the market.
//
// Its beta is a ratio of fractional lower-order covariances, Σ r·m^⟨½⟩ / Σ m·m^⟨½⟩, which has
// a finite variance where that of least squares has none (Nikias and Shao, 1995).
type exposure struct {
	Path  float64 `cbor:"Path"`  // the sum of its returns
	Still int     `cbor:"Still"` // bars in a row without one

	// Base is Path at its last bar that was one of the market, and BaseTime that bar's time.
	Base     float64 `cbor:"Base"`
	BaseTime int64   `cbor:"BaseTime"`

	// These are at its own last bar: see [market.OwnMove].
	Level  float64 `cbor:"Level"`
	Beta   float64 `cbor:"Beta"`
	Common float64 `cbor:"Common"`

	Cross   float64 `cbor:"Cross"`   // the numerator
	Market  float64 `cbor:"Market"`  // the denominator
	Scatter float64 `cbor:"Scatter"` // Σ (own · m^⟨½⟩)²
	Size    float64 `cbor:"Size"`    // of its own moves
	Bars    float64 `cbor:"Bars"`
}

func (s *exposure) take(q quote) {
	if s.Path, s.Still = s.Path+q.change, s.Still+1; q.change != 0 {
		s.Still = 0
	}
}

// counts reports whether the member has a return over just the market's last bar.
func (s *exposure) counts(since int64) bool {
	return s.BaseTime == since && since != 0 && s.Still < maxStill
}

func (s *exposure) beta() (beta, se float64) {
	if s.Market == 0 {
		return 1, math.NaN()
	}
	weight := s.Bars / (s.Bars + priorBars)
	return 1 + weight*(s.Cross/s.Market-1), math.Hypot(weight*math.Sqrt(s.Scatter)/s.Market, (1-weight)/2)
}

// learn takes its return and the market's, and returns its own move in its usual sizes. A
// return of 0 has none, as a thin market's would pass for the peak of a heavy-tailed law.
func (s *exposure) learn(r, common float64) (z float64, known bool) {
	const keep = 1 - math.Ln2/betaHalfLife
	own := r - s.Beta*common
	if s.Bars++; s.Bars > minBars && s.Size > 0 {
		z, known = own/s.Size, r != 0
		own = min(max(own, -maxOwn*s.Size), maxOwn*s.Size)
	}
	s.Size += (math.Abs(own) - s.Size) / min(s.Bars, sizeMemory)
	root := math.Copysign(math.Sqrt(math.Abs(common)), common)
	s.Cross = keep*s.Cross + (s.Beta*common+own)*root
	s.Market = keep*s.Market + common*root
	s.Scatter = keep*keep*s.Scatter + own*own*root*root
	return z, known
}
