package limits

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
)

// Stale is the rule for a series that has gone silent.
const Stale = "stale"

// StaleKind describes the rule.
func StaleKind() rule.Kind {
	return rule.Kind{
		Name: Stale, Help: "a series has gone silent", Keys: []string{"after"},
		Repeats:   true,
		WallClock: true,
		Examples:  []string{`after = "10s"`},
		Compile:   compileStale,
	}
}

func compileStale(t *rule.Table, to *rule.Set) error {
	after, err := t.Duration("after", 0)
	switch {
	case err != nil:
		return err
	case after == 0:
		return errors.New(`rule = "stale" needs the length of the silence: add after = "5m", for example`)
	case after < time.Millisecond: // a bare TOML number is read as nanoseconds
		return fmt.Errorf(`after = %v is too short: give a duration with its unit, such as "30s"`, after)
	case !to.Add(&stale{t.Label(), after}):
		return fmt.Errorf("after = %q appears in two stale rules: keep one", after)
	}
	return nil
}

type stale struct {
	rule.Label
	after time.Duration
}

func (s *stale) Key() string              { return Stale + " after " + s.after.String() }
func (s *stale) NewTracker() rule.Tracker { return &staleTracker{check: s} }

type staleTracker struct {
	rule.Base
	check *stale
	rule.Incident
}

func (t *staleTracker) Clock(series *rule.Series, now time.Time) {
	switch {
	case t.Open != nil && series.Heard:
		series.Resolve(&t.Incident, t.alert(series, now, "%s: data is back after %v of silence"))
	case t.Open != nil || now.Sub(series.QuietSince) >= t.check.after:
		// That a silence goes on is no news. A second rule with a longer after can make it so.
		once := rule.Paging{Key: t.check.Key(), Growth: math.Inf(1), CriticalGrowth: math.Inf(1)}
		a := t.alert(series, now, "%s: no data for %v")
		if series.Frozen {
			a = t.alert(series, now, "%s: data comes, but its time has been frozen for %v: check the sender's clock")
		}
		a.Size = *a.Value / *a.Threshold
		series.Report(&t.Incident, once, a)
	}
}

// alert has wall times, whatever the samples' own times are.
func (t *staleTracker) alert(series *rule.Series, now time.Time, format string) rule.Alert {
	silence := now.Sub(series.HeardAt).Round(time.Millisecond)
	a := series.NewAlert(t.check.Label)
	a.Time, a.Unit = now.UTC(), "s"
	a.ChangeSeq, a.ChangeTime = series.Last.Seq, series.HeardAt
	a.Value, a.Threshold = rule.Number(silence.Seconds()), rule.Number(t.check.after.Seconds())
	if silence > time.Second {
		silence = silence.Round(time.Second)
	}
	a.Message = fmt.Sprintf(format, series.Name, silence)
	return a
}
