//go:build unix

package e2e

import (
	"fmt"
	"strings"
	"syscall"
	"testing"
)

const twoLimits = `
[[watch]]
name = "w"
subject = "in.>"
models = ["level"]
window = 20
hop = 10
min_samples = 10

[[watch.alert]]
rule = "threshold"
param = "level.rms"
above = 5

[[watch.series]]
match = "pump7*"
%s

[[watch.series.alert]]
rule = "threshold"
above = 50
`

func TestSeriesHaveTheirOwnLimitsAndAReloadKeepsTheOthers(t *testing.T) {
	t.Parallel()
	d := NewDaemon(t, fmt.Sprintf(twoLimits, "")).Start()
	if out := Run(t, "check", "--config", d.Config, "pump7.x", "fan"); !strings.Contains(out, `"pump7.x" gets series 1`) || !strings.Contains(out, `"fan" matches no`) {
		t.Errorf("check says:\n%s", out)
	}
	conn := Connect(t, d.NATS)
	swing := func(size int, seqs map[string]int) {
		for i := range 20 {
			for name := range seqs {
				Check(t, conn.Publish("in."+name, fmt.Append(nil, (size+i%3)*(i%2*2-1))))
			}
		}
		for name, seq := range seqs {
			d.Until(fmt.Sprint(name, " is at ", seq), func() bool {
				_, page := d.Get("/plots?watch=w&series=" + name)
				return strings.Contains(page, fmt.Sprintf(`"seq":%d,`, seq))
			})
		}
	}
	swing(10, map[string]int{"pump7.x": 20, "fan": 20})
	d.WaitMetric(1, "ouwatch_alerts_total", `rule="threshold"`)

	// A new transform starts the pump again. The fan goes on, and its incident grows.
	d.Configure(fmt.Sprintf(twoLimits, `transform = "diff"`))
	d.Signal(syscall.SIGHUP)
	d.WaitLog("reloaded the config")
	d.Until("the watch is back", d.Ready)
	swing(16, map[string]int{"pump7.x": 10, "fan": 40})
	_, feed := d.Get("/api/v1/alerts")
	if strings.Contains(feed, "pump7") || !strings.Contains(feed, `"severity":"critical"`) {
		t.Errorf("the alerts are %s", feed)
	}
}
