package starter

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/BurntSushi/toml"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/base/span"
	"github.com/ouwatch/ouwatch/stream/file"
)

// UsualSubject returns a subject that suits the data.
func (w *Watch) UsualSubject() string {
	return map[string]string{"returns": "ticks.>", "vibration": "accel.>", "": "readings.>"}[w.preset]
}

// Summary says in a few words what the config does.
func (w *Watch) Summary() string {
	text := fmt.Sprintf("a watch of %s on %s", strings.Join(w.values, ", "), w.Subject)
	if w.preset != "" {
		text += ", with the preset " + w.preset
	}
	return text
}

// writer lays out keys and their comments.
type writer struct{ strings.Builder }

// comment writes users' text with nothing in it that could end the comment.
func (b *writer) comment(text string) {
	b.WriteString(strings.TrimSpace("# "+strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return ' '
	}, text)) + "\n")
}

func (b *writer) key(name string, value any, comment string) {
	line, _ := toml.Marshal(map[string]any{name: value}) // text, lists of it and numbers cannot fail
	setting := strings.TrimSpace(string(line))
	if name != "url" {
		setting = strings.ReplaceAll(setting, "${", "$${") // a name is no variable
	}
	if comment == "" {
		b.WriteString(setting + "\n")
		return
	}
	fmt.Fprintf(b, "%-29s ", setting)
	b.comment(comment)
}

// Config returns the text of the config file.
func (w *Watch) Config() string {
	var b writer
	b.comment("Written by ouwatch init. docs/config.md lists every key, and ouwatch check shows")
	b.comment("what this file comes to.")
	b.comment("")
	for _, command := range w.Commands {
		b.comment("  " + command)
	}
	b.WriteString("\n[nats]\n")
	if w.Server == nil {
		b.key("listen", "127.0.0.1:4222", "a NATS server runs inside ouwatch; set url to use your own")
	}
	for _, setting := range w.Server {
		b.key(setting[0], setting[1], "")
	}
	b.WriteString("\n[http]\n")
	b.key("listen", "127.0.0.1:8750", "the dashboard and /metrics")

	b.WriteString("\n[[watch]]\n")
	b.key("name", cmp.Or(w.preset, "readings"), "")
	b.key("subject", w.Subject, "")
	w.writePreset(&b)
	w.writeFields(&b)
	w.writeStale(&b)
	b.WriteString("\n")
	b.comment("Alerts show on the dashboard. To be paged as well:")
	b.comment("[[notify]]")
	b.comment(`kind = "webhook"            # or "slack", "alertmanager"`)
	b.comment(`url = "${HOOK_URL}"`)
	return b.String()
}

// writeStale adds a rule for a feed that dies, which no other rule would notice.
func (w *Watch) writeStale(b *writer) {
	const (
		shortest    = 5 * time.Minute // outlasts a reconnection or a restart
		longest     = 1000 * 24 * time.Hour
		pauseFactor = 2
	)
	after := max(shortest, pauseFactor*min(w.longestPause, longest))
	text := fmt.Sprintf("%.0fm", math.Ceil(after.Minutes()))
	if after > 2*time.Hour {
		text = fmt.Sprintf("%.0fh", math.Ceil(after.Hours()))
	}
	b.WriteString("\n[[watch.alert]]\n")
	b.key("rule", "stale", "page when a series falls silent")
	b.key("after", text, "it must outlast the usual pauses, such as nights and weekends")
	if expiry := (engine.Config{}).WithDefaults().IdleExpiry; 2*after > expiry {
		b.WriteString("\n[limits]\n")
		b.key("idle_expiry", fmt.Sprintf("%.0fh", math.Ceil(2*after.Hours())), "a silent series is forgotten only after it has been stale")
	}
}

func (w *Watch) writePreset(b *writer) {
	switch {
	case w.preset == "returns":
		b.key("preset", w.preset, "the values look like prices: forecast their risk, and page on shocks")
		if w.bar > time.Minute {
			b.key("bar", span.Short(w.bar), "the rows are this far apart; live ticks will make bars of the same length")
		}
	case w.preset == "vibration":
		why := "learn what healthy looks like, and warn of wear"
		if w.rate > 0 {
			why = fmt.Sprintf("about %s samples a second: %s", strconv.FormatFloat(w.rate, 'f', 0, 64), why)
		}
		b.key("preset", w.preset, why)
		if w.rpm != "" {
			b.key("rpm", w.rpm, "the shaft's speed; add unit and bearing to have faults named")
		}
	case w.wanders:
		b.key("models", []string{"ou"}, `the values wander; for prices, write preset = "returns" instead`)
	default:
		b.key("models", []string{"stable"}, `the tails of the values; for an accelerometer, write preset = "vibration" instead`)
	}
	if w.Server == nil && w.preset == "returns" && !strings.ContainsAny(w.Subject[:1], "*>") {
		b.key("durable", true, "read through JetStream, so that downtime loses nothing")
	}
}

func (w *Watch) writeFields(b *writer) {
	others := ""
	if len(w.others) > 0 {
		others = "also there: " + strings.Join(w.others[:min(len(w.others), 8)], ", ")
	}
	if w.ask != "" {
		b.key("quote", []string{w.values[0], w.ask}, cmp.Or(others, "the series is their midpoint"))
	} else if len(w.values) == 1 {
		b.key("value", w.values[0], others)
	} else {
		b.key("value", w.values, cmp.Or(others, "a series for each"))
	}
	if w.time != "" {
		b.key("time", w.time, "leave it out to use the time of arrival")
	} else if !w.live {
		b.comment("The sample has no times, so each message is timed by its arrival. --rate gives a file times.")
	}
	o := &w.options
	for _, s := range []struct{ name, value, comment string }{
		{"key", w.key, "names the series"},
		{"id", w.id, "tells a new trade from one that is sent again"},
		{"timezone", o.Timezone, ""},
		{"sample_format", o.SampleFormat, ""},
		{"count_type", o.CountType, ""},
	} {
		if s.value != "" {
			b.key(s.name, s.value, s.comment)
		}
	}
	// publish writes a file's times as RFC 3339, which a pattern would refuse.
	if o.TimeFormat != "" && (w.live || !strings.ContainsAny(o.TimeFormat, "%0")) {
		b.key("time_format", o.TimeFormat, "")
	} else if w.guessedUnit {
		b.comment(`time_format = "unix_ms"     # the unit of the times is a guess: say unix, unix_ms, unix_us or unix_ns`)
	}
	if o.Rate > 0 {
		b.key("rate", o.Rate, "samples a second")
	}
	if o.Gain != 0 {
		b.key("gain", o.Gain, "multiplies every value")
	}
}

// Suggest returns the lines of a watch that would read a message, or "".
func Suggest(message []byte) string {
	w, err := FromMessages([][]byte{message}, 0, file.Options{})
	if err != nil {
		return ""
	}
	var b writer
	w.others = nil
	w.writeFields(&b)
	return strings.TrimSpace(b.String())
}
