//go:build unix

package e2e

import (
	"fmt"
	"strings"
	"testing"
)

// account returns the config of a server whose one account has JetStream limits.
func account(limits string) string {
	return JetStream + fmt.Sprintf("accounts { A { users: [{user: u, password: p}], jetstream { %s } } }\nno_auth_user: u\n", limits)
}

// worksDurably has a daemon page, checkpoint, and go on from there after a restart.
func worksDurably(t *testing.T, url, config string) {
	t.Helper()
	hook, ticks := NewHook(t).Start(), Ticks(4, 130)
	d := NewDaemonOn(t, url, config+hook.Table()).Start()
	conn := Connect(t, url)
	for _, from := range []int{0, len(ticks) / 2} {
		Store(t, conn, ticks, from, from+len(ticks)/2)
		d.WaitMetric(float64(len(ticks)/2), "ouwatch_samples_total")
		d.Stop()
		if d.Start().WaitLog("restored the state"); d.Metric("ouwatch_series") != 4 {
			t.Fatal("the restart has lost series")
		}
	}
	if d.Stop(); len(hook.Got()) == 0 {
		t.Error("no page came")
	}
}

func TestFitsWithinLimits(t *testing.T) {
	t.Parallel()
	const small = "retention_bytes = '8MiB'\n"
	for name, c := range map[string]struct{ server, config string }{
		"max_bytes_required": {
			account("max_file: 64MB, max_bytes_required: true, disk_max_stream_bytes: 10MB, max_streams: 5, max_consumers: 2"),
			"cluster.partitions = 2\n" + restlessWatch + small,
		},
		"max_request_batch": {"jetstream { store_dir: store, limits { max_request_batch: 25, duplicate_window: 1h } }", restlessWatch},
		"max_payload":       {JetStream + "max_payload: 16KB", restlessWatch},
		"a small disk":      {"jetstream { store_dir: store, max_file_store: 64MB }", restlessWatch + small},
	} {
		t.Run(name, func(t *testing.T) { worksDurably(t, NewNATS(t, c.server).Start().URL, c.config) })
	}
}

func TestNamesTheLimit(t *testing.T) {
	t.Parallel()
	const second = "[[watch]]\nname = 'second'\nsubject = 'ticks.>'\ndurable = true\n"
	for says, c := range map[string]struct{ server, config string }{
		"max_streams is 2":                 {account("max_streams: 2"), restlessWatch},
		"disk_max_stream_bytes is 1048576": {account("disk_max_stream_bytes: 1MB"), restlessWatch},
		"max_consumers allows 4":           {account("max_consumers: 4"), "[cluster]\n[state]\n" + strings.Replace(restlessWatch, "state.", "", 1)},
		"raise max_consumers":              {account("max_consumers: 1"), restlessWatch + second},
		"reserves its retention_bytes":     {"jetstream { store_dir: store, max_file_store: 500MB }", restlessWatch},
	} {
		t.Run(says, func(t *testing.T) {
			refused(t, NewDaemonOn(t, NewNATS(t, c.server).Start().URL, c.config).Launch().Process, 1, says)
		})
	}
}

func TestConsumerOfAKilledDaemonIsNoObstacle(t *testing.T) {
	t.Parallel()
	d := NewDaemonOn(t, NewNATS(t, account("max_consumers: 1")).Start().URL, restlessWatch).Start()
	d.Kill()
	d.Start().Stop()
}

func TestBehindALeafNode(t *testing.T) {
	t.Parallel()
	const ownJetStream = "jetstream { store_dir: store, domain: edge }\n"
	for name, c := range map[string]struct{ leaf, config string }{
		"its own JetStream":         {ownJetStream, ""},
		"the hub's":                 {"", "[nats]\ndomain = 'hub'\n"},
		"the hub's, beside its own": {ownJetStream, "[nats]\ndomain = 'hub'\n"},
	} {
		t.Run(name, func(t *testing.T) {
			link := FreeAddress(t)
			hub := NewNATS(t, fmt.Sprintf("jetstream { store_dir: store, domain: hub }\nleafnodes { listen: %q }", link)).Start()
			leaf := NewNATS(t, fmt.Sprintf("server_name: edge\n%sleafnodes { remotes: [{url: \"nats://%s\"}] }", c.leaf, link)).Start()
			worksDurably(t, leaf.URL, restlessWatch+c.config)
			if c.config != "" && len(StoredAlerts(t, Connect(t, hub.URL))) == 0 {
				t.Error("the hub has no alerts")
			}
		})
	}
}
