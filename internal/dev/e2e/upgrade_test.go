//go:build unix

package e2e

import (
	"archive/zip"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
)

var writeStore = flag.String("write-store", "", "write "+releasedStore+" with this `binary` of commit c5d2882")

const releasedStore = "../compat/testdata/v3/store.zip"

// storedWatch raises one alert for each series, at its first estimate. Nothing of
// it expires, however old the fixture grows.
const storedWatch = `
limits.idle_expiry = "36500d"
[[watch]]
name = "w"
subject = "ticks.>"
time = "time"
window = 50
hop = 50
min_samples = 50
durable = true
retention = "36500d"
retention_bytes = "16MiB"
alert = [{rule = "threshold", param = "stable.scale", above = 0.01}]
`

// ticksOf returns the ticks from one index to another of a series.
func ticksOf(series string, from, to int) []Tick {
	ticks := Ticks(1, to)[from:]
	for i := range ticks {
		ticks[i].Subject = "ticks." + series
	}
	return ticks
}

func seriesOf(messages []Message) (series []string) {
	for _, m := range messages {
		series = append(series, m.Series)
	}
	return series
}

// The release had delivered the alert of a, and had stored those of b and c.
func TestReleasedStoreOpensWhole(t *testing.T) {
	if *writeStore != "" {
		WithBinary(*writeStore, func() { writeReleasedStore(t) })
	}
	t.Parallel()
	hook := NewHook(t).Start()
	d := NewDaemon(t, storedWatch+hook.Table())
	archive := must(zip.OpenReader(releasedStore))
	defer archive.Close()
	Check(t, os.CopyFS(d.stateDir(), archive))
	conn := Connect(t, d.Start().NATS)
	out := Record(t, conn)

	// The window holds 50 samples, so the plot of all 220 comes from the stored history.
	if _, plots := d.Get("/plots?watch=w&series=a"); !strings.Contains(plots, "[1700000000000,") {
		t.Errorf("the plots lack the first sample's time: %s", plots)
	}
	if got := seriesOf(d.listedAlerts()); len(got) != 3 {
		t.Errorf("the dashboard lists the alerts of %v", got)
	}
	Publish(t, conn, slices.Concat(ticksOf("a", 220, 250), ticksOf("d", 0, 50))...)
	if hook.Wait(3); !slices.Equal(seriesOf(hook.Got()), []string{"b", "c", "d"}) {
		t.Errorf("the hook got %v", seriesOf(hook.Got()))
	}
	if !slices.ContainsFunc(out.Wait("estimate", 2), func(m Message) bool { return m.Series == "a" && m.Seq == 250 && m.N == 50 }) {
		t.Errorf("the window of a did not go on: %v", out.Of("estimate"))
	}
	if got := seriesOf(StoredAlerts(t, conn)); !slices.Equal(got, []string{"a", "b", "c", "d"}) {
		t.Errorf("the stream has the alerts of %v", got)
	}
	if d.Metric("ouwatch_checkpoints_lost_total") > 0 || d.Stderr.Has("level=ERROR") {
		t.Error("something was lost")
	}
}

func (d *Daemon) stateDir() string { return filepath.Join(filepath.Dir(d.Config), "ouwatch-data") }

func writeReleasedStore(t *testing.T) {
	hook := NewHook(t).Start()
	d := NewDaemon(t, storedWatch+hook.Table()).Start()
	conn := Connect(t, d.NATS)
	Publish(t, conn, ticksOf("a", 0, 220)...)
	d.WaitMetric(1, "ouwatch_notify_sent_total")
	hook.Kill()
	for i, series := range []string{"b", "c"} {
		Publish(t, conn, ticksOf(series, 0, 50)...)
		d.Until(fmt.Sprint(series, " has its alert"), func() bool { return len(StoredAlerts(t, conn)) == 2+i })
	}
	js := must(jetstream.New(conn))
	config := must(js.Stream(t.Context(), "OUWATCH_ALERTS")).CachedInfo().Config
	config.MaxAge = 0 // or the fixture's alerts would be gone in a month
	must(js.UpdateStream(t.Context(), config))
	d.Stop()

	file := must(os.Create(releasedStore))
	archive := zip.NewWriter(file)
	Check(t, archive.AddFS(os.DirFS(d.stateDir())))
	Check(t, archive.Close())
	Check(t, file.Close())
}
