package prices

import (
	"math"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
)

// Shock is the rule for a move, or a short run of moves, that is far beyond what
// is usual for a series at its time of day.
const Shock = "shock"

// ShockKind describes the rule.
func ShockKind() rule.Kind {
	return rule.Kind{
		Name: Shock, Help: "returns far beyond what is usual at this time of day", Keys: []string{"false_alarm_every"},
		Examples: []string{"", `false_alarm_every = "2d", severity = "info"`},
		Compile: func(t *rule.Table, to *rule.Set) error {
			b, err := t.Budget(shockEvery)
			addWithReturns(to, &shock{t.Label(), b})
			return err
		},
	}
}

// A run of h returns scores
//
//	|Σ r| / √(Σ yardstick²) × the horizon's weight,
//
// as in the test for jumps of Lee and Mykland (2008). The yardstick is a slow one,
// since a fast one adapts to the very event that it should report.
var (
	horizons = [...]int{1, 3, 10, longestRun}
	// A sum has lighter tails than one return, so the same score is rarer. Over the
	// longest run, clusters of volatility take some of that back.
	horizonWeights = [len(horizons)]float64{1, 1.4, 1.9, 1.6}
)

const longestRun = 30

// The yardstick is the usual size of a return, bent in three ways.
const (
	// seasonShare is the part of the season that counts: a large move matters a
	// little more at a busy hour than its ratio to that hour says.
	seasonShare = 0.85
	// gapWeight is about a long run's weight: the move over a night is a sum too.
	gapWeight = 2
	// longShare is the part that the long level plays, so that a crisis does not
	// become the usual within days.
	longShare = 0.3
)

const (
	// shockEvery is the default budget, in samples: about 3 pages in 10,000.
	shockEvery = 3600
	// shockFloor is the least score that pages. Gaussian returns never reach it.
	shockFloor = 10
	// The threshold starts at a typical market's height. Its steps are large at first,
	// to find this market's height in a few pages, and half that after youngSamples.
	shockStart, shockStep, youngStep, youngSamples = 0.4, 0.06, 0.33, 10_000
	// shockWarmUp is the number of returns before "usual" means anything.
	shockWarmUp = 100
	// An episode lasts until the score has stayed below its threshold for so many samples.
	episodeQuiet = 60
	// muchWorse is how many times its first page an episode must grow to page again.
	muchWorse = 2
	// undone is the share of a move that the next return takes back if it was a bad print.
	undone = 0.8
)

type shock struct {
	rule.Label
	budget rule.Budget
}

func (s *shock) Key() string { return Shock }

func (s *shock) NewTracker() rule.Tracker {
	return &shockTracker{check: s, Threshold: rule.Threshold{Raised: shockStart}}
}

// recentMove is one of the latest returns.
type recentMove struct {
	Return float64       `cbor:"Return"`
	Square float64       `cbor:"Square"` // of its yardstick
	Usual  float64       `cbor:"Usual"`
	From   rule.Position `cbor:"From"` // the sample before it
	Gap    bool          `cbor:"Gap"`
}

// episode is a shock and its aftermath.
type episode struct {
	Until     int64   `cbor:"Until"` // the last seq that belongs to it
	Score     float64 `cbor:"Score"` // at its page
	Size      float64 `cbor:"Size"`  // of the move that it was paged for
	Escalated bool    `cbor:"Escalated"`
	Page      string  `cbor:"Page,omitempty"` // the ID of its first alert
}

type shockTracker struct {
	reader
	check     *shock
	Recent    []recentMove   `cbor:"Recent"` // oldest first; between one and two longest runs
	Threshold rule.Threshold `cbor:"Hurdle"`
	Episode   episode        `cbor:"Episode"`
	// Suspect is the seq of the latest page, which the next return may show to have
	// been a bad print. Before is the episode as it was until then.
	Suspect int64   `cbor:"Suspect"`
	Before  episode `cbor:"Before"`
}

// run is the latest returns taken together.
type run struct {
	length     int
	sum, score float64
}

func (t *shockTracker) Observe(series *rule.Series, s rule.Sample) {
	t.find(series)
	move := &t.shared.move
	if move.Usual == 0 {
		return
	}
	step := shockStep + youngStep/(1+float64(t.shared.Volatility.Count)/youngSamples)
	t.Threshold.Relax(step, series.SamplesIn(t.check.budget))
	if t.undoesLatest(series, s) {
		return
	}
	t.remember(series)
	if ratio := t.splitRatio(series); ratio != "" {
		t.Recent[len(t.Recent)-1].Return = 0
		series.Raise(t.splitAlert(series, ratio))
		return
	}
	worst := t.worstRun()
	if t.shared.Volatility.Count < shockWarmUp || !t.Threshold.PassedBy(worst.score, shockFloor) {
		return
	}
	e := &t.Episode
	severity := t.check.Severity
	switch {
	case s.Seq > e.Until:
		t.Before, *e = *e, episode{Score: worst.score, Size: math.Abs(worst.sum)}
	case !e.Escalated && worst.score >= muchWorse*e.Score && math.Abs(worst.sum) >= muchWorse*e.Size:
		t.Before, e.Escalated = *e, true
		severity = rule.Higher(severity)
	default:
		e.Until = s.Seq + episodeQuiet
		return
	}
	e.Until, t.Suspect = s.Seq+episodeQuiet, s.Seq
	t.shared.Shocked = s.Seq
	a := t.shockAlert(series, worst, severity)
	if a.Incident = e.Page; e.Page == "" {
		e.Page = a.ID
	}
	series.Raise(a)
	t.Threshold.Raised += step
}

func (t *shockTracker) remember(series *rule.Series) {
	if len(t.Recent) == 2*longestRun {
		t.Recent = append(t.Recent[:0], t.Recent[longestRun:]...)
	}
	move := &t.shared.move
	yardstick := move.Usual * (1 - longShare + longShare*move.LongRatio)
	if move.Gap {
		yardstick /= gapWeight
	} else {
		yardstick *= seasonShare + (1-seasonShare)/move.Factor
	}
	t.Recent = append(t.Recent, recentMove{move.Return, yardstick * yardstick, move.Usual, series.Previous, move.Gap})
}

// worstRun returns the run with the highest score that ends at the latest return.
func (t *shockTracker) worstRun() (worst run) {
	var sum, squares float64
	length := 0
	for i, horizon := range horizons {
		for ; length < min(horizon, len(t.Recent)); length++ {
			move := &t.Recent[len(t.Recent)-1-length]
			sum += move.Return
			squares += move.Square
		}
		if score := horizonWeights[i] * math.Abs(sum) / math.Sqrt(squares); score > worst.score && length == horizon {
			worst = run{length, sum, score}
		}
	}
	return worst
}

// undoesLatest handles a return that takes back the one that has just been paged
// for. The two then count for nothing.
func (t *shockTracker) undoesLatest(series *rule.Series, s rule.Sample) bool {
	if t.Suspect != s.Seq-1 || len(t.Recent) == 0 {
		return false
	}
	latest := &t.Recent[len(t.Recent)-1]
	alone := latest.Return*latest.Return >= shockFloor*shockFloor*latest.Square
	if !alone || math.Abs(latest.Return+s.Value) > (1-undone)*math.Abs(latest.Return) {
		return false
	}
	series.Raise(t.badPrintAlert(series, latest.Return))
	latest.Return += s.Value
	t.Episode = t.Before
	return true
}
