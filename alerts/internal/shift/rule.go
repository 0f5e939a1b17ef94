package shift

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/internal/maths/shape"
	"github.com/ouwatch/ouwatch/rolling"
)

// DefaultFalseAlarmEvery is a shift rule's false_alarm_every when none is set.
const DefaultFalseAlarmEvery = 100_000

// The names of the rules.
const TailShift, ScaleShift, DependenceShift = "tail_shift", "scale_shift", "dependence_shift"

// Variant is another test for a shift rule, which the rule's param chooses.
type Variant struct {
	Param   string
	Compile func(*rule.Table, *rule.Set) error
}

// TailKind describes tail_shift.
func TailKind(other Variant) rule.Kind {
	return withVariant(plainKind(Tail, TailShift, "the tail index has changed"), "stable.alpha", other)
}

// ScaleKind describes scale_shift.
func ScaleKind(other Variant) rule.Kind {
	return withVariant(plainKind(Scale, ScaleShift, "the volatility has changed"), "stable.scale", other)
}

// DependenceKind describes dependence_shift.
func DependenceKind() rule.Kind {
	return plainKind(Dependence, DependenceShift, "the memory of the series has changed")
}

func plainKind(test Kind, name, help string) rule.Kind {
	return rule.Kind{
		Name: name, Help: help, Keys: []string{"false_alarm_every"}, ByDefault: true,
		Examples: []string{"", `false_alarm_every = "70d"`},
		Compile:  func(t *rule.Table, to *rule.Set) error { return compileShift(test, t, to) },
	}
}

// withVariant lets param choose between a kind's own test and another.
func withVariant(k rule.Kind, ownParam string, other Variant) rule.Kind {
	compileOwn := k.Compile
	k.Keys, k.Examples = append(k.Keys, "param"), append(k.Examples, fmt.Sprintf("param = %q", other.Param))
	k.Compile = func(t *rule.Table, to *rule.Set) error {
		switch t.Param() {
		case "", ownParam:
			return compileOwn(t, to)
		case other.Param:
			return other.Compile(t, to)
		}
		return fmt.Errorf("param = %q does not apply to rule = %q: use %s or %s", t.Param(), k.Name, ownParam, other.Param)
	}
	return k
}

func compileShift(test Kind, t *rule.Table, to *rule.Set) (err error) {
	to.Add(new(shifts))
	s := to.Find(Key).(*shifts)
	s.labels[test] = t.Label()
	s.budgets[test], err = t.Budget(DefaultFalseAlarmEvery)
	return err
}

// Key is the key of the one check that serves the three shift rules. They
// share a detector, as each test is given what the other two have explained.
const Key = "shifts"

type shifts struct {
	labels   [Kinds]rule.Label
	budgets  [Kinds]rule.Budget // zero for a rule that is off
	settings sync.Map           // by the samples between false alarms: see settingsFor
}

// settingsFor returns the detector's settings for a series. They are costly, so
// series share them, and a budget in time is rounded up to a half octave of samples.
func (s *shifts) settingsFor(series *rule.Series) *Settings {
	var every [Kinds]float64
	for test, b := range s.budgets {
		if every[test] = series.SamplesIn(b); b.Duration > 0 {
			every[test] = math.Exp2(math.Ceil(2*math.Log2(every[test])) / 2)
		}
	}
	settings, ok := s.settings.Load(every)
	if !ok {
		settings, _ = s.settings.LoadOrStore(every, NewSettings(every))
	}
	return settings.(*Settings)
}

func (s *shifts) Key() string              { return Key }
func (s *shifts) NewTracker() rule.Tracker { return &shiftTracker{check: s} }

func (s *shifts) Rules() (names []string) {
	for _, v := range s.labels {
		if v.Rule != "" {
			names = append(names, v.Rule)
		}
	}
	return names
}

// worthADetector is the number of samples that a series must reach to get one, so
// that a flood of names that are seen once costs little memory.
const worthADetector = 32

