package deliver

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"net/url"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/incident"
)

// The kinds of receiver.
const (
	Webhook      = "webhook"
	Slack        = "slack"
	Alertmanager = "alertmanager"
)

const (
	defaultTimeout = 10 * time.Second
	defaultQueue   = 1000
)

// Config has the fields of notify.Config, which documents and checks them.
type Config struct {
	Kind, URL, Name string
	Watches, Rules  []string
	Timeout         time.Duration
	Queue           int
	MinSeverity     string
	Group, Repeat   time.Duration
	Headers         map[string]string
}

// WithDefaults completes the config that has a place, from 0, in a list.
func (c Config) WithDefaults(place int) Config {
	c.Name = cmp.Or(c.Name, fmt.Sprintf("%s-%d", c.Kind, place+1))
	c.Timeout = cmp.Or(c.Timeout, defaultTimeout)
	c.Queue = cmp.Or(c.Queue, defaultQueue)
	return c
}

// Address returns a digest of where alerts go, less any user and password.
func (c Config) Address() string {
	address := c.URL
	if u, err := url.Parse(address); err == nil {
		u.User = nil
		address = u.String()
	}
	digest := sha256.Sum256([]byte(c.Kind + " " + address))
	return fmt.Sprintf("%x", digest[:8])
}

// Wants reports whether an alert is to be delivered.
func (c Config) Wants(a alerts.Alert) bool {
	return !a.Historical &&
		(len(c.Watches) == 0 || slices.Contains(c.Watches, a.Watch)) &&
		(len(c.Rules) == 0 || slices.Contains(c.Rules, a.Rule)) &&
		(c.MinSeverity == "" || incident.Rank(a) >= incident.Rank(alerts.Alert{Severity: c.MinSeverity}))
}
