//go:build unix

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

const coreWatch = `
[[watch]]
name = "w"
subject = "ticks.>"
time = "time"
`

func TestSIGTERMFinishesWhatHasArrived(t *testing.T) {
	t.Parallel()
	d := NewDaemon(t, coreWatch).Start()
	conn, ticks := Connect(t, d.NATS), Ticks(10, 4100)
	out := Record(t, conn)
	Publish(t, conn, ticks[:40_000]...)
	d.Stop()
	out.Wait("estimate", 390)
	if d.Start().Metric("ouwatch_estimate", `param="alpha"`) == 0 {
		t.Error("the restored estimates are not in /metrics")
	}
	Publish(t, conn, ticks[40_000:]...)
	if m := out.Wait("estimate", 400)[399]; m.Seq != 4100 || m.N != 2000 {
		t.Errorf("after the restart came %s", m.JSON)
	}
}

func TestSIGHUPValidatesFirst(t *testing.T) {
	t.Parallel()
	d := NewDaemon(t, coreWatch).Start()
	conn, ticks := Connect(t, d.NATS), Ticks(1, 400)
	out := Record(t, conn)
	Publish(t, conn, ticks[:200]...)
	out.Wait("estimate", 1)

	d.Configure(coreWatch + "windw = 5\n")
	d.Signal(syscall.SIGHUP)
	d.WaitLog("the old one stays in force")
	d.WaitMetric(0, "ouwatch_config_last_reload_successful")
	if _, status := d.Get("/api/v1/status"); !strings.Contains(status, `"reload":{"ok":false`) || !strings.Contains(status, "windw") {
		t.Errorf("the status is %s", status)
	}
	d.Configure(coreWatch + strings.Replace(coreWatch, `"w"`, `"new"`, 1))
	d.Signal(syscall.SIGHUP)
	d.WaitLog("unchanged=1")
	d.WaitMetric(1, "ouwatch_config_last_reload_successful")
	d.Until("the new watch is subscribed", d.Ready)
	Publish(t, conn, ticks[200:]...)
	last := map[string]int64{}
	for _, m := range out.Wait("estimate", 4) {
		last[m.Watch] = m.Seq
	}
	if last["w"] != 400 || last["new"] != 200 {
		t.Errorf("the watches have reached %v", last)
	}
}

func TestRefusals(t *testing.T) {
	t.Parallel()
	first := NewDaemon(t, coreWatch).Start()
	dir := fmt.Sprintf("state.dir = %q\n", filepath.Join(filepath.Dir(first.Config), "ouwatch-data"))
	refused(t, NewDaemon(t, dir+coreWatch).Launch().Process, 1, "in use by another ouwatch")
	refused(t, Start(t, Command(t, "run", "--config", first.Config)), 1, "http.listen")
	if !first.Ready() || !strings.Contains(Run(t, "check", "--config", first.Config), "is valid") {
		t.Error("the first daemon, or its config, has suffered")
	}

	bad := NewDaemon(t, coreWatch+"hop = 0\n")
	for _, command := range []string{"run", "check"} {
		refused(t, Start(t, Command(t, command, "--config", bad.Config)), 2, `watch "w": hop = 0`)
		refused(t, Start(t, Command(t, command)), 2, "there is no config file")
	}
	first.Stop()
	refused(t, Start(t, Command(t, "tail", "--url", first.NATS)), 1, "ouwatch run")
}

func TestWithoutJetStream(t *testing.T) {
	t.Parallel()
	url := NewNATS(t, "").Start().URL
	refused(t, NewDaemonOn(t, url, coreWatch+"durable = true\n").Launch().Process, 1, "durable = true, but the NATS server has no JetStream")

	conn := Connect(t, url)
	_, err := conn.SubscribeSync(">") // as `nats sub` would: requests now go unanswered
	Check(t, err)
	out := Record(t, conn)
	d := NewDaemonOn(t, url, strings.Replace(durableWatch, "durable = true", "", 1)).Start()
	d.WaitLog("running from memory")
	Publish(t, conn, Ticks(1, 1500)...)
	out.Wait("estimate", 27)
	out.Wait("alert", 1)
	d.Stop()
	if _, err := os.Stat(filepath.Join(filepath.Dir(d.Config), "ouwatch-data")); err == nil {
		t.Error("a state folder was made for an external server")
	}
}
