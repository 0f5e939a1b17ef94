//go:build unix

package e2e

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

// The sample config runs with only its ports changed.
func TestLiveEstimatesEqualReplay(t *testing.T) {
	t.Parallel()
	sample, err := os.ReadFile(filepath.Join(testenv.Root(), "config.toml"))
	Check(t, err)
	d := NewDaemon(t, regexp.MustCompile(`(?m)^listen = .*$`).ReplaceAllString(string(sample), "")).Start()
	live := Record(t, Connect(t, d.NATS))
	tail := Start(t, Command(t, "tail", "--url", d.NATS, "--json"))
	tail.WaitLog("Listening")
	pretty := Start(t, Command(t, "tail", "--url", d.NATS, "--series", "phone.y"))
	pretty.WaitLog("Listening")

	replayed := ""
	for _, feed := range [][3]string{
		{"market/spx_5m_2019-08_2020-11.csv", "returns", "ticks.SPX"},
		{"vibration/hapt_exp01.csv", "vibration", "accel.phone"},
	} {
		file, series := testenv.Data(t, feed[0]), strings.Split(feed[2], ".")[1]
		Run(t, "publish", file, "--url", d.NATS, "--subject", feed[2])
		replayed += Run(t, "replay", file, "--config", d.Config, "--watch", feed[1], "--series", series, "--json")
	}
	for _, kind := range []string{"estimate", "alert"} {
		want := parseLines(replayed, kind)
		got := live.Wait(kind, len(want))
		if Same(t, kind+"s", got, want); len(got) != len(want) {
			t.Errorf("%d %ss came, want %d", len(got), kind, len(want))
		}
		tail.Until("tail has printed all", func() bool { return len(parseLines(tail.Stdout.String(), kind)) >= len(want) })
		Same(t, "tail's "+kind+"s", parseLines(tail.Stdout.String(), kind), want)
	}
	pretty.Until("tail has printed its series", func() bool { return pretty.Stdout.Has("vibration/phone.y") })
	if pretty.Stop(); pretty.Stdout.Has("phone.x") || !pretty.Stdout.Has("alpha") {
		t.Errorf("tail --series printed %.300s", pretty.Stdout.String())
	}
	checkExported(t, d, live.Of("estimate"), 4)
	if n := d.Metric("ouwatch_dropped_total"); n != 0 {
		t.Errorf("%v readings were dropped", n)
	}
	d.Stop()
}

// checkExported compares /metrics with each series' last estimate.
func checkExported(t *testing.T, d *Daemon, estimates []Message, series int) {
	last := map[string]Message{}
	for _, m := range estimates {
		if last[m.Series] = m; m.Subject != "ouwatch.estimates."+m.Watch+"."+m.Series {
			t.Fatalf("%s came on %s", m.Series, m.Subject)
		}
	}
	if len(last) != series {
		t.Errorf("%d series have estimates, want %d", len(last), series)
	}
	_, page := d.Get("/metrics")
	for _, m := range last {
		var e struct {
			Models map[string]struct {
				Params map[string]struct{ Value float64 }
			}
		}
		if Check(t, json.Unmarshal([]byte(m.JSON), &e)); len(e.Models["stable"].Params) == 0 {
			t.Errorf("no stable fit in %s", m.JSON)
		}
		for model, fit := range e.Models {
			for param, want := range fit.Params {
				labels := fmt.Sprintf("{model=%q,param=%q,series=%q,watch=%q}", model, param, m.Series, m.Watch)
				if got := Sum(page, "ouwatch_estimate", labels); got != want.Value {
					t.Errorf("ouwatch_estimate%s is %v, want %v", labels, got, want.Value)
				}
			}
		}
	}
}

func TestDemoOnTakenPorts(t *testing.T) {
	t.Parallel()
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	Check(t, err)
	defer taken.Close()
	cmd := Command(t, "demo", "--nats-listen", taken.Addr().String(), "--http-listen", taken.Addr().String())
	cmd.Env = append(os.Environ(), "TMPDIR="+cmd.Dir, "HOME="+cmd.Dir)
	demo := Start(t, cmd)
	demo.Until("a shock shows", func() bool { return demo.Stdout.Has("shock: INDEX") && demo.Stdout.Has(")  scale ") })

	address := regexp.MustCompile(`Dashboard +(\S+)`).FindStringSubmatch(demo.Stdout.String())[1]
	if status, _ := Get(address); status != http.StatusOK {
		t.Errorf("%s answers %d", address, status)
	}
	demo.Stop()
	if lines := strings.Count(demo.Stdout.String(), "\n"); lines > 100 || demo.Stderr.String() != "" {
		t.Errorf("the demo printed %d lines, and on standard error %q", lines, demo.Stderr.String())
	}
	if left, _ := fs.Glob(os.DirFS(cmd.Dir), "*"); len(left) > 0 {
		t.Errorf("the demo left %v", left)
	}
}
