//go:build unix

package e2e

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"
)

// wearWatch learns a baseline in 2,000 samples.
const wearWatch = `
state.checkpoint_interval = "1h"

[[watch]]
name = "w"
subject = "ticks.>"
time = "time"
window = 100
min_samples = 100
hop = 100
models = ["level"]
durable = true
alert = [
  {rule = "drift", learn = 10},
  {rule = "tail_shift", enabled = false},
  {rule = "scale_shift", enabled = false},
  {rule = "dependence_shift", enabled = false},
]
`

// machine publishes a noisy tone on some subjects.
type machine struct {
	subjects []string
	sent     int
}

// run returns the next 2,000 samples of each subject.
func (m *machine) run(amplitude float64) (ticks []Tick) {
	rng := rand.New(rand.NewPCG(1, uint64(m.sent)))
	for range 2000 {
		m.sent++
		for _, subject := range m.subjects {
			value := amplitude * (math.Sin(0.7*float64(m.sent)) + 0.1*rng.NormFloat64())
			ticks = append(ticks, Tick{subject, fmt.Sprintf(`{"time":%d,"value":%.5f}`, 1_700_000_000+m.sent, value)})
		}
	}
	return ticks
}

func (d *Daemon) waitHealth(series int, health string) {
	d.tb.Helper()
	d.WaitMetric(float64(series), "ouwatch_health", `health="`+health+`"`)
}

func TestWearEscalatesUntilItIsRelearnt(t *testing.T) {
	t.Parallel()
	all, worst := NewHook(t).Start(), NewHook(t).Start()
	d := NewDaemonOn(t, NewNATS(t, JetStream).Start().URL, wearWatch+all.Table()+worst.Table()+"min_severity = 'critical'").Start()
	conn, pump := Connect(t, d.NATS), machine{subjects: []string{"ticks.pump.x"}}
	for i, health := range []string{"ok", "warning", "critical"} {
		Publish(t, conn, pump.run([]float64{1, 2.4, 8}[i])...)
		d.WaitMetric(float64(pump.sent), "ouwatch_samples_total")
		d.waitHealth(1, health)
	}
	all.Wait(2)
	if got := Run(t, "relearn", "w", "pump", "--url", d.NATS); got != "w/pump.x is learning again\n" {
		t.Errorf("relearn printed %q", got)
	}
	d.Kill()
	d.Start().waitHealth(1, "learning")
	Publish(t, conn, pump.run(8)...)
	d.waitHealth(1, "ok")
	d.Stop()

	for hook, want := range map[*Hook]string{all: "warning firing, critical firing, critical resolved", worst: "critical firing, critical resolved"} {
		var got []string
		for _, page := range hook.Got() {
			if got = append(got, page.Severity+" "+page.State); page.Incident != all.Got()[0].ID {
				t.Errorf("this is of another incident: %s", page.JSON)
			}
		}
		if strings.Join(slices.Compact(got), ", ") != want { // the kill may repeat one
			t.Errorf("a receiver got %q, want %s", got, want)
		}
	}
}

// The series are healthy, so no alert brings a checkpoint on: only the order does.
func TestRelearnSurvivesATakeover(t *testing.T) {
	t.Parallel()
	url, config := NewNATS(t, JetStream).Start().URL, "cluster.partitions = 6\n"+wearWatch
	first, second := NewDaemonOn(t, url, config).Start(), NewDaemonOn(t, url, config).Start()
	share(t, first, second)
	plant := machine{subjects: []string{"ticks.pump.x", "ticks.pump.y", "ticks.pump.z", "ticks.pump2.x"}}
	Publish(t, Connect(t, url), plant.run(1)...)
	health := func(d *Daemon, health string) float64 { return d.Metric("ouwatch_health", `health="`+health+`"`) }
	Eventually(t, "all are healthy", func() bool { return health(first, "ok")+health(second, "ok") == 4 })

	if got := Run(t, "relearn", "w", "pump", "--url", url); strings.Count(got, "w/pump.") != 3 || strings.Contains(got, "pump2") {
		t.Errorf("relearn printed %q", got)
	}
	if health(first, "learning") == 0 {
		first, second = second, first
	}
	first.Kill()
	second.WaitMetric(partitions, "ouwatch_partitions")
	second.waitHealth(3, "learning")
	second.waitHealth(1, "ok")
}

