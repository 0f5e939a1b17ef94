package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/payload"
)

// Watch is one [[watch]] table. The keys that steer its engines are in settings.go.
type Watch struct {
	Name    string `toml:"name"`
	Subject string `toml:"subject"`
	Preset  string `toml:"preset"`

	Value      Value    `toml:"value"`
	Quote      []string `toml:"quote"`
	Time       string   `toml:"time"`
	Key        string   `toml:"key"`
	ID         string   `toml:"id"`
	Rate       Rate     `toml:"rate"`
	Magnitude  bool     `toml:"magnitude"`
	Format     string   `toml:"format"`
	Timezone   string   `toml:"timezone"`
	TimeFormat string   `toml:"time_format"`

	SampleFormat string   `toml:"sample_format"`
	CountType    string   `toml:"count_type"`
	Gain         *float64 `toml:"gain"`

	Alerts []alerts.Rule `toml:"alert"`

	Durable        bool          `toml:"durable"`
	Stream         string        `toml:"stream"`
	Retention      time.Duration `toml:"retention"`
	RetentionBytes Bytes         `toml:"retention_bytes"`

	Limits Limits // the file's [limits]
	Series []SeriesTable

	settings engine.Config  // what the keys of [Settings] come to
	own      map[string]any // the table as it was written, without its preset
}

// takeKeys applies the watch's preset and its settings, and returns its other keys.
func (w *Watch) takeKeys(table map[string]any) (rest map[string]any, taken []string, err error) {
	w.own = table
	if rest, err = withPreset(table); err != nil {
		return nil, nil, err
	}
	rest = maps.Clone(rest)
	for _, s := range Settings() {
		if value, set := rest[s.Key]; set {
			if err := decodeKey(s.Key, value, func(expanded any) error { return s.apply(&w.settings, expanded) }); err != nil {
				return nil, nil, err
			}
		}
		delete(rest, s.Key)
		taken = append(taken, s.Key)
	}
	delete(rest, "series")
	return rest, append(taken, "series"), nil
}

func (w *Watch) setDefaults() { w.Retention, w.RetentionBytes = 7*24*time.Hour, 1<<30 }

// Engine returns the config of the watch's engines.
func (w Watch) Engine() engine.Config {
	zone, _ := w.Payload().Zone() // the decoder and the file reader refuse a bad one
	c := w.settings
	c.Name, c.Zone, c.Rate, c.Alerts = w.Name, zone, float64(w.Rate.PerSecond), w.Alerts
	c.MaxSeries, c.MaxNameLength = int(w.Limits.MaxSeries), int(w.Limits.MaxNameLength)
	c.MaxWindow, c.IdleExpiry = int(w.Limits.MaxWindow), w.Limits.IdleExpiry
	c.Series = w.seriesConfigs()
	return c
}

// Payload returns the config of the watch's decoders.
func (w Watch) Payload() payload.Config {
	return payload.Config{
		Value: w.Value.Field, Values: slices.Concat(w.Value.List, w.Quote), Quote: w.Quote != nil, Time: w.Time, Key: w.Key, ID: w.ID, Companion: w.companion(),
		SampleFormat: w.SampleFormat, CountType: w.CountType, Gain: *cmp.Or(w.Gain, new(1.0)),
		Rate: float64(w.Rate.PerSecond), RateField: w.Rate.Field, Magnitude: w.Magnitude,
		Format: w.Format, Timezone: w.Timezone, TimeFormat: w.TimeFormat,
		MaxBytes: int(w.Limits.MaxPayload), MaxDepth: int(w.Limits.MaxDepth),
	}
}

// Namer returns a new namer of the watch's series.
func (w Watch) Namer() (*stream.Namer, error) {
	return stream.NewNamer(w.Subject, int(w.Limits.MaxNameLength))
}

// Broad reports whether the subject starts with a wildcard, and so also matches
// ouwatch's own output and NATS' internal subjects.
func (w Watch) Broad() bool {
	first, _, _ := strings.Cut(w.Subject, ".")
	return first == "*" || first == ">"
}

func (w Watch) check() error {
	switch {
	case w.Name == "":
		return errors.New(`name is missing: add one, such as name = "returns"`)
	case !regexp.MustCompile(`^[\w-]{1,64}$`).MatchString(w.Name):
		return fmt.Errorf("name = %q becomes part of subjects and stream names: use up to 64 of a-z, A-Z, 0-9, - and _", w.Name)
	case w.checkGain() != nil:
		return w.checkGain()
	case w.Quote != nil && w.Sets("value"):
		return errors.New("value and quote are both set: keep one")
	case w.Subject == "":
		return errors.New(`subject is missing: add one, such as subject = "ticks.>"`)
	}
	if _, err := w.Namer(); err != nil {
		return err
	}
	if _, err := payload.NewDecoder(w.Payload()); err != nil {
		return err
	}
	if err := w.checkSource(); err != nil {
		return err
	}
	if err := w.Engine().Validate(); err != nil {
		return err
	}
	expiry := w.Engine().WithDefaults().IdleExpiry
	for i, s := range w.Series {
		if err := s.Watch.checkSilences(expiry); err != nil {
			return fmt.Errorf("series %d: %w", i+1, err)
		}
	}
	return w.checkSilences(expiry)
}

