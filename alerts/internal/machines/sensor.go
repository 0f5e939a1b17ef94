package machines

import (
	"fmt"
	"time"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/internal/base/span"
)

// Sensor is the rule for a fault of the sensor, and not of its machine. It finds a frozen
// one by itself, and the others against the drift rule's baseline: see misreading.go.
const Sensor = "sensor"

// SensorKind describes the rule.
func SensorKind() rule.Kind {
	return rule.Kind{
		Name: Sensor, Help: "a machine's sensor is frozen, has fallen off, hangs free or drifts",
		Examples: []string{""},
		Compile: func(t *rule.Table, to *rule.Set) error {
			to.Add(&sensor{t.Label()})
			return nil
		},
	}
}

const (
	// minFrozen is the fewest equal samples that no real sensor gives.
	minFrozen = 20
	// A misreading pages after misreadLooks in a row, and resolves after soundLooks without.
	// Sparse looks take sparseMisreadLooks for each.
	misreadLooks, soundLooks, sparseMisreadLooks = 4, 20, 2
	// A machine that runs down is fainter too, but is at rest within runDown.
	runDown = time.Minute

	// A sensor is silent after silentPauses of its longest usual pause, and minSilence.
	silentPauses, minSilence = 3, time.Minute
	// pauseMemory is the share of the longest pause that is left after each shorter one.
	pauseMemory = 0.99
)

type sensor struct{ rule.Label }

func (s *sensor) Key() string              { return Sensor }
func (s *sensor) NewTracker() rule.Tracker { return &sensorTracker{check: s} }

type sensorTracker struct {
	rule.Base
	check *sensor
	rule.Incident

	Value float64       `cbor:"Value"` // the latest sample's
	From  rule.Position `cbor:"From"`  // where it was first had

	Warning string `cbor:"Warning,omitempty"` // while the incident is open

	Estimated int64         `cbor:"Estimated"` // the time of the latest estimate
	Pause     time.Duration `cbor:"Pause"`     // about the longest between two
	silent    bool
}

func (t *sensorTracker) Observe(series *rule.Series, s rule.Sample) {
	if s.Value != t.Value || t.From.Seq == 0 {
		t.Value, t.From = s.Value, series.Last
	}
}

func (t *sensorTracker) Estimate(series *rule.Series, lookup rule.Lookup) {
	t.notePause(series)
	window, _, _ := lookup(rule.WindowLength)
	_, _, hasLevel := lookup(rmsParam)
	_, _, hasScale := lookup(scaleParam)
	if run := series.Last.Seq - t.From.Seq + 1; float64(run) >= max(window, minFrozen) && !hasLevel && !hasScale {
		t.Since, t.Streak = t.From, 0
		t.report(series, frozen, fmt.Sprintf("every reading is %s, which no real sensor gives: it is frozen", rule.Figure(t.Value)))
		return
	}
	machine := machineOf(series)
	l, looks := machine.justSeen(series), soundLooks
	if machine != nil && isSparse(series, machine.Recent) {
		looks = sparseMisreadLooks
	}
	switch thawed := len(t.Signs) == 1 && t.Signs[0] == string(frozen); {
	case l != nil && l.Misread != "":
		t.misread(series, machine, l, min(looks, misreadLooks))
	case t.Open == nil:
		if l != nil || machine == nil || machine.Running.Stopped {
			t.Streak = 0
		}
	case l == nil && !thawed: // a machine at rest says nothing of how its sensor is fixed
	case t.Count(false, series.Last) && t.Streak >= looks:
		t.resolve(series, "has a sensor that reads soundly again")
	}
}

// misread takes a look that shows the sensor, and pages once so many have.
func (t *sensorTracker) misread(series *rule.Series, machine *driftTracker, l *look, looks int) {
	if t.Count(true, l.At); t.Open == nil && (t.Streak < looks || l.Misread == loose && !hasLasted(series, t.Since, runDown)) {
		return
	}
	t.report(series, l.Misread, l.Misread.describe(machine.check, l, machine.stateOf(l).reference))
}

// report counts every misreading but a freeze as one sign, since a loose sensor goes
// from one to another.
func (t *sensorTracker) report(series *rule.Series, m misreading, words string) {
	a := series.NewAlert(t.check.Label)
	if a.ChangeSeq, a.ChangeTime = t.Since.Seq, series.TimeOf(t.Since); t.Open != nil {
		a.ChangeSeq, a.ChangeTime = t.Open.ChangeSeq, t.Open.ChangeTime
	}
	if m != frozen {
		m = loose
	}
	t.Warning, a.Message = words, fmt.Sprintf("%s: since %s, %s", series.Name, rule.Onset(a), words)
	series.Report(&t.Incident, rule.Paging{Key: Sensor}, a, string(m))
}

func (t *sensorTracker) resolve(series *rule.Series, words string) {
	t.Warning = ""
	series.Resolve(&t.Incident, closing(series, &t.Incident, words))
}

// Relearn implements [rule.Learner]. A sensor that has been fixed elsewhere reads otherwise.
func (t *sensorTracker) Relearn(series *rule.Series) {
	if t.Streak = 0; t.Open != nil {
		t.resolve(series, "is learning its baseline again, on request")
	}
}

func (t *sensorTracker) notePause(series *rule.Series) {
	if t.Estimated != 0 && series.Timed {
		// Clipped, so that one outage does not pass for the pace.
		pause := time.Duration(series.Last.Time - t.Estimated)
		if t.Pause > 0 {
			pause = min(pause, silentPauses*max(t.Pause, minSilence))
		}
		t.Pause = max(pause, time.Duration(pauseMemory*float64(t.Pause)))
	}
	t.Estimated, t.silent = series.Last.Time, false
}

// Clock finds a silence. It pages nobody, as many sensors sleep: that is the stale rule's job.
func (t *sensorTracker) Clock(series *rule.Series, now time.Time) {
	t.silent = t.Pause > 0 && now.Sub(series.QuietSince) > max(silentPauses*t.Pause, minSilence)
}

// Health implements [rule.HealthReporter].
func (t *sensorTracker) Health() string {
	if t.silent {
		return rule.Warning
	}
	return ""
}

// Advice implements [rule.Adviser].
func (t *sensorTracker) Advice() rule.Advice {
	switch {
	case t.silent:
		words := fmt.Sprintf("nothing has come for over %s, so the machine's health is unknown", span.Words(max(silentPauses*t.Pause, minSilence)))
		return rule.Advice{WarningCode: Sensor, Warning: words}
	case t.Open != nil:
		return rule.Advice{WarningCode: Sensor, Warning: t.Warning}
	}
	return rule.Advice{}
}
