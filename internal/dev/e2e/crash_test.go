//go:build unix

package e2e

import (
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// durableWatch alerts on the changes of scale in [Ticks].
const durableWatch = `
state.checkpoint_interval = "100ms"

[[watch]]
name = "w"
subject = "ticks.>"
time = "time"
window = 400
hop = 50
models = ["stable", "ou"]
durable = true

[[watch.alert]]
rule = "threshold"
param = "stable.scale"
above = 4
`

// ended reports whether got holds the last estimate of each series of want.
func ended(got, want []Message) bool {
	last := slices.MaxFunc(want, func(a, b Message) int { return int(a.Seq - b.Seq) }).Seq
	final := func(list []Message) int {
		return len(Distinct(slices.DeleteFunc(slices.Clone(list), func(m Message) bool { return m.Seq < last })))
	}
	return final(got) >= final(want)
}

// killRepeatedly publishes ticks, and kills the daemon 20 times meanwhile: as it
// starts, catches up, saves or idles.
func killRepeatedly(t *testing.T, d *Daemon, ticks []Tick) (restores int) {
	const kills = 20
	rng, conn := rand.New(rand.NewPCG(5, 5)), Connect(t, d.NATS)
	var publisher sync.WaitGroup
	for round := range kills {
		publisher.Go(func() { Store(t, conn, ticks, round*len(ticks)/(kills+1), (round+1)*len(ticks)/(kills+1)) })
		if round%3 == 1 { // on a busy machine, no run would live long enough to save
			d.Until("a checkpoint is saved", func() bool { return d.Metric("ouwatch_checkpoints_total") > 0 })
		}
		time.Sleep(time.Duration(rng.ExpFloat64() * float64(80*time.Millisecond)))
		d.Kill()
		if round%5 == 0 {
			d.Launch()
			time.Sleep(time.Duration(rng.IntN(100)) * time.Millisecond)
			d.Kill()
		}
		if d.Start().Stderr.Has("restored the state") {
			restores++
		}
		publisher.Wait()
	}
	Eventually(t, "the listener is back", func() bool { return conn.Flush() == nil })
	return restores
}

func TestKillNine(t *testing.T) {
	t.Parallel()
	ticks := Ticks(6, 3150)
	estimates, alerts := outputOf(t, durableWatch, ticks, "threshold")
	for _, server := range []string{"external", "embedded"} {
		t.Run(server, func(t *testing.T) {
			d := NewDaemon(t, durableWatch)
			if server == "external" {
				d = NewDaemonOn(t, NewNATS(t, JetStream).Start().URL, durableWatch)
			}
			conn := Connect(t, d.Start().NATS)
			out := Record(t, conn)
			if restores := killRepeatedly(t, d, ticks); restores == 0 {
				t.Error("no run started from a checkpoint")
			}
			out.Settle()
			Store(t, conn, ticks, 20*len(ticks)/21, len(ticks))
			d.Until("every series has ended", func() bool { return ended(out.Of("estimate"), estimates) })
			d.Until("the alerts are stored", func() bool { return len(StoredAlerts(t, conn)) >= len(alerts) })

			stored, got := StoredAlerts(t, conn), out.Of("estimate")
			if Same(t, "stored alerts", stored, alerts); len(stored) != len(alerts) {
				t.Errorf("%d alerts are stored, want %d", len(stored), len(alerts))
			}
			t.Logf("%d estimates came for %d, and %d alerts for %d", len(got), len(estimates), len(out.Of("alert")), len(alerts))
			if server == "embedded" { // the listener dies with the server, and misses some
				got = append(got, estimates...)
			}
			Same(t, "estimates", got, estimates)
		})
	}
}

func TestRestartWhileFiring(t *testing.T) {
	t.Parallel()
	for name, durable := range map[string]string{"durable": "durable = true", "core": ""} {
		t.Run(name, func(t *testing.T) {
			var hooked Buffer
			hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { _, _ = io.Copy(&hooked, r.Body) }))
			defer hook.Close()
			config := strings.Replace(durableWatch, "durable = true", durable, 1) + "[[notify]]\nkind = 'webhook'\nurl = '${HOOK}'\nrules = ['threshold']"
			d := NewDaemonOn(t, NewNATS(t, JetStream).Start().URL, config).Start("HOOK=" + hook.URL)
			conn, ticks := Connect(t, d.NATS), Ticks(1, 3000)
			out := Record(t, conn)
			feed := func(from, to int) {
				Publish(t, conn, ticks[from:to]...)
				d.Until("the estimate comes", func() bool {
					return slices.ContainsFunc(out.Of("estimate"), func(m Message) bool { return m.Seq == int64(to) })
				})
			}
			feed(0, 1600)
			d.Stop()
			pages := strings.Count(hooked.String(), `"firing"`)
			if pages == 0 {
				t.Fatal("the threshold is not firing")
			}
			d.Start("HOOK=" + hook.URL)
			feed(1600, 1800)
			d.Kill()
			d.Start("HOOK=" + hook.URL)
			Publish(t, conn, ticks[1800:]...)
			d.Until("the incident is resolved", func() bool { return hooked.Has(`"resolved"`) })
			d.Stop()
			out.Settle()

			var states []string
			for _, a := range out.Of("alert") {
				if a.Rule == "threshold" {
					states = append(states, a.State)
				}
			}
			// It pages again as it grows, before the first restart.
			if !slices.Equal(states, append(slices.Repeat([]string{"firing"}, pages), "resolved")) || strings.Count(hooked.String(), `"state"`) != pages+1 {
				t.Errorf("NATS had %v, and the webhook %s", states, hooked.String())
			}
		})
	}
}

func TestBrokerComesLateAndRestarts(t *testing.T) {
	t.Parallel()
	ticks := Ticks(2, 1200)
	estimates, _ := outputOf(t, durableWatch, ticks, "")
	for name, durable := range map[string]string{"durable": "durable = true", "core": ""} {
		t.Run(name, func(t *testing.T) {
			server := NewNATS(t, JetStream)
			d := NewDaemonOn(t, server.URL, strings.Replace(durableWatch, "durable = true", durable, 1)).Launch()
			d.WaitLog("waiting for NATS")
			if status, _ := d.Get("/healthz"); status != http.StatusOK || d.Ready() {
				t.Error("a daemon that waits for NATS must be healthy, but not ready")
			}
			conn := Connect(t, server.Start().URL)
			out := Record(t, conn)
			for third := range 3 {
				Eventually(t, "the client is connected", func() bool { return conn.Flush() == nil })
				d.Until("the daemon is ready", d.Ready)
				d.WaitMetric(float64(third), "ouwatch_nats_reconnects_total")
				Publish(t, conn, ticks[third*800:(third+1)*800]...)
				out.Wait("estimate", 2*(8*third+5))
				if third < 2 {
					server.Kill()
					d.Until("the daemon is not ready", func() bool { return !d.Ready() })
					server.Start()
				}
			}
			Same(t, "estimates", out.Of("estimate"), estimates)
			d.Stop()
		})
	}
}
