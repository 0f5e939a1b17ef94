package prices

import (
	"math"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/internal/market"
)

// Shock is the rule for a move, or a short run of moves, that is far beyond what
// is usual for a series at its time of day. A run of returns scores
//
//	|Σ r| / √(Σ scale²) × the weight of its length,
//
// as in the test for jumps of Lee and Mykland (2008). The scale is a slow one, since a
// fast one adapts to the very event that it should report.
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
	Square float64       `cbor:"Square"` // of its scale
	Usual  float64       `cbor:"Usual"`
	From   rule.Position `cbor:"From"` // the sample before it
	Gap    bool          `cbor:"Gap"`
}

// episode is a shock in one direction, and its aftermath.
type episode struct {
	rule.Incident
	Start place   `cbor:"Start"` // from which the move is measured
	Unit  float64 `cbor:"Unit"`  // the move that would just have paged at first
}

type shockTracker struct {
	reader
	check     *shock
	Recent    []recentMove   `cbor:"Recent"` // oldest first; between one and two longest runs
	Threshold rule.Threshold `cbor:"Hurdle"`
	Falls     episode        `cbor:"Falls"`
	Rises     episode        `cbor:"Rises"`
	BelowZero bool           `cbor:"BelowZero,omitempty"` // that has been paged since the last sample

	// Paged is only read. Up to version 3 it was the one episode of both directions.
	Paged *struct {
		Until int64 `cbor:"Until"`
	} `cbor:"Episode,omitempty"`
}

// run is the latest returns taken together.
type run struct {
	length     int
	sum, score float64
}

// Resume forgets the moves that an earlier release has paged for.
func (t *shockTracker) Resume(series *rule.Series) error {
	if t.Paged != nil && t.Paged.Until >= series.Last.Seq {
		t.Recent = nil
	}
	t.Paged = nil
	return nil
}

func (t *shockTracker) EachIncident(yield func(*rule.Incident) bool) {
	_ = yield(&t.Falls.Incident) && yield(&t.Rises.Incident)
}

func (t *shockTracker) Observe(series *rule.Series, _ rule.Sample) {
	t.find(series)
	s := &t.shared.latest
	if t.BelowZero = false; s.Usual == 0 {
		return
	}
	t.Threshold.Relax(t.thresholdStep(), series.SamplesIn(t.check.budget))
	if t.undoes(series, &t.Falls, s) || t.undoes(series, &t.Rises, s) {
		return
	}
	t.remember(s)
	t.age(series, &t.Falls, s)
	t.age(series, &t.Rises, s)
	t.judge(series, s)
	if s.split != (market.Split{}) { // if it was one, it must not mute the real moves that follow
		t.ForgetMoves(series)
	}
}

// ForgetMoves implements [rule.Forgetter].
func (t *shockTracker) ForgetMoves(*rule.Series) {
	t.Recent = t.Recent[:0]
	t.Falls.Close()
	t.Rises.Close()
}

// ObserveMove implements [rule.MoveObserver]. It learns nothing.
func (t *shockTracker) ObserveMove(series *rule.Series, at int64, move float64) {
	t.find(series)
	switch s := t.shared.stepInside(series, at, move); {
	case s.Usual == 0:
	case math.IsInf(move, -1):
		t.pageBelowZero(series, &s)
	default:
		t.remember(&s)
		t.judge(series, &s)
		t.Recent = t.Recent[:len(t.Recent)-1]
	}
}

func (t *shockTracker) thresholdStep() float64 {
	return shockStep + youngStep/(1+float64(t.shared.Volatility.Count)/youngSamples)
}

func (t *shockTracker) scoring() *scoring {
	if t.shared.own {
		return &ownMoves
	}
	return &wholeMoves
}

func (t *shockTracker) remember(s *step) {
	if len(t.Recent) == 2*longestRun {
		t.Recent = append(t.Recent[:0], t.Recent[longestRun:]...)
	}
	by := t.scoring()
	scale := s.Usual * (1 - by.longShare + by.longShare*s.LongRatio)
	if s.Gap {
		scale /= gapWeight
	} else {
		scale *= by.seasonShare + (1-by.seasonShare)/s.Factor
	}
	t.Recent = append(t.Recent, recentMove{s.confirmed, scale * scale, s.Usual, s.from, s.Gap})
}

