package incident

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/base/glob"
	"github.com/ouwatch/ouwatch/internal/base/span"
)

const (
	// longestSilence keeps a slip of the unit from muting a series for good.
	longestSilence = 366 * 24 * time.Hour
	// maxSilences and maxText, in bytes, keep the stored document within one message.
	maxSilences, maxText = 500, 500
	// endedTime is how long a silence is kept after its end, for a daemon that was
	// down then and has yet to deliver what is open.
	endedTime = 30 * 24 * time.Hour
)

// Silence stops the delivery of some series' alerts for a time.
type Silence struct {
	ID      string    `json:"id"`
	Watch   string    `json:"watch"`
	Pattern Pattern   `json:"pattern"`
	Since   time.Time `json:"since"`
	Until   time.Time `json:"until"`
	Reason  string    `json:"reason"`
}

// Pattern is a [glob.Pattern] that is written as its text.
type Pattern struct {
	text string
	glob glob.Pattern
}

func (p Pattern) String() string { return p.text }

// MarshalJSON implements [json.Marshaler].
func (p Pattern) MarshalJSON() ([]byte, error) { return json.Marshal(p.text) }

// UnmarshalJSON implements [json.Unmarshaler].
func (p *Pattern) UnmarshalJSON(data []byte) (err error) {
	if err = json.Unmarshal(data, &p.text); err == nil {
		p.glob, err = glob.Compile(p.text)
	}
	return err
}

// SilenceRequest asks for a silence, with either For or Until.
type SilenceRequest struct {
	Watch   string `json:"watch"`
	Pattern string `json:"pattern"`
	For     string `json:"for,omitempty"`   // a duration, such as "2h"
	Until   string `json:"until,omitempty"` // a time in RFC 3339
	Reason  string `json:"reason,omitempty"`
}

// Silence checks a request, and returns a silence that starts now.
func (r SilenceRequest) Silence(id string) (s Silence, err error) {
	s = Silence{ID: id, Watch: r.Watch, Pattern: Pattern{text: r.Pattern}, Since: time.Now().UTC(), Reason: r.Reason}
	switch {
	case r.Watch == "":
		return s, errors.New("the watch is missing: name the one that has the series")
	case len(r.Pattern) > maxText || len(r.Reason) > maxText:
		return s, fmt.Errorf("the pattern or the reason is too long: each may have %d bytes", maxText)
	case !utf8.ValidString(r.Reason):
		return s, errors.New("the reason is not UTF-8")
	}
	if s.Pattern.glob, err = glob.Compile(r.Pattern); err != nil {
		return s, err
	}
	s.Until, err = r.end(s.Since)
	return s, err
}

func (r SilenceRequest) end(now time.Time) (end time.Time, err error) {
	given := fmt.Sprintf("until %q", r.Until)
	switch {
	case (r.For == "") == (r.Until == ""):
		return end, errors.New(`a silence needs one end: give either for, such as "2h", or until, such as "2030-01-31T09:00:00Z"`)
	case r.For != "":
		var d time.Duration
		d, err = span.Parse(r.For)
		given, end = fmt.Sprintf("for %q", r.For), now.Add(d)
	default:
		if end, err = time.Parse(time.RFC3339, r.Until); err != nil {
			err = errors.New(`it must be a time with its zone, such as "2030-01-31T09:00:00Z"`)
		}
	}
	switch {
	case err != nil:
		return end, fmt.Errorf("%s: %w", given, err)
	case !end.After(now):
		return end, fmt.Errorf("%s: the silence would be over already", given)
	case end.Sub(now) > longestSilence:
		return end, fmt.Errorf("%s: a silence may last a year at most", given)
	}
	return end.UTC(), nil
}

// ErrTooManySilences and ErrNoSilence say why a change is refused.
var (
	ErrTooManySilences = fmt.Errorf("there are %d silences already: end some, or use a wider pattern", maxSilences)
	ErrNoSilence       = errors.New("there is no such silence in force")
)

// AddSilence returns the silence with the id of s, which another member may have added.
func (d *Decisions) AddSilence(s Silence) (Silence, error) {
	if i := slices.IndexFunc(d.Silences, func(other Silence) bool { return other.ID == s.ID }); i >= 0 {
		return d.Silences[i], nil
	}
	if len(d.Silences) >= maxSilences {
		return s, ErrTooManySilences
	}
	d.Silences = append(d.Silences, s)
	return s, nil
}

// EndSilence ends one now, and returns it.
func (d *Decisions) EndSilence(id string) (Silence, error) {
	now := time.Now().UTC()
	i := slices.IndexFunc(d.Silences, func(s Silence) bool { return s.ID == id && s.Until.After(now) })
	if i < 0 {
		return Silence{}, ErrNoSilence
	}
	d.Silences[i].Until = now
	return d.Silences[i], nil
}

// forgetSilences drops those that ended long ago, and sooner if there is no room.
func (d *Decisions) forgetSilences(now time.Time) {
	spare := len(d.Silences) - maxSilences + 1
	d.Silences = slices.DeleteFunc(d.Silences, func(s Silence) bool {
		drop := now.Sub(s.Until) > endedTime || spare > 0 && s.Until.Before(now)
		if drop {
			spare--
		}
		return drop
	})
}

// InForce returns the silences of the daemon's watches that have not ended.
func (s *Store) InForce() []Silence {
	list := []Silence{}
	for _, silence := range s.decisions.Load().Silences {
		if silence.Until.After(time.Now()) && s.HasWatch(silence.Watch) {
			list = append(list, silence)
		}
	}
	return list
}

// Covers reports whether a silence is for a series. A sensor's name stands for its axes.
func (s *Store) Covers(silence Silence, watch, series string) bool {
	p := silence.Pattern.glob
	return silence.Watch == watch && (p.Match(series) || p.Match(s.CauseOf(alerts.Alert{Watch: watch, Series: series}).Sensor))
}

// Silences reports whether an alert is not to be delivered now.
//
// The end of an incident is held back only if the whole of it was. Otherwise it
// would stay open for ever at a receiver that has heard of it.
func (s *Store) Silences(a alerts.Alert) bool {
	now := time.Now()
	inForce := func(silence Silence) bool { return silence.Until.After(now) && s.Covers(silence, a.Watch, a.Series) }
	silences := s.decisions.Load().Silences
	if muted := slices.ContainsFunc(silences, inForce); !muted || !Ends(a) {
		return muted
	}
	in, known := s.Get(IDOf(a))
	for t := in.Opened; known && !t.After(now); {
		i := slices.IndexFunc(silences, func(silence Silence) bool {
			return !silence.Since.After(t) && silence.Until.After(t) && s.Covers(silence, a.Watch, a.Series)
		})
		if known = i >= 0; known {
			t = silences[i].Until
		}
	}
	return known
}
