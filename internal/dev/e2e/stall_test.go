//go:build unix

package e2e

import (
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/ouwatch/ouwatch/internal/store"
)

// waitStalled waits until /readyz fails with a reason, and the metric agrees.
func (d *Daemon) waitStalled(activity, reason string) {
	d.tb.Helper()
	d.Until("/readyz says "+reason, func() bool {
		_, why := d.Get("/readyz")
		return strings.Contains(why, reason)
	})
	d.WaitMetric(1, "ouwatch_stalled", `activity="`+activity+`"`)
}

// reconfigure changes a piece of a running server's config.
func (n *NATS) reconfigure(from, to string) {
	n.tb.Helper()
	reloads := strings.Count(n.Stderr.String(), "Reloaded server configuration")
	Check(n.tb, os.WriteFile(n.config, []byte(strings.Replace(string(must(os.ReadFile(n.config))), from, to, 1)), 0o600))
	n.Signal(syscall.SIGHUP)
	n.Until("it has reloaded", func() bool { return strings.Count(n.Stderr.String(), "Reloaded server configuration") > reloads })
}

// The watch is a core one, which goes on raising alerts without JetStream.
func TestAlertsGetOutWhileTheyCannotBeStored(t *testing.T) {
	t.Parallel()
	ticks := Ticks(4, 400)
	want := undisturbedPages(t, ticks)
	const on = "jetstream { store_dir: store }"
	for name, c := range map[string]struct {
		server     string
		fail, mend func(*testing.T, *NATS, jetstream.JetStream)
	}{
		"JetStream is down": {
			on,
			func(_ *testing.T, n *NATS, _ jetstream.JetStream) { n.reconfigure(on, "# off") },
			func(_ *testing.T, n *NATS, _ jetstream.JetStream) { n.reconfigure("# off", on) },
		},
		"the account is full": {
			account("max_file: 2MB"), fillAccount,
			func(t *testing.T, _ *NATS, js jetstream.JetStream) { Check(t, js.DeleteStream(t.Context(), "BALLAST")) },
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server, hook := NewNATS(t, c.server).Start(), NewHook(t).Start()
			d := NewDaemonOn(t, server.URL, strings.Replace(restlessWatch, "durable = true", "", 1)+hook.Table()).Start()
			conn := Connect(t, server.URL)
			out, js := Record(t, conn), must(jetstream.New(conn))
			Publish(t, conn, ticks[:800]...)
			hook.Wait(len(upTo(want, 200)))
			d.Until("there is a checkpoint", func() bool { return d.Metric("ouwatch_checkpoints_total") > 0 })

			c.fail(t, server, js)
			Publish(t, conn, ticks[800:]...)
			samePages(t, hook, want)
			d.Until("subscribers have every alert", func() bool { return len(IDs(out.Of("alert"))) == len(want) })
			d.waitStalled("store", "cannot store")

			c.mend(t, server, js)
			d.Until("the alerts are stored", func() bool { return len(StoredAlerts(t, conn)) >= len(want) })
			d.Until("the daemon is ready", d.Ready)
			d.Stop()
			if stored := StoredAlerts(t, conn); !slices.Equal(IDs(stored), IDs(hook.Got())) || len(hook.Got()) != len(want) {
				t.Errorf("%d alerts came in %d requests, or not in the stream's order", len(stored), len(hook.Got()))
			}
		})
	}
}

func fillAccount(t *testing.T, _ *NATS, js jetstream.JetStream) {
	must(js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "BALLAST"}))
	for size := 1 << 18; size > 0; {
		if _, err := js.Publish(t.Context(), "BALLAST", make([]byte, size)); err != nil {
			size /= 2
		}
	}
}

func TestMemberThatCannotReadIsNotReady(t *testing.T) {
	t.Parallel()
	const allowed, denied = `deny: "nothing"`, `deny: "$JS.API.CONSUMER.MSG.NEXT.>"`
	server := NewNATS(t, JetStream+"authorization { users: [{user: u, password: p, permissions: {publish: {"+allowed+"}}}] }\nno_auth_user: u").Start()
	d := NewDaemonOn(t, server.URL, "cluster.partitions = 2\n"+restlessWatch).Start()
	server.reconfigure(allowed, denied)
	d.waitStalled("read", "the watch w cannot read")
	Store(t, Connect(t, server.URL), Ticks(4, 10), 0, 40)
	server.reconfigure(denied, allowed)
	d.WaitMetric(40, "ouwatch_samples_total")
	d.Until("the daemon is ready", d.Ready)
}

func TestWatchThatCannotCheckpointIsNotReady(t *testing.T) {
	t.Parallel()
	d := NewDaemon(t, restlessWatch).Start()
	conn := Connect(t, d.NATS)
	js := must(jetstream.New(conn))
	roomy := must(js.Stream(t.Context(), "OBJ_"+store.ObjectBucket)).CachedInfo().Config
	cramped := roomy
	cramped.MaxMsgSize = 1
	must(js.UpdateStream(t.Context(), cramped))
	Store(t, conn, Ticks(4, 10), 0, 40)
	d.waitStalled("checkpoint", "the watch w cannot checkpoint")
	saved := d.Metric("ouwatch_checkpoints_total")
	must(js.UpdateStream(t.Context(), roomy))
	d.Until("the daemon is ready", d.Ready)
	if d.Metric("ouwatch_checkpoints_total") == saved {
		t.Error("it is ready with no new checkpoint")
	}
}
