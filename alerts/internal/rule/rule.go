// Package rule defines what a rule is to the rest of ouwatch. The rules live in the
// packages beside it, one for each family, and each has a line in the registry of
// package alerts.
//
// A [Kind] compiles a [Table] of the config into a [Check], which all series share.
// Each series has a [Tracker] of that check, which holds what the rule has learnt.
package rule

import "time"

// Kind is a line of the registry. Config, help, metrics, receivers and checkpoints
// learn all that they know of a rule from it.
type Kind struct {
	Name         string
	Help         string   // one line
	Keys         []string // those that it takes besides rule, enabled and severity
	ByDefault    bool     // a watch has it unless it is disabled
	Repeats      bool     // a watch may have several
	HasRange     bool     // its trackers are a [Ranger]
	JudgesHealth bool     // its trackers are a [HealthReporter]
	WallClock    bool     // its alerts have wall times, and not those of the samples
	// Examples are tables of it in TOML, on which the shared suite of tests runs.
	Examples []string
	// Compile validates a table, and adds its checks to the set.
	Compile func(t *Table, to *Set) error
}

// Check is a rule with its settings. It never changes, so all series share it.
type Check interface {
	// Key finds the check's state in a checkpoint, also after a change of config.
	Key() string
	NewTracker() Tracker
}

// Joint is a check that does not stand for one rule. It may serve several, which a
// reload reports one by one, or only keep what other checks read.
type Joint interface{ Rules() []string }

// Tracker is the state of one check for one series. It may read the samples, the
// estimates or the passing of time, and raises alerts through the series. Its
// exported fields are stored.
type Tracker interface {
	Observe(series *Series, s Sample)
	Estimate(series *Series, lookup Lookup)
	Clock(series *Series, now time.Time)
	// Resume checks a state that has just been loaded.
	Resume(series *Series) error
}

// Base is a [Tracker] that does nothing. A tracker embeds it, and defines only
// what it reads.
type Base struct{}

// Observe ignores a sample.
func (Base) Observe(*Series, Sample) {}

// Estimate ignores an estimate.
func (Base) Estimate(*Series, Lookup) {}

// Clock ignores the time.
func (Base) Clock(*Series, time.Time) {}

// Resume accepts any state.
func (Base) Resume(*Series) error { return nil }

// What a tracker may offer besides alerts. The monitor asks each one that does.
type (
	// MoveObserver judges a price inside its bar. move is the log return since the last
	// sample, as far as trades have confirmed it.
	MoveObserver interface {
		ObserveMove(series *Series, at int64, move float64)
	}
	// Forgetter is told that the moves so far were made before anyone was watching, so
	// that it neither pages for them later nor lets them mute what follows.
	Forgetter interface{ ForgetMoves(*Series) }
	// Learner has a baseline that it can be told to learn again.
	Learner interface{ Relearn(*Series) }
	// HealthReporter judges the series as a whole, by one of [Healths].
	HealthReporter interface{ Health() string }
	// Adviser has something to add to each estimate.
	Adviser interface{ Advice() Advice }
	// Baseliner knows the healthy value of some parameters, and where it would warn.
	Baseliner interface {
		Baseline(param string) (centre, low, high float64, ok bool)
	}
	// Ranger knows the values between which it allows the next sample.
	Ranger interface {
		Range() (low, high float64, ok bool)
	}
)

// Advice is what rules add to an estimate. Any part may be empty.
type Advice struct {
	Fault                string // the likely cause of an open incident
	WarningCode, Warning string // a doubt about the input
}

// The healths of a series, besides [Warning] and [Critical].
const (
	Learning = "learning"
	Healthy  = "ok"
	Stopped  = "stopped"
)

// Healths returns them in the order in which one rule's overrules another's.
func Healths() []string { return []string{Healthy, Learning, Stopped, Warning, Critical} }

// Lookup returns a parameter of the latest estimate by its name, with its
// standard error (NaN or 0 if unknown). ok is false if it is absent.
type Lookup func(param string) (value, se float64, ok bool)

// WindowLength is the name under which a [Lookup] gives the samples in the window.
const WindowLength = "n"
