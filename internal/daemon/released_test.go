package daemon

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"

	"github.com/ouwatch/ouwatch/internal/dev/e2e"
	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

func TestReleasedMetricsRemain(t *testing.T) {
	t.Parallel()
	now := metricsAndLabels(everyMetric(t))
	for _, line := range testenv.Released(t, "testdata/released-metrics.txt") {
		want := strings.Fields(line)
		name, kind, labels := want[0], want[1], want[2:]
		got := now[name]
		if got == nil {
			t.Errorf("%s is gone", name)
			continue
		}
		if got[0] != kind {
			t.Errorf("%s was a %s, and is a %s", name, kind, got[0])
		}
		for _, label := range labels {
			if !slices.Contains(got[1:], label) {
				t.Errorf("%s has lost the label %s", name, label)
			}
		}
	}
}

// everyMetric returns /metrics of a daemon that has reason to export them all.
func everyMetric(t *testing.T) string {
	receiver := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	t.Cleanup(receiver.Close)
	d := newSite(t).start(fmt.Sprintf(`
state.checkpoint_interval = "10ms"
cluster.partitions = 1
notify = [{kind = "webhook", url = %q}]
watch = [
	{name = "w", subject = "ticks.>", time = "time", durable = true},
	{name = "m", subject = "machine.>", time = "time", preset = "vibration", hop = 100},
]
`, receiver.URL))
	d.publish(e2e.Ticks(1, 200)...)
	for i := range 1000 { // -127 for "no reading" brings a warning
		value := 20 + float64(i*i%97)/100
		if i%10 == 0 {
			value = -127
		}
		d.publish(e2e.Tick{Subject: "machine.a", Data: fmt.Sprintf(`{"time":%d,"value":%g}`, 1_700_000_000+i, value)})
	}
	e2e.Eventually(t, "there are estimates, a warning and a checkpoint", func() bool {
		return d.metric("estimate", `watch="w"`) != 0 && d.metric("warning") > 0 && d.metric("checkpoint_timestamp_seconds") > 0
	})
	return d.metrics()
}

// metricsAndLabels returns the type of each metric, followed by its labels.
func metricsAndLabels(page string) map[string][]string {
	parser := expfmt.NewTextParser(model.UTF8Validation)
	all := map[string][]string{}
	for name, family := range must(parser.TextToMetricFamilies(strings.NewReader(page))) {
		all[name] = []string{strings.ToLower(family.GetType().String())}
		for _, label := range family.GetMetric()[0].GetLabel() {
			all[name] = append(all[name], label.GetName())
		}
	}
	return all
}
