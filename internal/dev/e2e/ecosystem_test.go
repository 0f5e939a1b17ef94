//go:build unix

package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

const timedWatch = `
[[watch]]
name = "w"
subject = "ticks.>"
time = "time"
`

func request(t *testing.T, conn *nats.Conn, subject string) (code, body string) {
	t.Helper()
	reply, err := conn.Request(subject, nil, patience)
	Check(t, err)
	return reply.Header.Get(micro.ErrorCodeHeader), string(reply.Data)
}

func TestLatestEstimateByRequestAndByHTTP(t *testing.T) {
	d := NewDaemon(t, timedWatch).Start()
	conn := Connect(t, d.NATS)
	heard := Record(t, conn)
	ticks := Ticks(1, 300)
	for i := range ticks {
		ticks[i].Subject = "ticks.EUR/USD.50%"
	}
	Publish(t, conn, append(ticks, Tick{"ticks.new", ticks[0].Data})...)
	d.WaitMetric(2, "ouwatch_series")
	last := heard.Wait("estimate", 2)[1]

	if code, body := request(t, conn, strings.Replace(last.Subject, "estimates", "latest", 1)); code != "" || body != last.JSON {
		t.Errorf("the service says %s %s, want %s", code, body, last.JSON)
	}
	if code, body := d.Get("/api/v1/estimates/w/EUR%2FUSD.50%25"); code != http.StatusOK || strings.TrimSpace(body) != last.JSON {
		t.Errorf("the API says %d %s, want %s", code, body, last.JSON)
	}
	for tail, want := range map[string]string{"w.new": "503", "w.none": "404", "other.new": "404", "w": "404"} {
		if code, body := request(t, conn, "ouwatch.latest."+tail); code != want || !strings.HasPrefix(body, `{"error":`) {
			t.Errorf("%s: %s %s, want %s", tail, code, body, want)
		}
	}
	if _, info := request(t, conn, "$SRV.INFO.ouwatch"); !strings.Contains(info, "ouwatch.latest.") {
		t.Errorf("the service describes itself as %s", info)
	}
}

func TestTheMemberWithTheSeriesAnswers(t *testing.T) {
	server := NewNATS(t, JetStream).Start()
	config := timedWatch + "durable = true\n[cluster]\npartitions = 4\n"
	members := []*Daemon{NewDaemonOn(t, server.URL, config).Start(), NewDaemonOn(t, server.URL, config).Start()}
	conn := Connect(t, server.URL)
	const series = 12
	Publish(t, conn, Ticks(series, 200)...)
	Eventually(t, "both members have estimates, and none is missing", func() bool {
		a, b := members[0].Metric("ouwatch_metric_series"), members[1].Metric("ouwatch_metric_series")
		return a > 0 && b > 0 && a+b == series && members[0].Metric("ouwatch_partitions") == 2
	})
	for i := range series {
		if code, body := request(t, conn, fmt.Sprint("ouwatch.latest.w.s", i)); ParseMessage(body).Seq != 200 {
			t.Errorf("s%d: %s %s", i, code, body)
		}
	}
}

func TestDeployFilesMatchTheDaemon(t *testing.T) {
	dir := filepath.Join(testenv.Root(), "deploy")
	promtool := func(input string, args ...string) {
		t.Helper()
		cmd := exec.Command(testenv.Program(t, "promtool"), args...)
		cmd.Dir, cmd.Stdin = dir, strings.NewReader(input)
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Errorf("promtool %s: %v\n%s", args, err, out)
		}
	}
	promtool("", "check", "rules", "prometheus-rules.yml")
	promtool("", "test", "rules", "prometheus-rules.test.yml")

	// No alert is raised, so the receiver is never called.
	d := NewDaemon(t, timedWatch+"[[watch.alert]]\nrule = 'drift'\n"+NewHook(t).Table()+"[state]\ncheckpoint_interval = '1s'\n").Start()
	Publish(t, Connect(t, d.NATS), withSentinels(Ticks(1, 200))...)
	d.Until("there is an estimate and a checkpoint", func() bool {
		return d.Metric("ouwatch_metric_series") > 0 && d.Metric("ouwatch_checkpoints_total") > 0
	})
	_, metrics := d.Get("/metrics")
	promtool(metrics, "check", "metrics")

	rules, err := os.ReadFile(filepath.Join(dir, "prometheus-rules.yml"))
	Check(t, err)
	grafana, err := os.ReadFile(filepath.Join(dir, "grafana-dashboard.json"))
	Check(t, err)
	names := regexp.MustCompile(`\b(ouwatch|process|go)_\w+`).FindAllString(string(rules)+string(grafana), -1)
	if len(names) == 0 {
		t.Fatal("found no names of metrics")
	}
	for _, name := range names {
		if !strings.Contains(metrics, "# TYPE "+name+" ") {
			t.Errorf("deploy/ names %s, which /metrics lacks", name)
		}
	}
	promtool("", "check", "rules", queriesAsRules(t, grafana))
}

// withSentinels replaces every tenth value by a code for "no reading", which brings a warning.
func withSentinels(ticks []Tick) []Tick {
	for i := 9; i < len(ticks); i += 10 {
		start, _, _ := strings.Cut(ticks[i].Data, `"value":`)
		ticks[i].Data = start + `"value":-9999}`
	}
	return ticks
}

// queriesAsRules writes a Grafana dashboard's queries to a file that promtool can parse.
func queriesAsRules(t *testing.T, dashboard []byte) string {
	var parsed struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	Check(t, json.Unmarshal(dashboard, &parsed))
	text := "groups:\n- name: grafana\n  rules:\n"
	for i, panel := range parsed.Panels {
		for j, target := range panel.Targets {
			text += fmt.Sprintf("  - {record: q%d_%d, expr: %q}\n", i, j, strings.ReplaceAll(target.Expr, "$__rate_interval", "1m"))
		}
	}
	return writeFile(t, []byte(text))
}

func TestVersionAndCompletion(t *testing.T) {
	if got := Run(t, "version"); !strings.HasPrefix(got, "ouwatch version ") || got != Run(t, "--version") {
		t.Errorf("version prints %q", got)
	}
	if got := Run(t, "__complete", "fit", "--model", ""); !strings.Contains(got, "stable\n") {
		t.Errorf("--model completes to %q", got)
	}
}

func TestExampleCommandsFeedTheSampleConfig(t *testing.T) {
	sample, err := os.ReadFile(filepath.Join(testenv.Root(), "config.toml"))
	Check(t, err)
	d := NewDaemon(t, string(sample[strings.Index(string(sample), "[[watch]]"):])).Start()
	var status struct {
		Watches []struct{ Name, Example string }
	}
	_, body := d.Get("/api/v1/status")
	if Check(t, json.Unmarshal([]byte(body), &status)); len(status.Watches) == 0 {
		t.Fatal("no watches in", body)
	}
	for _, w := range status.Watches {
		runExample(t, w.Example)
		d.Until(w.Name+" has estimates", func() bool { return d.Metric("ouwatch_estimates_total", `watch="`+w.Name+`"`) > 0 })
	}
	if n := d.Metric("ouwatch_dropped_total"); n > 0 {
		t.Errorf("%v were dropped", n)
	}
}

func runExample(t *testing.T, command string) {
	t.Helper()
	if Start(t, exec.Command("sh", "-c", strings.ReplaceAll(command, "ouwatch ", os.Getenv(binaryVariable)+" "))).Wait() != 0 {
		t.Fatal("failed:", command)
	}
}