type shiftTracker struct {
	rule.Base
	check    *shifts
	fixed    *Settings     // once known, if no budget is in time
	First    []rule.Sample `cbor:"First"` // until there is a detector
	Detector *Detector     `cbor:"Detector"`
}

func (t *shiftTracker) settings(series *rule.Series) *Settings {
	if t.fixed != nil {
		return t.fixed
	}
	settings := t.check.settingsFor(series)
	if !slices.ContainsFunc(t.check.budgets[:], func(b rule.Budget) bool { return b.Duration > 0 }) {
		t.fixed = settings
	}
	return settings
}

// resume keeps the detector whatever false_alarm_every is now, as what it has
// learnt does not depend on that.
func (t *shiftTracker) Resume(series *rule.Series) error {
	if t.Detector == nil {
		return nil
	}
	return t.Detector.Resume(t.settings(series))
}

func (t *shiftTracker) Observe(series *rule.Series, s rule.Sample) {
	if t.Detector == nil {
		t.gather(series, s)
	} else if t.Detector.Add(s.Value, rule.Position{Seq: s.Seq, Time: s.Time}, s.AfterGap) {
		t.closeBlock(series)
	}
}

func (t *shiftTracker) gather(series *rule.Series, s rule.Sample) {
	if t.First = append(t.First, s); len(t.First) < worthADetector {
		return
	}
	t.Detector = new(Detector)
	for _, s := range t.First {
		t.Observe(series, s)
	}
	t.First = nil
}

// closeBlock runs the detectors on a full block.
func (t *shiftTracker) closeBlock(series *rule.Series) {
	var found [Kinds + 1]Change
	for i, c := range t.Detector.Close(found[:0], t.settings(series)) {
		if c.Kind != Tail || c.Up || !Bounded(series, c.Since) {
			series.Raise(shiftAlert(series, t.check.labels[c.Kind], c, i))
		}
	}
}

func shiftAlert(series *rule.Series, v rule.Label, c Change, nth int) rule.Alert {
	a := series.NewAlert(v)
	a.State, a.ID = rule.Event, series.ID(a.Rule, int64(nth))
	a.ChangeSeq, a.ChangeTime = c.Since.Seq, series.TimeOf(c.Since)
	a.Before, a.After = rule.Number(c.Before), rule.Number(c.After)
	choose := func(up, down string) string {
		if c.Up {
			return up
		}
		return down
	}
	a.Direction = choose(rule.Up, rule.Down)
	var what, values string
	switch c.Kind {
	case Tail:
		a.Param, what = "stable.alpha", choose("tails grew lighter", "tails grew heavier")
		values = fmt.Sprintf("tail index %.2f → %.2f", c.Before, c.After)
	case Scale:
		a.Param, what = "stable.scale", choose("volatility rose", "volatility fell")
		values = fmt.Sprintf("scale %.3g → %.3g", c.Before, c.After)
		if c.OfNoise {
			a.Param, values = "noise.scale", "noise "+values
		}
	default:
		a.Param, what = fmt.Sprintf("floc.%d", c.Lag), "memory changed"
		digits := 2
		if math.Abs(c.After-c.Before) < 0.02 {
			digits = 4
		}
		values = fmt.Sprintf("FLOC at lag %d %.*f → %.*f", c.Lag, digits, c.Before, digits, c.After)
	}
	a.Message = fmt.Sprintf("%s: %s at %s, %s", series.Name, what, rule.Onset(a), values)
	return a
}

// Bounded reports whether a series' window, or its samples since a change, are skewed
// and have no heavy tail. Their α is then low, but their tails have not grown heavier.
// It reads no estimate, so that the times of hops change no alert.
func Bounded(series *rule.Series, since Position) bool {
	w := series.Window
	if w == nil {
		return false
	}
	now := w.Range()
	changed := rolling.Range{From: min(max(since.Seq, now.From), now.To), To: now.To}
	return shape.Of(w.Values(now)).Bounded() || shape.Of(w.Values(changed)).Bounded()
}
