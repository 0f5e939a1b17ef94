package notify

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/incident"
	"github.com/ouwatch/ouwatch/internal/incident/deliver"
)

const (
	maxQueue = 100_000
	// maxGroup is ample for a digest, and far less than alerts are stored for.
	maxGroup = 24 * time.Hour
)

// Config is one [[notify]] table.
type Config struct {
	Kind string `toml:"kind"` // webhook, slack or alertmanager

	// URL is a secret: no part of it reaches a log, a label or an error.
	URL string `toml:"url"`

	// Name stands for the receiver in logs and metrics. The default is its
	// kind and its place in the list, as in "slack-2".
	Name string `toml:"name"`

	// Watches and Rules, if not empty, list the only ones that are delivered.
	Watches []string `toml:"watches"`
	Rules   []string `toml:"rules"`

	Timeout time.Duration `toml:"timeout"` // of one attempt; default 10 s
	Queue   int           `toml:"queue"`   // alerts that may wait in memory; default 1000

	// MinSeverity, if set, is the least that is delivered: info, warning or critical.
	MinSeverity string `toml:"min_severity"`

	// Group, if set, is how long an alert waits for others, to make one message.
	Group time.Duration `toml:"group"`

	// Repeat, if set, is the time between reminders of an incident that is open and
	// not acknowledged.
	Repeat time.Duration `toml:"repeat"`

	// Headers are added to each request. Their values are secrets, as URL is.
	Headers map[string]string `toml:"headers"`
}

// Validate checks a config's receivers, given the names of its watches. An
// error names the receiver by its place in the list.
func Validate(configs []Config, watches []string) error {
	if err := check(configs); err != nil {
		return err
	}
	for i, c := range configs {
		if err := checkFilter("watches", c.Watches, watches); err != nil {
			return fmt.Errorf("notify %d: %w", i+1, err)
		}
	}
	return nil
}

func check(configs []Config) error {
	var names []string
	for i, c := range configs {
		if err := c.check(); err != nil {
			return fmt.Errorf("notify %d: %w", i+1, err)
		}
		name := deliver.Config(c).WithDefaults(i).Name
		if slices.Contains(names, name) {
			return fmt.Errorf("notify %d: name = %q is taken: give each receiver its own", i+1, name)
		}
		names = append(names, name)
	}
	return nil
}

func (c Config) check() error {
	const kinds = "webhook, slack or alertmanager"
	switch u, err := url.Parse(c.URL); {
	case c.Kind == "":
		return errors.New("kind is missing: set it to " + kinds)
	case c.Kind != deliver.Webhook && c.Kind != deliver.Slack && c.Kind != deliver.Alertmanager:
		return fmt.Errorf("kind = %q is unknown: use %s", c.Kind, kinds)
	case c.URL == "":
		return errors.New("url is missing or empty: set it to the receiver's address")
	case err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https":
		return errors.New("url is not a web address (its value is secret): write it as http://host/path or https://host/path")
	case c.Timeout != 0 && c.Timeout < time.Millisecond: // a bare TOML number is read as nanoseconds
		return fmt.Errorf(`timeout = %v is too short: give a duration with its unit, such as "10s"`, c.Timeout)
	case c.Queue < 0 || c.Queue > maxQueue:
		return fmt.Errorf("queue = %d is out of range: use 1 to %d alerts", c.Queue, maxQueue)
	case c.MinSeverity != "" && !slices.Contains(incident.Severities(), c.MinSeverity):
		return fmt.Errorf("min_severity = %q is unknown: use one of %s", c.MinSeverity, strings.Join(incident.Severities(), ", "))
	case c.Group != 0 && (c.Group < time.Millisecond || c.Group > maxGroup):
		return fmt.Errorf(`group = %v is out of range: give a duration of up to a day, with its unit, such as "30s"`, c.Group)
	case c.Repeat != 0 && c.Repeat < time.Second:
		return fmt.Errorf(`repeat = %v is too short: give a duration of a second or more, with its unit, such as "4h"`, c.Repeat)
	}
	return cmp.Or(checkHeaders(c.Headers), checkFilter("rules", c.Rules, alerts.Kinds()))
}

// headerName is a token of RFC 9110, section 5.6.2.
var headerName = regexp.MustCompile("^[\\w!#$%&'*+.^`|~-]+$")

func checkHeaders(headers map[string]string) error {
	for _, name := range slices.Sorted(maps.Keys(headers)) {
		switch lower := strings.ToLower(name); {
		case !headerName.MatchString(name):
			return errors.New(`headers has a name that HTTP does not allow: write it like headers = { Authorization = "Bearer ${TOKEN}" }`)
		case lower == "content-length" || lower == "transfer-encoding":
			return fmt.Errorf("headers sets %s, which follows from the message: remove it", name)
		case strings.ContainsFunc(headers[name], func(r rune) bool { return unicode.IsControl(r) && r != '\t' }):
			return fmt.Errorf("headers gives %s a value with a line break or another control character: remove that", name)
		}
	}
	return nil
}

func checkFilter(key string, list, known []string) error {
	for _, name := range list {
		if !slices.Contains(known, name) {
			return fmt.Errorf("%s lists %q, which is unknown: use any of %s", key, name, strings.Join(known, ", "))
		}
	}
	return nil
}
