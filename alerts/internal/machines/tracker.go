package machines

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/internal/maths"
)

// A look is an estimate of which freshShare is new since the last look. The rule
// counts in looks, so that it is no more nervous at a short hop.
const freshShare = 0.25

type driftTracker struct {
	rule.Base
	check *drift
	rule.Incident

	Baselines []*baseline `cbor:"Baselines"` // one for each state
	Current   int         `cbor:"Current"`
	Recent    []look      `cbor:"Recent"`    // oldest first
	Looked    int64       `cbor:"Looked"`    // the seq of the last look
	Estimates float64     `cbor:"Estimates"` // since then
	Running   running     `cbor:"Running"`

	Spell  spell  `cbor:"Spell,omitzero"`
	Healed int    `cbor:"Healed"`          // lasting incidents that have resolved by themselves
	Cause  string `cbor:"Cause,omitempty"` // of the open incident
	Notes  int64  `cbor:"Notes,omitempty"` // how many new baselines it has told of
}

// machineOf returns the tracker that watches a series as a machine, or nil.
func machineOf(series *rule.Series) *driftTracker {
	for _, tracker := range series.Trackers {
		if t, ok := tracker.(*driftTracker); ok && t.check.knowsMachines() {
			return t
		}
	}
	return nil
}

// justSeen returns the look at the series' latest sample, if the machine ran for it.
func (t *driftTracker) justSeen(series *rule.Series) *look {
	if t == nil || len(t.Recent) == 0 || t.Recent[len(t.Recent)-1].At.Seq != series.Last.Seq {
		return nil
	}
	return &t.Recent[len(t.Recent)-1]
}

func (t *driftTracker) Estimate(series *rule.Series, lookup rule.Lookup) {
	window, _, _ := lookup(rule.WindowLength)
	fresh := float64(series.Last.Seq - t.Looked)
	if t.Estimates++; fresh < freshShare*window {
		return
	}
	l, estimates, previous := t.check.look(series.Last, lookup), t.Estimates, t.Looked
	t.Looked, t.Estimates = series.Last.Seq, 0
	t.noteSpeed(&l, previous)

	var at state
	told, stopped := t.check.isTold(&l, lookup)
	if len(t.Baselines) > 0 {
		at = t.stateOf(&l)
		l.Misread = t.misreadingOf(series, &l, at, told && !stopped)
	}
	if !told {
		stopped = l.Misread == "" && t.seemsStopped(&l, lookup, isSuspect(series))
	}
	if !t.runsThroughout(&l, stopped, window) {
		return
	}
	if len(t.Baselines) == 0 {
		t.Baselines = []*baseline{{Level: l.Level}}
		at = t.stateOf(&l)
	}
	t.check.measure(&l, at.reference, at.speed)
	t.Recent = append(slices.Delete(t.Recent, 0, max(len(t.Recent)+1-recentLooks, 0)), l)
	if t.Running.Risen++; l.Level <= standstillRatio*at.reference.Level {
		t.Running.Risen = 0
	}
	if b := t.teaches(series, &l, at); b != nil {
		b.learn(t.check, b.inTune(l), estimates, min(fresh/window, 1), series.Timed)
	}
	t.judge(series, at, told)
}

// noteSpeed passes over the windows that span a step in a known speed.
func (t *driftTracker) noteSpeed(l *look, previous int64) {
	if n := len(t.Recent); n > 0 && t.Running.Since < t.Recent[n-1].At.Seq {
		const step = 1.2 // more than a drive ramps between looks
		if ratio := l.Shaft / t.Recent[n-1].Shaft; ratio > step || ratio < 1/step {
			t.Running.Since = max(previous, t.Recent[n-1].At.Seq)
		}
	}
}

// runsThroughout reports whether the machine ran, in one state, for all of a look's window.
func (t *driftTracker) runsThroughout(l *look, stopped bool, window float64) bool {
	r := &t.Running
	if stopped {
		r.Stopped = true
		t.interrupt()
		return false
	}
	if r.Stopped {
		r.Stopped, r.Since = false, l.At.Seq
	}
	return float64(l.At.Seq-r.Since) >= window
}

