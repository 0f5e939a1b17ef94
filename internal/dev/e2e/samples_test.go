//go:build unix

package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/ouwatch/ouwatch/internal/store"
)

// waitSamples returns the CSV at a path of the API, once it has so many readings.
func (d *Daemon) waitSamples(path string, readings int) (csv string) {
	d.tb.Helper()
	d.Until(fmt.Sprint(path, " has ", readings, " readings"), func() bool {
		_, csv = d.Get("/api/v1/" + path)
		return strings.HasPrefix(csv, "time,value\n") && strings.Count(csv, "\n") == readings+1
	})
	return csv
}

func TestSamplesOfAPageOutliveACrashAndTheOldestGoFirst(t *testing.T) {
	t.Parallel()
	hook := NewHook(t).Start()
	d := NewDaemon(t, limitWatch+hook.Table()).Start()
	conn := Connect(t, d.NATS)
	Publish(t, conn, slices.Concat(level("a", 0, 1), level("a", 1, 1), level("a", 2, 12))...)
	path := "alerts/" + hook.Wait(1)[0] + "/samples"
	d.waitSamples(path, 60)
	Publish(t, conn, level("a", 3, 12)...)
	csv := d.waitSamples(path, 76)
	if !strings.HasPrefix(csv, "time,value\n2023-11-14T22:13:20Z,1\n2023-11-14T22:13:21Z,1.001\n") || !strings.Contains(Run(t, "fit", writeFile(t, []byte(csv))), "76") {
		t.Errorf("the samples are %s", csv)
	}
	js := must(jetstream.New(conn))
	var stream jetstream.Stream
	d.Until("all are stored", func() bool {
		stream, _ = js.Stream(t.Context(), store.SampleStream)
		return stream != nil && stream.CachedInfo().State.Bytes > 76*13
	})
	d.Kill()
	if again := d.Start().waitSamples(path, 76); again != csv {
		t.Errorf("after a crash they are %s", again)
	}

	small := stream.CachedInfo().Config
	small.MaxBytes = 2000
	Eventually(t, "the stream is smaller", func() bool { _, err := js.UpdateStream(t.Context(), small); return err == nil })
	for i := range 5 {
		Publish(t, conn, level(fmt.Sprint(i), 0, 12)...)
	}
	d.Until("the oldest have gone", func() bool { status, _ := d.Get("/api/v1/" + path); return status == http.StatusNotFound })
	d.waitSamples("alerts/"+hook.Wait(6)[5]+"/samples", 20)
}

func TestMachineKeepsAHealthySnapshot(t *testing.T) {
	t.Parallel()
	const length = 512
	hook := NewHook(t).Start()
	d := NewDaemon(t, "[[watch]]\nname = 'm'\nsubject = 'accel.>'\ntime = 'time'\nrate = 1000\npreset = 'vibration'\nalert = [{rule = 'drift', learn = 20}]"+hook.Table())
	conn, rng := Connect(t, d.Start().NATS), rand.New(rand.NewPCG(1, 1))
	for snapshot := range 50 {
		values := make([]float64, length)
		for i := range values {
			values[i] = 2*math.Sin(float64(i)) + 0.5*rng.NormFloat64()*float64(1+19*(snapshot/30)) // a tone says that it runs
		}
		Publish(t, conn, Tick{"accel.pump", fmt.Sprintf(`{"time":%d,"value":%s}`, 1_700_000_000+600*snapshot, must(json.Marshal(values)))})
	}
	page := hook.Wait(1)[0]
	d.Stop()
	healthy := d.Start().waitSamples("healthy/m/pump", length)
	_, worn := d.Get("/api/v1/alerts/" + page + "/samples")
	if calm, loud := largest(healthy), largest(worn); calm > 5 || loud < 20 {
		t.Errorf("the healthy snapshot reaches %v, and the page's samples %v", calm, loud)
	}
}

func largest(csv string) (most float64) {
	for line := range strings.Lines(csv) {
		var value float64
		_, _ = fmt.Sscan(line[strings.IndexByte(line, ',')+1:], &value) // the header has none
		most = max(most, value)
	}
	return most
}

func TestHistoryCanBePublishedAgain(t *testing.T) {
	t.Parallel()
	const rows, cut = 6000, 3600 // far more than a series remembers of its latest rows
	for name, keys := range map[string]string{"core": "", "durable": "durable = true"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := NewDaemon(t, timedWatch+"models = []\nvalue = 'close'\n"+keys).Start()
			publish := func(n int) {
				Run(t, "publish", d.historyFile(Prices(rows)[:n]), "--history", "--subject", "ticks.a", "--url", d.NATS)
			}
			publish(cut)
			d.WaitMetric(cut, "ouwatch_messages_total")
			d.Stop()
			d.Start()
			publish(rows)
			d.WaitMetric(rows-cut, "ouwatch_samples_total")
			if _, latest := d.Get("/api/v1/estimates/w/a"); ParseMessage(latest).Seq != rows || d.Metric("ouwatch_dropped_total", "repeated") != cut {
				t.Errorf("the latest estimate is %s", latest)
			}
		})
	}
}
