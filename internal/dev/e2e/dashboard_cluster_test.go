//go:build unix

package e2e

import (
	"fmt"
	"net/http"
	"testing"
)

func TestAnyMemberShowsEverySeriesInABrowser(t *testing.T) {
	t.Parallel()
	b := newBrowser(t)
	url := NewNATS(t, JetStream).Start().URL
	var members []*Daemon
	for range 2 {
		members = append(members, NewDaemonOn(t, url, fmt.Sprintf("cluster.partitions = %d\n", partitions)+durableWatch).Launch())
	}
	share(t, members...)
	ticks := Ticks(8, 2400)
	Store(t, Connect(t, url), ticks, 0, len(ticks))
	b.open(members[0].HTTP)
	b.until(`$$(".sparkline").length == 8`)
	for i := range 8 {
		name := fmt.Sprint("s", i)
		if status, _ := members[0].Get("/api/v1/estimates/w/" + name); status == http.StatusNotFound {
			b.open(members[0].HTTP + "/#watch=w&series=" + name)
			b.untilText("h1", name)
			b.untilDrawn(".trace")
			return
		}
	}
	t.Error("one member has all the series")
}