func (w Watch) checkGain() error {
	if w.Gain != nil && *w.Gain == 0 {
		return errors.New("gain = 0 would make every value 0: give the unit's worth of one count, or leave it out")
	}
	return nil
}

func (w Watch) checkSilences(expiry time.Duration) error {
	for i, rule := range w.Alerts {
		if rule.After >= expiry && (rule.Enabled == nil || *rule.Enabled) {
			return fmt.Errorf("alert %d: after = %q would never fire, as limits.idle_expiry = %q forgets a silent series first: "+
				"shorten after, or raise limits.idle_expiry", i+1, Extent{Duration: rule.After}, Extent{Duration: expiry})
		}
	}
	return nil
}

func (w Watch) checkSource() error {
	hears := func(prefix string) bool { return !w.Broad() && server.SubjectsCollide(w.Subject, prefix+w.Name+".>") }
	switch {
	case hears(EstimateSubjects) || hears(AlertSubjects):
		return fmt.Errorf("subject = %q takes in this watch's own output: narrow it", w.Subject)
	case w.Stream != "" && !w.Durable:
		return fmt.Errorf("stream = %q is read only by a durable watch: add durable = true", w.Stream)
	case strings.ContainsAny(w.Stream, ">*. /\\\t\r\n"):
		return fmt.Errorf("stream = %q is not the name of a stream, which has no spaces, dots, slashes or wildcards", w.Stream)
	case w.Durable && w.Stream == "" && w.Broad():
		return fmt.Errorf(`subject = %q would store NATS' own traffic too: start a durable watch's subject with a word, as in "ticks.>"`, w.Subject)
	case w.Retention < time.Second:
		return fmt.Errorf("retention = %q is too short: make it longer than any outage, or leave it out", w.Retention)
	}
	return nil
}

func isShock(r alerts.Rule) bool { return r.Rule == alerts.Shock && (r.Enabled == nil || *r.Enabled) }

// doubts returns what is allowed, but probably not meant.
func (w Watch) doubts(clustered bool) (doubts []string) {
	literal := true
	for token := range strings.SplitSeq(w.Subject, ".") {
		literal = literal && token != "*" && token != ">"
		if len(token) > 1 && strings.ContainsAny(token, "*>") || token == "+" || strings.HasSuffix(token, "#") || strings.HasSuffix(token, "/+") {
			doubts = append(doubts, fmt.Sprintf(`%q matches only itself: a wildcard is a whole token between dots, "*" for one and ">" for the rest`, token))
		}
	}
	if n := w.Engine().Window.Samples; 0 < n && n < 50 {
		doubts = append(doubts, fmt.Sprintf(`window = %d counts samples, which are too few for a fit: raise it, or write a duration such as "%dm"`, n, n))
	}
	for i, s := range w.Series {
		if _, first := w.Engine().For(s.Match); first >= 0 && first < i && (!strings.Contains(s.Match, "*") || !strings.Contains(w.Series[first].Match, "?")) {
			doubts = append(doubts, fmt.Sprintf("series %d, match = %q, never applies, as series %d matches first: move it up", i+1, s.Match, first+1))
		}
	}
	if w.settings.MaxGap > 0 && slices.ContainsFunc(w.Alerts, isShock) {
		doubts = append(doubts, "max_gap drops the return across a night or a halt, so shock cannot page for it: remove max_gap")
	}
	switch {
	case !clustered:
	case len(w.Engine().Derived()) > 0:
		doubts = append(doubts, "it has pairs, a market or books, whose legs must meet, so one member runs all of it")
	case !w.Durable:
		doubts = append(doubts, "it is not durable, so one member runs all of it, and a takeover loses messages")
	case literal:
		doubts = append(doubts, "partitions go by subject and it has only one, so one member runs all of it")
	case w.Key != "":
		doubts = append(doubts, fmt.Sprintf("partitions go by subject, so each value of key = %q must keep to one subject", w.Key))
	}
	return doubts
}

// companion returns the field that the watch's keys name, or those of any of its series.
func (w Watch) companion() string {
	field := w.settings.Companion()
	for _, table := range w.Series {
		field = cmp.Or(field, table.Watch.companion())
	}
	return field
}
