package engine

import (
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine/internal/derived"
	"github.com/ouwatch/ouwatch/engine/internal/schedule"
	"github.com/ouwatch/ouwatch/rolling"
)

// Series is a read-only view of one series, for the engine's goroutine.
type Series struct {
	plan    *plan
	name    string
	timed   bool
	place   int // in Engine.series
	stagger schedule.Stagger

	source   *derived.Source // nil unless it is a derived series
	intake   *rolling.Intake
	window   *rolling.Window
	monitor  *alerts.Monitor
	progress progress
	fits
	pending pendingHop
	origin  any     // what a source tells of the bar that it is feeding the series
	parent  *Series // what this is a branch of, if it is one: see silence.go

	heard          bool          // since the last Advance
	ticked         bool          // and with a new time
	silence        time.Duration // up to the last Advance
	settled        bool          // a longer silence would bring nothing more
	previewedMoves int           // in the present silence
}

// progress is how far a series has got.
type progress struct {
	Time     int64   `cbor:"Time"`     // of the latest point
	Hops     int64   `cbor:"Hops"`     // estimates so far
	Interval int64   `cbor:"Interval"` // of a hop in time: the one that the latest sample fell in
	Released int64   `cbor:"Released"` // the window's start at its last Release
	LogPrice float64 `cbor:"LogPrice"` // mean over about a window, kept only for a configured tick
	Prices   int     `cbor:"Prices"`   // how many went into that mean, up to the window's length

	AutoHop   schedule.Auto `cbor:"Cadence"`
	Relearned string        `cbor:"Relearned,omitempty"` // the last request to learn again
	Phase     phase         `cbor:"Era,omitempty"`       // see history.go

	Companion companionMean `cbor:"Companion,omitzero"`

	Carried []carried `cbor:"Carried"` // the warnings that samples brought
	Checks  checks    `cbor:"Checks"`
	// Review is only read: up to version 3 a series had one, outside its models.
	Review cbor.RawMessage `cbor:"Tails,omitempty"`

	// A silence can bring samples out before they are final: see silence.go.
	Previewed    []rolling.Point `cbor:"Early"`             // those samples, from the next seq on
	PreviewedEnd int64           `cbor:"EarlyEnd"`          // the seq at which a silence ended a snapshot
	Fed          int64           `cbor:"Fed,omitempty"`     // the time of the last bar that a source made for it
	Revised      int64           `cbor:"Revised,omitempty"` // the seq of the last forecast that was overdue
	Announced    int64           `cbor:"Announced"`         // the last seq that the sink has seen
	RulesSeen    int64           `cbor:"Judged"`            // the last seq that the monitor saw early
}

// intakeConfig returns that of an ordinary series.
func (p *plan) intakeConfig(timed bool) rolling.IntakeConfig {
	intake := rolling.IntakeConfig{Bar: p.Bar, Transform: p.Transform, MaxGap: p.MaxGap, AutoGap: p.AutoGap, Moves: p.moves}
	if timed {
		intake.Grace, intake.Rate, intake.Whole = p.Grace, p.Rate, p.once
	}
	if p.BarOffset != nil {
		intake.BarZone, intake.BarOffset = p.Zone, *p.BarOffset
	}
	return intake
}

func (p *plan) newSeries(name string, timed bool) *Series {
	intake := p.intakeConfig(timed)
	intake.Sampled = timed && p.isSampled(name)
	s := &Series{plan: p, name: name, timed: timed, window: p.newWindow(), monitor: p.rules.NewMonitor(name, timed)}
	if p.Stagger {
		s.stagger = schedule.StaggerOf(name)
	}
	s.progress.Phase = empty
	s.monitor.SetWindow(s.window)
	if spec := p.specs[name]; spec != nil {
		s.source = derived.NewSource(spec, intake, p.calendar, timed)
	} else {
		intake.Adjuster = p.calendar.For(name).Adjuster()
	}
	if s.source != nil || p.feeder != nil {
		intake.Bar, intake.Grace, intake.InOrder, intake.Sampled = 0, 0, true, false
	}
	s.intake = rolling.NewIntake(intake)
	return s
}

func (p *plan) newWindow() *rolling.Window {
	size := p.Window
	if size.Samples == 0 {
		size.Samples = p.MaxWindow
	}
	switch {
	case p.once:
		return rolling.NewWindow(rolling.Extent{}) // keeps all
	case size.Auto:
		return rolling.NewWindow(size) // each hop reads all of it, and the next has other samples
	}
	return rolling.NewCompactWindow(size)
}

// Name returns the series' name.
func (s *Series) Name() string { return s.name }

// Timed reports whether the series' samples have times.
func (s *Series) Timed() bool { return s.timed }

// Progress returns how many samples the window holds, and how many it needs for
// an estimate.
func (s *Series) Progress() (have, need int) { return s.window.Len(), s.plan.MinSamples }

// Window returns the series' own window, which the caller must not change. A bar
// that was given out after a silence joins it when the next sample arrives.
func (s *Series) Window() *rolling.Window { return s.window }

// Latest returns the estimate of the window's last hop, or nil before the first.
// It is reused at the next hop.
func (s *Series) Latest() *Estimate { return s.latest }

// Incidents appends to dst each open incident as it stands now: see [alerts.Monitor.Incidents].
func (s *Series) Incidents(dst []alerts.Alert) []alerts.Alert { return s.monitor.Incidents(dst) }

// Firing appends to dst the latest alert of each incident that is firing.
func (s *Series) Firing(dst []alerts.Alert) []alerts.Alert { return s.monitor.Firing(dst) }

// Baseline returns the healthy value of a parameter that a drift rule watches, such
// as "level.rms", and the values at which the rule warns, or NaN. ok is false until
// it has been learnt.
func (s *Series) Baseline(param string) (centre, low, high float64, ok bool) {
	return s.monitor.Baseline(param)
}

// Learns reports whether the series has a rule that [Engine.Relearn] applies to.
func (s *Series) Learns() bool { return s.monitor.Learns() }

// store puts a point into the window, and returns its seq.
func (s *Series) store(p *rolling.Point) (seq int64) {
	s.compact() // after a reader such as the dashboard
	s.window.PushPoint(p)
	s.progress.Time = p.Time
	if s.plan.chain.Differenced {
		s.progress.Checks.Pace.Add(p.Clock, s.window.Range())
	}
	if s.plan.Tick != nil {
		s.notePrice(p.Level)
	}
	return s.window.Range().To
}

// tidyWindow frees what a hop has finished with. caughtUp says that every model has
// taken out the evicted samples.
func (s *Series) tidyWindow(caughtUp bool) {
	s.compact()
	if caughtUp {
		s.releaseAfter(0)
	} else {
		s.releaseAfter(s.window.Len() / 2)
	}
}

// minBacklog spares a small window a Release at every sample.
const minBacklog = 64

// releaseAfter lets go of the evicted samples if there are at least n. They are
// kept for the statistics that have yet to take them out, but once there are
// half a window of them, starting afresh is no more work.
func (s *Series) releaseAfter(n int) {
	if start := s.window.Range().From; start-s.progress.Released >= int64(n) {
		s.window.Release()
		s.progress.Released = start
	}
}

// fewSeries keep their windows unpacked too, which spares a tenth of their work, and
// costs about a megabyte in all at the default size.
const fewSeries = 32

// compact leaves only the packed form of the window, if the series is one of many.
func (s *Series) compact() {
	if s.plan.SeriesCount.n.Load() > fewSeries {
		s.window.Compact()
	}
}