// worstRuns returns the fall and the rise with the highest scores that end at the latest return.
func (t *shockTracker) worstRuns() (fall, rise run) {
	var sum, squares float64
	length, weights := 0, &t.scoring().runWeights
	for i, wanted := range runLengths {
		if wanted > len(t.Recent) {
			break
		}
		for ; length < wanted; length++ {
			move := &t.Recent[len(t.Recent)-1-length]
			sum, squares = sum+move.Return, squares+move.Square
		}
		worst := &fall
		if sum > 0 {
			worst = &rise
		}
		if score := weights[i] * math.Abs(sum) / math.Sqrt(squares); score > worst.score {
			*worst = run{length, sum, score}
		}
	}
	return fall, rise
}

// judge pages for the runs that end with a step, if they pass the threshold.
func (t *shockTracker) judge(series *rule.Series, s *step) {
	fall, rise := t.worstRuns()
	if max(fall.score, rise.score) < shockFloor || t.shared.Volatility.Count < shockWarmUp {
		return
	}
	threshold, crisis := t.Threshold, t.shared.Volatility.Turmoil() >= crisisLevel
	if crisis {
		threshold.Raised = min(threshold.Raised, shockStart)
	}
	if t.shared.own {
		threshold.Raised = min(threshold.Raised, ownCeiling*series.SamplesIn(t.check.budget)/shockEvery)
	}
	limit := threshold.Over(shockFloor)
	opened := fall.score >= limit && t.report(series, &t.Falls, s, fall, limit)
	opened = rise.score >= limit && t.report(series, &t.Rises, s, rise, limit) || opened
	if opened && !crisis {
		t.Threshold.Raised += t.thresholdStep()
	}
}

// report takes a run that has passed a limit, and returns whether a page opened the episode.
func (t *shockTracker) report(series *rule.Series, e *episode, s *step, r run, limit float64) (opened bool) {
	if opened = e.Open == nil; opened {
		gist := t.gist(r)
		e.Start = place{t.Recent[len(t.Recent)-gist.length].From, s.to.Level - gist.sum}
		e.Unit = math.Abs(gist.sum) * limit / r.score
	}
	a := t.alert(series, e, s)
	if a.Size >= criticalShock {
		a.Severity = rule.Higher(a.Severity)
	}
	switch falls := e == &t.Falls; {
	case falls != (a.Direction == rule.Down):
		return false // the price is on the other side of where the episode began
	case falls && opened && t.shared.covers(e.Start, s.to):
		return false
	case !falls && t.rebounds(series, s):
		if a.Severity, a.Message = rule.Info, a.Message+": a rebound inside a fall"; opened {
			series.Report(&e.Incident, paging(Shock+" "+a.Direction), a)
		}
		return false
	}
	if series.Report(&e.Incident, paging(Shock+" "+a.Direction), a) {
		if t.shared.Shocked = s.to.At.Seq; e == &t.Falls {
			t.shared.FallPaged = s.to
		}
	}
	return opened
}

// rebounds reports whether a rise only takes back part of a shock or a collapse. That is no
// news to whoever was paged for the fall.
func (t *shockTracker) rebounds(series *rule.Series, s *step) bool {
	return t.Falls.Open != nil && s.to.Level < t.Falls.Start.Level || rule.Find[*drawdownTracker](series).collapses()
}

func paging(key string) rule.Paging {
	return rule.Paging{Key: key, Growth: growth, CriticalGrowth: criticalGrowth, Events: true}
}

// age ends an episode whose time is up or whose move has been taken back, and brings
// any other up to date.
func (t *shockTracker) age(series *rule.Series, e *episode, s *step) {
	if e.Open == nil {
		return
	}
	bars := s.to.At.Seq - e.Open.Seq
	long := series.Timed && bars > minEpisodeBars && time.Duration(s.to.At.Time-e.Open.Time.UnixNano()) > episodeTime
	if left := (s.to.Level - e.Start.Level) / *e.Open.Value; bars > episodeBars || long || !(left > 1-undone) {
		t.forget(e)
	} else {
		e.Follow(t.alert(series, e, s))
	}
}

// forget ends an episode. The returns up to its latest page count for nothing any more,
// or they would open another.
func (t *shockTracker) forget(e *episode) {
	if e.Open != nil {
		t.Recent = slices.DeleteFunc(t.Recent, func(m recentMove) bool { return m.From.Seq < e.Open.Seq })
		e.Close()
	}
}

// undoes handles a return that takes back the single one that has just opened an episode.
// The two then count for nothing.
func (t *shockTracker) undoes(series *rule.Series, e *episode, s *step) bool {
	if e.Open == nil || e.Open.Seq != s.from.Seq || e.Open.ChangeSeq != e.Open.Seq ||
		math.Abs(s.to.Level-e.Start.Level) > (1-undone)*math.Abs(*e.Open.Value) {
		return false
	}
	series.Raise(t.badPrintAlert(series, e, s))
	t.forget(e)
	return true
}
