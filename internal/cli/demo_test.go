package cli

import (
	"fmt"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/stream/payload"
)

// The demo's two minutes go through its own watches, without waiting for the clock.
func TestDemoKeepsToItsScript(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	cfg, err := config.Parse(fmt.Appendf(nil, demoConfig, "127.0.0.1:0", "127.0.0.1:0"))
	must(err)
	onsets := map[string]int{"INDEX": demoShock, "ACME": demoTails, "pump7": demoWear, "TOKEN~GOLD": demoBreak, "~market": demoMarketFall}
	for _, coin := range demoCoins { // none pages for the market's fall, which comes sooner
		onsets[coin] = demoMarketTails
	}
	missing := map[string]bool{
		"INDEX shock warning": true, "ACME tail_shift warning": true, "TOKEN~GOLD range warning": true,
		"pump7 drift warning": true, "pump7 drift critical": true, "pump7 outer race": true,
		"~market shock critical": true, "~market tail_shift warning": true,
	}
	for _, w := range cfg.Watches {
		minute := -demoHistory
		e, err := engine.New(w.Engine(), engine.Sink{Alert: func(a alerts.Alert) {
			t.Logf("%d s: %s %s: %s", minute/demoPace, a.Severity, a.Rule, a.Message)
			switch onset, changes := onsets[a.Series]; {
			case minute < 0: // days of history have their share of false alarms, which page nobody
			case !changes || minute < onset:
				t.Error("nothing had happened")
			default:
				delete(missing, a.Series+" "+a.Rule+" "+a.Severity)
				if strings.Contains(a.Message, "outer race") {
					delete(missing, a.Series+" outer race")
				}
			}
		}})
		must(err)
		decoder, err := payload.NewDecoder(w.Payload())
		must(err)
		namer, err := w.Namer()
		must(err)
		for feeds := newDemoFeeds(); minute < 120*demoPace; minute++ {
			feeds.step(minute, func(subject string, data []byte) {
				if !server.SubjectMatchesFilter(subject, w.Subject) {
					return
				}
				for _, r := range decoder.Decode(nil, data) {
					e.Push(engine.Sample{Series: namer.Name(subject, &r), Time: r.Time, Timed: true, Value: r.Value})
				}
			})
		}
	}
	if len(missing) > 0 {
		t.Errorf("two minutes did not bring %v", missing)
	}
}
