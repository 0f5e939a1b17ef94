//go:build unix

package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/ouwatch/ouwatch/internal/daemon/control"
	"github.com/ouwatch/ouwatch/internal/store"
)

// historyFile writes a price a minute as history.csv, in the folder of a daemon's config.
func (d *Daemon) historyFile(prices []string) string {
	text := "time,close\n"
	for i, price := range prices {
		text += fmt.Sprintf("%s,%s\n", minute(i).Format(time.RFC3339), price)
	}
	path := filepath.Join(filepath.Dir(d.Config), "history.csv")
	Check(d.tb, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// listedAlerts returns the dashboard's alerts.
func (d *Daemon) listedAlerts() []Message {
	var list struct{ Alerts []Message }
	_, body := d.Get("/api/v1/alerts")
	Check(d.tb, json.Unmarshal([]byte(body), &list))
	return list.Alerts
}

// story tells alerts in short, as in "past firing, firing, resolved".
func story(alerts []Message) string {
	var states []string
	for _, a := range alerts {
		if a.Historical {
			a.State = "past " + a.State
		}
		states = append(states, a.State)
	}
	return strings.Join(states, ", ")
}

// The three commands are those in the comments of each exchange's config.
func TestFromHistoryAndASocketToALiveForecast(t *testing.T) {
	t.Parallel()
	const bars, crash = 504, 300
	prices := Prices(bars + 1)
	for i := crash; i < len(prices); i++ {
		prices[i] = fmt.Sprintf("%.6f", 0.8*must(strconv.ParseFloat(prices[i], 64)))
	}
	for _, x := range exchanges {
		t.Run(x.name, func(t *testing.T) {
			// The trade comes a minute after the last row, so it is a bar and keeps its own time.
			config, publish := x.shipped(t, x.serve(t, x.trades(bars, prices[bars:])))
			hook := NewHook(t).Start()
			d := NewDaemon(t, config+hook.Table()).Start()
			out := Record(t, Connect(t, d.NATS))
			history := strings.Fields(regexp.MustCompile(`publish history\.csv .*`).FindString(config))
			history[1], history[slices.Index(history, "--config")+1] = d.historyFile(prices[:bars]), d.Config
			Run(t, append(history, "--url", d.NATS)...)
			Start(t, Command(t, append(publish, "--url", d.NATS)...))

			var forecast struct {
				Series string
				Time   time.Time
				Models map[string]struct {
					Status string
					Params map[string]struct{ Value float64 }
				}
			}
			d.Until("the first new bar has an estimate", func() bool {
				return slices.ContainsFunc(out.Of("estimate"), func(m Message) bool {
					return m.Seq == bars && json.Unmarshal([]byte(m.JSON), &forecast) == nil
				})
			})
			risk := forecast.Models["risk"]
			if forecast.Series != x.symbol || !forecast.Time.Equal(minute(bars)) || risk.Status != "ok" || risk.Params["var99"].Value <= 0 {
				t.Errorf("the forecast is %+v", forecast)
			}
			if listed := d.listedAlerts(); !slices.ContainsFunc(listed, func(a Message) bool { return a.Rule == "shock" && a.Seq == crash && a.Historical }) {
				t.Errorf("the dashboard lacks the crash: %+v", listed)
			}
			counted := d.Metric("ouwatch_alerts_total") + d.Metric("ouwatch_dropped_total")
			if d.Stop(); len(hook.Got()) > 0 || counted > 0 {
				t.Errorf("%v alerts and drops are counted, and the receiver got %v", counted, hook.Got())
			}
		})
	}
}

// levelWatch has an incident while the RMS of the last 50 values is above 2.
const levelWatch = `
[[watch]]
name = "w"
subject = "ticks.>"
time = "time"
window = 50
min_samples = 50
hop = 50
models = ["level"]
alert = [
  {rule = "threshold", param = "level.rms", above = 2},
  {rule = "tail_shift", enabled = false},
  {rule = "scale_shift", enabled = false},
  {rule = "dependence_shift", enabled = false},
]
`

// swings returns 200 values for each amplitude.
func swings(amplitudes ...float64) (values []string) {
	for _, amplitude := range amplitudes {
		for i := range 200 {
			values = append(values, fmt.Sprint(amplitude*float64(i*i%97-48)/28))
		}
	}
	return values
}

// liveTicks returns the values from an index on, at the times that follow a history file's.
func liveTicks(values []string, from int) (ticks []Tick) {
	for i := from; i < len(values); i++ {
		ticks = append(ticks, Tick{"ticks.s", fmt.Sprintf(`{"time":%d,"value":%s}`, minute(i).Unix(), values[i])})
	}
	return ticks
}

func (r *Recorder) waitSeq(seq int) {
	r.tb.Helper()
	Eventually(r.tb, fmt.Sprint("estimate ", seq, " has come"), func() bool {
		return slices.ContainsFunc(r.Of("estimate"), func(m Message) bool { return m.Seq == int64(seq) })
	})
}

func TestIncidentThatOutlastsHistoryIsDeliveredOnce(t *testing.T) {
	t.Parallel()
	const past = 800
	values := swings(1, 5, 1, 5, 5, 1)
	for name, durable := range map[string]string{"durable": "durable = true", "core": ""} {
		t.Run(name, func(t *testing.T) {
			hook := NewHook(t).Start()
			d := NewDaemonOn(t, NewNATS(t, JetStream).Start().URL, levelWatch+durable+hook.Table()).Start()
			conn := Connect(t, d.NATS)
			out := Record(t, conn)
			Run(t, "publish", d.historyFile(values[:past]), "--subject", "ticks.s", "--history", "--url", d.NATS)
			out.waitSeq(past)
			if d.Stop(); len(hook.Got()) > 0 {
				t.Fatalf("history paged: %v", hook.Got())
			}

			d.Start()
			Publish(t, conn, liveTicks(values, past)...)
			out.waitSeq(len(values))
			d.Stop()
			stored, pages := StoredAlerts(t, conn), hook.Got()
			if story(stored) != "past firing, past resolved, past firing, firing, resolved" || story(pages) != "firing, resolved" {
				t.Fatalf("the stream has %s, and the receiver %s", story(stored), story(pages))
			}
			if durable == "" {
				return
			}

			// Without its checkpoint, the watch reads history and live data again.
			Check(t, must(must(jetstream.New(conn)).KeyValue(t.Context(), store.PointerBucket)).Purge(t.Context(), "w"))
			again := Record(t, conn)
			first := out.Of("estimate")
			d.Start()
			again.waitSeq(len(values))
			d.Stop()
			again.Settle()
			Same(t, "estimates of the replay", again.Of("estimate"), first)
			Same(t, "alerts of the replay", again.Of("alert"), stored)
			if len(hook.Got()) != len(pages) {
				t.Errorf("the replay paged: %s", story(hook.Got()))
			}
		})
	}
}

func TestHistoryAfterLiveDataIsRefused(t *testing.T) {
	t.Parallel()
	values := swings(1, 1)
	ticks := liveTicks(values, 0)
	d := NewDaemon(t, levelWatch+"durable = true").Start()
	conn := Connect(t, d.NATS)
	out := Record(t, conn)
	Publish(t, conn, ticks[:200]...)
	out.waitSeq(200)

	file := d.historyFile(swings(9, 9, 9))
	refused(t, Start(t, Command(t, "publish", file, "--subject", "ticks.s", "--history", "--url", d.NATS)), 1,
		`the series "s" of the watch "w" has had live data, and history must come before`)
	// A publisher that does not ask first.
	for _, tick := range liveTicks(swings(9, 9), 200) {
		Check(t, conn.PublishMsg(&nats.Msg{Subject: tick.Subject, Data: []byte(tick.Data), Header: control.HistoryHeader()}))
	}
	Publish(t, conn, ticks[200:]...)
	out.waitSeq(400)
	d.WaitMetric(200, "ouwatch_dropped_total", `reason="history_after_live"`)
	d.WaitLog("history must come before live data")
	d.WaitMetric(400, "ouwatch_samples_total")
	if alerts := out.Of("alert"); len(alerts) > 0 {
		t.Errorf("the refused history raised %s", story(alerts))
	}

	// Another series of the watch may still have its history.
	Run(t, "publish", file, "--subject", "ticks.other", "--history", "--url", d.NATS)
	d.WaitMetric(1000, "ouwatch_samples_total")
}