func TestRelearnNeedsCredentialsAndItsOwnPage(t *testing.T) {
	t.Parallel()
	const plain = "[[watch]]\nname = 'plain'\nsubject = 'ticks.>'\ndurable = true\n"
	d := NewDaemon(t, wearWatch+plain+"[http]\ntoken = 'web'\n[nats]\ntoken = 'bus'\n").Start()
	url := strings.Replace(d.NATS, "//", "//bus@", 1)
	conn, pump := Connect(t, url), machine{subjects: []string{"ticks.pump"}}
	out := Record(t, conn)
	Publish(t, conn, pump.run(1)...)
	out.waitSeq(pump.sent)

	// send takes the password, as a browser that has stored it gives it, and a header.
	send := func(method, path, password, header string) (int, string) {
		request := must(http.NewRequest(method, d.HTTP+path, nil))
		request.SetBasicAuth("", password)
		switch name, value, _ := strings.Cut(header, ": "); name {
		case "":
		case "Host":
			request.Host = value
		default:
			request.Header.Set(name, value)
		}
		request.Close = true
		response, err := http.DefaultClient.Do(request)
		Check(t, err)
		defer response.Body.Close()
		return response.StatusCode, string(must(io.ReadAll(response.Body)))
	}
	is := func(health string) bool {
		_, page := send(http.MethodGet, "/metrics", "web", "")
		return Sum(page, "ouwatch_health", `health="`+health+`"`) == 1
	}
	d.Until("the pump is healthy", func() bool { return is("ok") })

	const route = "/api/v1/relearn/"
	for _, try := range []struct {
		path, password, header string
		status                 int
		says                   string
	}{
		{"w/pump", "", "", 401, "credentials"},
		{"w/pump", "bus", "", 401, "credentials"},
		{"w/pump", "web", "Sec-Fetch-Site: cross-site", 403, "another origin"},
		{"w/pump", "web", "Sec-Fetch-Site: same-site", 403, "another origin"}, // another port of this host
		{"w/pump", "web", "Origin: https://other.example", 403, "another origin"},
		{"w/pump", "web", "Origin: null", 403, "another origin"},
		{"w/pump", "web", "Host: other.example", 403, "use localhost"},
		{"none/pump", "web", "", 404, "no watch"},
		{"w/pum", "web", "", 404, "no series"},
		{"plain/pump", "web", "", 409, "no rule that learns"},
	} {
		if status, body := send(http.MethodPost, route+try.path, try.password, try.header); status != try.status || !strings.Contains(body, try.says) {
			t.Errorf("%v: got %d %s", try, status, body)
		}
	}
	// An image on any page could send a GET, so that only lists what would be forgotten.
	if status, body := send(http.MethodGet, route+"w/pump", "web", ""); status != http.StatusOK || !strings.Contains(body, "pump") {
		t.Errorf("a GET got %d %s", status, body)
	}
	refused(t, Start(t, Command(t, "relearn", "w", "pump", "--url", d.NATS)), 1, "Authorization Violation")
	refused(t, Start(t, Command(t, "relearn", "w", "pum", "--url", url)), 1, `has no series "pum"`)
	if !is("ok") {
		t.Fatal("a refused request was carried out")
	}

	if status, body := send(http.MethodPost, route+"w/pump", "web", "Origin: "+d.HTTP); status != http.StatusOK || !strings.Contains(body, `["pump"]`) {
		t.Errorf("the dashboard's own request got %d %s", status, body)
	}
	d.Kill()
	if d.Start(); !is("learning") {
		t.Error("a restart undid it")
	}
}