// teaches moves to the look's baseline, which it adds if a new state has earned one, and
// returns it if the look is healthy enough to be learnt from.
func (t *driftTracker) teaches(series *rule.Series, l *look, at state) *baseline {
	healthy := l.worst() < 1 && l.Misread == "" && t.Open == nil
	if at.own >= 0 || !healthy {
		t.Running.Strays = 0
	}
	switch {
	case at.own >= 0:
		t.Current = at.own
	case !healthy || !t.settlesIn(at):
		return nil
	case isSuspect(series) && sameSpeed(at.speed):
		return nil // a repair, after which all is learnt again
	case sameSpeed(at.speed) && at.reference.young():
		*at.reference = baseline{Level: l.Level} // it began in a disturbance
		t.Current = slices.Index(t.Baselines, at.reference)
	case len(t.Baselines) < maxBaselines:
		t.Current, t.Baselines = len(t.Baselines), append(t.Baselines, &baseline{Level: l.Level})
		t.note(series, t.check.describeState(l, at))
	default:
		return nil // the nearest baseline goes on serving
	}
	if !healthy {
		return nil
	}
	return t.Baselines[t.Current]
}

// start takes a baseline as the standstill, and begins to learn the machine.
func (t *driftTracker) start(series *rule.Series, standstill *baseline, l *look) {
	t.note(series, fmt.Sprintf("seems to have started (RMS %s), and what it had learnt was its standstill", t.check.change(standstill.Level, l.Level)))
	t.forget(series)
	t.Running.Standstill = standstill.Level
}

// forget drops the baselines, and the window, which holds samples of the old state.
func (t *driftTracker) forget(series *rule.Series) {
	*t = driftTracker{
		check: t.check, Incident: rule.Incident{Incidents: t.Incidents}, Notes: t.Notes,
		Looked: series.Last.Seq, Running: running{Since: series.Last.Seq},
	}
}

// Relearn implements [rule.Learner].
func (t *driftTracker) Relearn(series *rule.Series) {
	if t.Open != nil {
		series.Resolve(&t.Incident, closing(series, &t.Incident, "is learning its baseline again, on request"))
	}
	t.forget(series)
}

// Health implements [rule.HealthReporter]. The monitor adds the open incidents.
func (t *driftTracker) Health() string {
	switch {
	case t.Running.Stopped:
		return rule.Stopped
	case !t.learnt():
		return rule.Learning
	}
	return rule.Healthy
}

func (t *driftTracker) learnt() bool { return len(t.Baselines) > 0 && t.Baselines[t.Current].frozen() }

// Advice implements [rule.Adviser].
func (t *driftTracker) Advice() rule.Advice {
	if t.Open == nil {
		return rule.Advice{}
	}
	return rule.Advice{Fault: t.Cause}
}

// Baseline implements [rule.Baseliner], in the present state.
func (t *driftTracker) Baseline(param string) (centre, low, high float64, ok bool) {
	i := t.check.index(param)
	if i < 0 || !t.learnt() {
		return 0, 0, 0, false
	}
	b := t.Baselines[t.Current]
	s, healthy := &t.check.signs[i], t.check.rangeOf(b, i)
	low, high = math.NaN(), math.NaN()
	if margin, _ := s.margins(b, healthy, false); s.worse <= 0 {
		low = s.plain(healthy.Centre - margin)
	}
	if margin, _ := s.margins(b, healthy, true); s.worse >= 0 {
		high = s.plain(healthy.Centre + margin)
	}
	return s.plain(healthy.Centre), low, high, maths.Finite(healthy.Centre)
}

// Resume makes room for the signs that an earlier release did not watch.
func (t *driftTracker) Resume(*rule.Series) error {
	signs, damaged := len(t.check.signs), t.Current < 0 || t.Current >= max(len(t.Baselines), 1)
	for i := range t.Recent {
		l := &t.Recent[i]
		l.pad(signs)
		damaged = damaged || max(len(l.Values), len(l.Excess), len(l.Gross)) > signs
	}
	for _, b := range t.Baselines {
		damaged = damaged || b == nil || !b.resume(signs)
	}
	if damaged {
		return errors.New("a baseline does not suit its rule")
	}
	if t.Open != nil && t.Spell.Looks == 0 { // an earlier release opened it, and kept no spell
		t.Spell = spell{stretch: stretch{Looks: healLooks}, Latched: t.Open.Severity == rule.Critical, Lasting: true}
	}
	return nil
}

func (b *baseline) resume(signs int) (sound bool) {
	if b.Tone > 0 {
		b.Tones, b.Tone = []tone{{Hz: b.Tone}}, 0
	}
	if b.frozen() {
		b.Ranges = padded(b.Ranges, signs, healthyRange{Centre: math.NaN()})
	}
	for i := range b.Looks {
		l := &b.Looks[i]
		if l.Values, l.Errors = padded(l.Values, signs, math.NaN()), padded(l.Errors, signs, 0); len(l.Values) > signs {
			return false
		}
	}
	return !b.judges() || len(b.ranges()) == signs
}
