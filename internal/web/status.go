package web

import (
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"strings"

	"github.com/ouwatch/ouwatch/internal/config"
)

// Status is the answer of /api/v1/status.
type Status struct {
	Ready   bool          `json:"ready"`
	Reason  string        `json:"reason,omitempty"` // why it is not ready
	Uptime  float64       `json:"uptime_seconds"`
	Cluster bool          `json:"cluster"` // other members may hold other series
	Watches []WatchStatus `json:"watches"`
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
}

// Example returns a shell command that sends a watch some data: a simulated
// series if a file's row can look like its messages, and otherwise one message.
func Example(w config.Watch, natsURL string) string {
	tokens := strings.Split(w.Subject, ".")
	for i, token := range tokens {
		if token == "*" || token == ">" {
			tokens[i] = "test"
		}
	}
	subject := shellWord(strings.Join(tokens, "."))
	values := w.Value.List
	if len(values) == 0 {
		values = []string{cmp.Or(w.Value.Field, "value")}
	}
	if w.Format == "influx" {
		line := "test"
		if w.Key != "" {
			line += "," + w.Key + "=test"
		}
		line += " " + strings.Join(values, "=100.5,") + "=100.5"
		return fmt.Sprintf("nats --server %s pub %s %s", shellWord(natsURL), subject, shellWord(line))
	}
	if regexp.MustCompile(`^\w+$`).MatchString(values[0]) && len(values) == 1 && w.Key == "" && cmp.Or(w.Time, "time") == "time" && w.TimeFormat == "" {
		rename := ""
		if values[0] != "value" {
			rename = fmt.Sprintf(" | sed 1s/value/%s/", values[0])
		}
		return fmt.Sprintf("ouwatch simulate stable location=100 scale=0.01 --dt %g%s | ouwatch publish - --subject %s --url %s",
			cmp.Or(w.Bar.Seconds(), 1), rename, subject, shellWord(natsURL))
	}
	return fmt.Sprintf("nats --server %s pub %s %s --count 1000", shellWord(natsURL), subject, shellWord(exampleMessage(w, values)))
}

// exampleMessage returns a template for the nats command, which fills in what is in double braces.
func exampleMessage(w config.Watch, values []string) string {
	message := map[string]any{}
	set := func(path string, value any) {
		at, keys := message, strings.Split(path, ".")
		for _, key := range keys[:len(keys)-1] {
			inner, ok := at[key].(map[string]any)
			if !ok {
				inner = map[string]any{}
				at[key] = inner
			}
			at = inner
		}
		at[keys[len(keys)-1]] = value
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
	text, _ := json.Marshal(message) // strings and maps always encode
	return strings.NewReplacer(`"\u0000value"`, "100.{{Count}} ", `"\u0000time"`, "{{UnixNano}} ").Replace(string(text))
}

func shellWord(s string) string {
	if regexp.MustCompile(`^[\w./:,@-]+$`).MatchString(s) {
		return s
	}
	return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'"
}
