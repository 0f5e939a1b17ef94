package e2e

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// Daemon is `ouwatch run` with addresses and a state folder of its own, which it
// keeps through restarts.
type Daemon struct {
	*Process        // the latest one started
	HTTP     string // the base URL
	NATS     string // the URL of the embedded server, or of the one given
	Config   string // the path of the config file

	tb         testing.TB
	nats, http string // the keys that give the addresses
}

// NewDaemon prepares a daemon with an embedded server. See [Daemon.Configure].
func NewDaemon(tb testing.TB, config string) *Daemon {
	tb.Helper()
	address := FreeAddress(tb)
	return newDaemon(tb, "nats://"+address, fmt.Sprintf("listen = %q", address), config)
}

// NewDaemonOn prepares a daemon that connects to the NATS servers at url.
func NewDaemonOn(tb testing.TB, url, config string) *Daemon {
	tb.Helper()
	return newDaemon(tb, url, fmt.Sprintf("url = %q", url), config)
}

func newDaemon(tb testing.TB, url, natsKey, config string) *Daemon {
	tb.Helper()
	address := FreeAddress(tb)
	d := &Daemon{
		HTTP: "http://" + address, NATS: url, Config: filepath.Join(tb.TempDir(), "config.toml"),
		tb: tb, nats: natsKey, http: fmt.Sprintf("listen = %q", address),
	}
	d.Configure(config)
	return d
}

// Configure writes the config file, adding the addresses to its [nats] and [http]
// tables, which it need not have.
func (d *Daemon) Configure(config string) {
	d.tb.Helper()
	for table, key := range map[string]string{"[nats]\n": d.nats, "[http]\n": d.http} {
		if !strings.Contains(config, table) {
			config += "\n" + table
		}
		config = strings.Replace(config, table, table+key+"\n", 1)
	}
	Check(d.tb, os.WriteFile(d.Config, []byte(config), 0o600))
}

// Launch starts the process, with more NAME=value in its environment.
func (d *Daemon) Launch(environment ...string) *Daemon {
	d.tb.Helper()
	cmd := Command(d.tb, "run", "--config", d.Config)
	cmd.Dir, cmd.Env = filepath.Dir(d.Config), append(os.Environ(), environment...)
	d.Process = Start(d.tb, cmd)
	return d
}

// Start launches the process, and waits until it is ready.
func (d *Daemon) Start(environment ...string) *Daemon {
	d.tb.Helper()
	d.Launch(environment...).Until("the daemon is ready", d.Ready)
	return d
}

// Ready reports whether /readyz answers 200.
func (d *Daemon) Ready() bool {
	status, _ := d.Get("/readyz")
	return status == http.StatusOK
}

// Get requests a path. The status is 0 if there is no answer.
func (d *Daemon) Get(path string) (status int, body string) { return Get(d.HTTP + path) }

// Get requests a URL. The status is 0 if there is no answer.
func Get(url string) (status int, body string) {
	client := http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true, DisableCompression: true}}
	response, err := client.Get(url)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	data, _ := io.ReadAll(response.Body) // a cut body fails the test's own check
	return response.StatusCode, string(data)
}

// Metric is [Sum] of the daemon's /metrics.
func (d *Daemon) Metric(name string, labels ...string) float64 {
	_, page := d.Get("/metrics")
	return Sum(page, name, labels...)
}

// WaitMetric waits until [Daemon.Metric] is want.
func (d *Daemon) WaitMetric(want float64, name string, labels ...string) {
	d.tb.Helper()
	got := 0.0
	defer func() {
		if got != want {
			d.tb.Logf("%s%s is %v", name, labels, got)
		}
	}()
	d.Until(fmt.Sprintf("%s%s is %v", name, labels, want), func() bool {
		got = d.Metric(name, labels...)
		return got == want
	})
}

// Sum adds the values of a metric that have all the labels, given as `watch="a"`.
func Sum(page, name string, labels ...string) (sum float64) {
lines:
	for line := range strings.Lines(page) {
		if !strings.HasPrefix(line, name+"{") && !strings.HasPrefix(line, name+" ") {
			continue
		}
		for _, label := range labels {
			if !strings.Contains(line, label) {
				continue lines
			}
		}
		value, _ := strconv.ParseFloat(strings.TrimSpace(line[strings.LastIndexByte(line, ' '):]), 64)
		sum += value
	}
	return sum
}
