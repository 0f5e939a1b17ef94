//go:build unix

package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

const returnsWatch = `
[[watch]]
name = "returns"
subject = "ticks.>"
time = "time"
preset = "returns"
durable = true
`

const spreadWatch = `
[[watch]]
name = "spread"
subject = "ticks.>"
time = "time"
preset = "spread"
pairs = [["BTCUSD", "BTCUSDC"]]
durable = true
`

const oftenSaved = "state.checkpoint_interval = '100ms'\n"

// depeg returns Bitcoin's price in dollars and in USDC, by the minute, for the
// two days up to the morning when USDC left its peg.
func depeg(t *testing.T) (ticks []Tick) {
	const file = "market/btc_three_quotes_1m_2023-03.csv"
	times, symbols, prices := testenv.Text(t, file, "time"), testenv.Text(t, file, "symbol"), testenv.Text(t, file, "price")
	for i, at := range times {
		if "2023-03-09T08" <= at && at < "2023-03-11T08" && symbols[i] != "BTCUSDT" {
			ticks = append(ticks, Tick{"ticks." + symbols[i], fmt.Sprintf(`{"time":%q,"value":%s}`, at, prices[i])})
		}
	}
	return ticks
}

// outputOf returns what one watch makes of ticks in one run. It must page for the rule, if one is given.
func outputOf(t *testing.T, watch string, ticks []Tick, rule string) (estimates, alerts []Message) {
	d := NewDaemonOn(t, NewNATS(t, JetStream).Start().URL, strings.Replace(watch, "durable = true", "", 1)).Start()
	conn := Connect(t, d.NATS)
	out := Record(t, conn)
	Publish(t, conn, ticks...)
	d.Stop()
	out.Settle()
	if alerts = StoredAlerts(t, conn); rule != "" && !slices.ContainsFunc(alerts, func(a Message) bool { return a.Rule == rule }) {
		t.Fatalf("%s did not page", rule)
	}
	return out.Of("estimate"), alerts
}

// sameOutput waits for an undisturbed run's output, and checks that no other came.
func (d *Daemon) sameOutput(out *Recorder, estimates, alerts []Message) {
	d.tb.Helper()
	d.Until("every series has ended", func() bool { return ended(out.Of("estimate"), estimates) })
	d.Until("nothing is waiting", func() bool { return d.Metric("ouwatch_lag_messages") == 0 })
	d.Stop()
	out.Settle()
	Same(d.tb, "estimates", out.Of("estimate"), estimates)
	Same(d.tb, "stored alerts", StoredAlerts(d.tb, out.conn), alerts)
}

// sameThroughKills checks that a durable watch that is killed again and again gives the same output.
func sameThroughKills(t *testing.T, watch string, ticks []Tick, rule string) {
	estimates, alerts := outputOf(t, watch, ticks, rule)
	d := NewDaemonOn(t, NewNATS(t, JetStream).Start().URL, oftenSaved+watch).Start()
	conn := Connect(t, d.NATS)
	out := Record(t, conn)
	if restores := killRepeatedly(t, d, ticks); restores == 0 {
		t.Error("no run started from a checkpoint")
	}
	Store(t, conn, ticks, 20*len(ticks)/21, len(ticks))
	d.sameOutput(out, estimates, alerts)
}

func TestPresetsThroughKillNine(t *testing.T) {
	t.Parallel()
	ticks := depeg(t)
	for rule, watch := range map[string]string{"shock": returnsWatch, "range": spreadWatch} {
		t.Run(rule, func(t *testing.T) {
			sameThroughKills(t, watch, ticks, rule)
		})
	}
}

// The other watch makes the stream a partitioned one.
func TestLegsMeetInACluster(t *testing.T) {
	t.Parallel()
	const other = "[[watch]]\nname = 'other'\nsubject = 'ticks.>'\ntime = 'time'\nmodels = []\nhop = 100000\ndurable = true\n" +
		"alert = [{rule = 'tail_shift', enabled = false}, {rule = 'scale_shift', enabled = false}, {rule = 'dependence_shift', enabled = false}]\n"
	ticks := depeg(t)
	estimates, alerts := outputOf(t, spreadWatch, ticks, "range")
	url, config := NewNATS(t, JetStream).Start().URL, "cluster.partitions = 6\n"+oftenSaved+other+spreadWatch
	owner, heir := NewDaemonOn(t, url, config).Start(), NewDaemonOn(t, url, config).Start()
	check := Start(t, Command(t, "check", "--config", owner.Config))
	if check.Wait() != 0 || strings.Count(check.Stderr.String(), "one member runs all of it") != 1 || !check.Stderr.Has("it has pairs") {
		t.Errorf("check said %s", check.Stderr.String())
	}

	conn := Connect(t, url)
	out := Record(t, conn)
	Publish(t, conn, ticks[:len(ticks)/2]...)
	holds := func(d *Daemon) bool {
		return d.Metric("ouwatch_series", `watch="spread"`) == 3 && d.Metric("ouwatch_checkpoints_total", `watch="spread"`) > 0
	}
	Eventually(t, "one member has the legs and the pair", func() bool { return holds(owner) || holds(heir) })
	if !holds(owner) {
		owner, heir = heir, owner
	}
	owner.Kill()
	Publish(t, conn, ticks[len(ticks)/2:]...)
	heir.sameOutput(out, estimates, alerts)
}
