//go:build unix

package e2e

import (
	"encoding/json"
	"reflect"
	"slices"
	"testing"
)

// shown is what the dashboard has of the past.
type shown struct {
	Alerts []struct{ ID string } `json:"recent_alerts"`
	Marks  struct{ Seq []int64 }
	Past   struct{ Min, Max []float64 }
	Feed   struct{ Alerts []struct{ ID string } }
}

func (d *Daemon) shown() (s shown) {
	_, page := d.Get("/plots?watch=w&series=s0")
	_, feed := d.Get("/api/v1/alerts")
	_, _ = json.Unmarshal([]byte(page), &s), json.Unmarshal([]byte(feed), &s.Feed)
	return s
}

func TestRestartKeepsAlertsAndPlots(t *testing.T) {
	t.Parallel()
	d, ticks := NewDaemon(t, restlessWatch).Start(), Ticks(1, 800)
	conn := Connect(t, d.NATS)
	for i, end := range []func(){func() { d.Kill() }, func() { d.Stop() }} {
		Store(t, conn, ticks, 400*i, 400*(i+1))
		d.Until("the estimates are shown", func() bool { return len(d.shown().Marks.Seq) == 31+40*i })
		d.WaitMetric(400, "ouwatch_samples_total")
		before := d.shown()
		if len(before.Feed.Alerts) == 0 {
			t.Fatal("there are no alerts")
		}
		end()
		d.Start().Until("the estimates are back", func() bool { return slices.Contains(d.shown().Marks.Seq, int64(400*(i+1))) })
		if after := d.shown(); !reflect.DeepEqual(after, before) {
			t.Fatalf("the dashboard showed %v, and now shows %v", before, after)
		}
		d.Stop()
		d.Start()
	}
}

func TestTakeoverKeepsThePlots(t *testing.T) {
	t.Parallel()
	url, config := NewNATS(t, JetStream).Start().URL, "cluster.partitions = 1\n"+restlessWatch
	first := NewDaemonOn(t, url, config).Start()
	Store(t, Connect(t, url), Ticks(1, 400), 0, 400)
	first.Until("the estimates are shown", func() bool { return len(first.shown().Marks.Seq) == 31 })
	before := first.shown()
	second := NewDaemonOn(t, url, config).Start()
	first.Stop()
	second.Until("the estimates are back", func() bool { return len(second.shown().Marks.Seq) == 31 })
	if after := second.shown(); !reflect.DeepEqual(after, before) {
		t.Errorf("one member showed %v, and the next shows %v", before, after)
	}
}
