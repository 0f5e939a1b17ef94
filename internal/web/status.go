package web

import (
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/internal/model/registry"
)

// Status is the answer of /api/v1/status.
type Status struct {
	Ready   bool          `json:"ready"`
	Reason  string        `json:"reason,omitempty"` // why it is not ready
	Uptime  float64       `json:"uptime_seconds"`
	Cluster bool          `json:"cluster"` // other members may hold other series
	Watches []WatchStatus `json:"watches"`

	Receivers []ReceiverStatus `json:"receivers"`
	Reload    ReloadStatus     `json:"reload"`
}

// The states of a receiver.
const (
	ReceiverOK      = "ok"
	ReceiverFailing = "failing"
	ReceiverStandby = "standby" // another member of the cluster delivers to it
)

// ReceiverStatus is how the delivery to one [[notify]] is going.
type ReceiverStatus struct {
	Name   string    `json:"name"`
	Kind   string    `json:"kind"`
	State  string    `json:"state"`
	Error  string    `json:"error,omitempty"` // why it is failing
	Since  time.Time `json:"since,omitzero"`  // and since when
	Queued int       `json:"queued"`
	Delay  float64   `json:"delay_seconds"` // the age of the oldest alert that is queued
}

// ReloadStatus is the outcome of the latest attempt to load the config.
type ReloadStatus struct {
	OK     bool      `json:"ok"`
	Error  string    `json:"error,omitempty"`
	Time   time.Time `json:"time"`
	Loaded time.Time `json:"loaded"` // when the config in force was
}

// WatchStatus is the health of a watch's intake. Counters run from the daemon's start.
type WatchStatus struct {
	Name      string            `json:"name"`
	Subject   string            `json:"subject"`
	Ready     bool              `json:"ready"`
	Series    int               `json:"series"`
	Messages  uint64            `json:"messages"`
	Samples   uint64            `json:"samples"`
	Estimates uint64            `json:"estimates"`
	Lag       uint64            `json:"lag_messages"`
	Dropped   map[string]uint64 `json:"dropped"` // by reason
	Example   string            `json:"example"`
	Refusal   *Refusal          `json:"refusal,omitempty"`
	// RefusedSubjects are a few whose every message is dropped, though others may be read.
	RefusedSubjects []*Refusal `json:"refused_subjects,omitempty"`
}

// Example returns a shell command that sends a watch some data: a simulated
// series if a file's rows can look like its messages, and otherwise the nats command.
func Example(w config.Watch, natsURL string) string {
	tokens := strings.Split(w.Subject, ".")
	for i, token := range tokens {
		if token == "*" || token == ">" {
			tokens[i] = "test"
		}
	}
	subject, server := shellWord(strings.Join(tokens, ".")), shellWord(natsURL)
	values := w.Payload().Values
	if len(values) == 0 {
		values = []string{cmp.Or(w.Value.Field, "value")}
	}
	columns := strings.Join(values, ",")
	plain := regexp.MustCompile(`^[a-zA-Z]\w*(,[a-zA-Z]\w*)*$`).MatchString(columns)
	if !plain || w.Format == "influx" || w.Key != "" || w.TimeFormat != "" || cmp.Or(w.Time, "time") != "time" {
		return fmt.Sprintf("nats --server %s pub %s %s --count 1000", server, subject, shellWord(exampleMessage(w, values)))
	}
	simulate := fmt.Sprintf("ouwatch simulate %s --dt %g", demo(), cmp.Or(w.Engine().Bar.Seconds(), 1))
	publish := fmt.Sprintf("ouwatch publish - --subject %s --url %s", subject, server)
	switch {
	case len(values) > 1:
		return fmt.Sprintf("%s | sed '1s/value/%s/; 2,$s/,.*/%s/' | %s --column %[2]s", simulate, columns, strings.Repeat("&", len(values)), publish)
	case columns != "value":
		return fmt.Sprintf("%s | sed 1s/value/%s/ | %s", simulate, columns, publish)
	}
	return simulate + " | " + publish
}

// exampleMessage returns a template for the nats command, which fills in what is in double braces.
func exampleMessage(w config.Watch, values []string) string {
	// The space keeps a template's braces apart from JSON's.
	const value, time = "100.{{Count}} ", "{{UnixNano}} "
	if w.Format == "influx" {
		return "test," + cmp.Or(w.Key, "id") + "=test " + strings.Join(values, "=100.{{Count}},") + "=100.{{Count}}"
	}
	message := map[string]any{}
	set := func(path, text string) {
		at, keys := message, strings.Split(path, ".")
		for _, key := range keys[:len(keys)-1] {
			inner, ok := at[key].(map[string]any)
			if !ok {
				inner = map[string]any{}
				at[key] = inner
			}
			at = inner
		}
		at[keys[len(keys)-1]] = text
	}
	for _, path := range values {
		set(path, "\x00value")
	}
	if w.Time != "" {
		set(w.Time, "\x00time")
	}
	if w.Key != "" {
		set(w.Key, "test")
	}
	data, _ := json.Marshal(message) // strings and maps always encode
	return strings.NewReplacer(`"\u0000value"`, value, `"\u0000time"`, time).Replace(string(data))
}

func shellWord(s string) string {
	if regexp.MustCompile(`^[\w./:,@-]+$`).MatchString(s) {
		return s
	}
	return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'"
}

// demo returns the arguments of a simulation that suits any watch.
func demo() string {
	for _, spec := range registry.All() {
		if spec.Page.Demo != "" {
			return spec.Name + " " + spec.Page.Demo
		}
	}
	return ""
}
