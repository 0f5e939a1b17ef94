package engine

import (
	"math"
	"time"

	"github.com/ouwatch/ouwatch/rolling"
)

// jitter is the silence that is put down to the network.
const jitter = 2 * time.Second

// Advance passes the wall time in. Call it about once a second, but not while
// samples are queued. It raises stale alerts, gives out the last bar and the
// held samples of a series that has gone quiet, and forgets idle series. Time
// before the first call is not silence: nobody was listening.
//
// When and how often it is called changes no later estimate.
func (e *Engine) Advance(now time.Time) {
	var elapsed time.Duration
	if !e.now.IsZero() {
		elapsed = max(now.Sub(e.now), 0)
	}
	if e.now = now; e.restored {
		e.backfill()
	}
	for i := len(e.series) - 1; i >= 0; i-- { // backwards, as remove moves the last series
		s := e.series[i]
		e.current = s
		if s.heard && !s.ticked && s.source == nil {
			s.monitor.HeardOnlyOldTimes()
		}
		if s.silence += elapsed; s.heard {
			s.heard, s.ticked, s.silence, s.settled, s.previewedMoves = false, false, 0, false, 0
		}
		if s.silence >= e.plan.IdleExpiry {
			e.flush(s)
			e.Remove(s.name)
			continue
		}
		if s.silence >= jitter && (!s.settled || s.overdue(s.silence)) {
			e.preview(s)
		}
		e.raise(s.monitor.Clock(e.alerts, now))
		e.revise(s)
	}
}

// preview gives out the samples that a silence has made due.
//
// A feed that has ended looks the same as a publisher that has paused, so the
// samples enter only a branch of the series. When they enter for good, what was
// said is not repeated unless it has changed.
func (e *Engine) preview(s *Series) {
	e.batch.Reset()
	source, more := s.source, false
	if source == nil {
		more = s.intake.Preview(s.silence-jitter, &e.batch)
	} else {
		source, more = s.previewSource(s.silence-jitter, &e.batch)
	}
	s.settled = !more
	provisional := int64(math.MaxInt64) // the time from which the points are
	if n := len(e.batch.Points); e.batch.Provisional && n > 0 {
		provisional = e.batch.Points[n-1].Time
	}
	runs := s.progress.Checks.Filler
	points := s.withoutFiller(&runs, e.batch.Points, func(*rolling.Point) {})
	known := 0
	for known < min(len(points), len(s.progress.Previewed)) && points[known] == s.progress.Previewed[known] {
		known++
	}
	if len(points) == 0 {
		e.reviseAfter(s, s.silence)
	} else {
		e.reviseBefore(s, &points[0])
	}
	if known == len(points) && len(e.batch.Moves) == s.previewedMoves && (more || s.unfinished() == 0) && !s.overdue(s.silence) {
		return
	}
	for i := range points {
		e.announce(s, s.window.Range().To+1+int64(i), &points[i])
	}
	ahead, err := s.branch()
	if err != nil {
		return // their estimate waits for the next sample
	}
	ahead.progress.Checks.Filler, ahead.source = runs, source
	e.enterBranch(s, ahead, points, known, provisional)
	s.progress.Previewed, s.previewedMoves = append(s.progress.Previewed[:known], points[known:]...), len(e.batch.Moves)
	if s.overdue(s.silence) {
		e.reviseAfter(ahead, s.silence)
		s.progress.Revised = ahead.window.Range().To
	}
}

// enterBranch takes the points of a preview, of which some are known to the sink. The rules
// do not see a provisional bar, which a later reading may change, so that they raise just
// what they would in a replay.
func (e *Engine) enterBranch(s, ahead *Series, points []rolling.Point, known int, provisional int64) {
	raised, moves, judged := e.raised, e.batch.Moves, ahead.window.Range().To
	for i := range points {
		if moves = e.judgeMoves(ahead, moves, points[i].Time); points[i].Time >= provisional {
			ahead.progress.RulesSeen = math.MaxInt64
		} else {
			judged++
		}
		e.enter(ahead, &points[i], i < known)
		e.estimatePending(ahead)
	}
	e.judgeMoves(ahead, moves, math.MaxInt64)
	if covers := ahead.unfinished(); covers > 0 && s.settled {
		e.hop(ahead, covers, false)
		s.progress.PreviewedEnd = ahead.latest.Seq
	}
	// An alert cannot be taken back, so the monitor that raised it carries on.
	if e.raised > raised {
		s.monitor.Adopt(ahead.monitor)
		s.progress.RulesSeen = judged
	}
}

// branch returns a series that points can enter without changing s. It reads the
// samples of s in place, and takes on the models of s only if a hop falls due.
func (s *Series) branch() (*Series, error) {
	monitor, err := s.monitor.Clone()
	if err != nil {
		return nil, err
	}
	window := s.window.Branch()
	monitor.SetWindow(window)
	return &Series{
		plan: s.plan, name: s.name, timed: s.timed, stagger: s.stagger,
		intake: s.intake, window: window, monitor: monitor, progress: s.progress, parent: s,
	}, nil
}

// confirms takes a point that enters for good, and reports whether a silence had
// brought it out just as it is.
func (m *progress) confirms(p *rolling.Point) bool {
	if len(m.Previewed) == 0 {
		return false
	}
	if m.Previewed[0] != *p {
		m.Previewed = nil
		return false
	}
	m.Previewed = m.Previewed[1:]
	return true
}
