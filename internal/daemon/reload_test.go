package daemon

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/dev/e2e"
)

// Each reload changes the watch while messages are on their way.
func TestReloadLosesAndRepeatsNothing(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ dir, durable string }{
		"memory": {}, "core": {dir: t.TempDir()}, "durable": {t.TempDir(), "durable = true\n"},
	} {
		t.Run(name, func(t *testing.T) {
			d, ticks := newSiteIn(t, c.dir).start(cheap+c.durable), e2e.Ticks(5, 1000)
			for i := range 10 {
				d.reload(cheap + c.durable + fmt.Sprintf("every = %d", i+1))
				d.publish(ticks[i*500 : (i+1)*500]...)
				if i%2 == 0 {
					d.waitMetric(float64((i+1)*500), "samples_total")
				}
			}
			want := d.expected(cheap, ticks)
			if d.expect(want); len(d.Of("estimate")) != len(want) || d.metric("messages_total") != 5000 {
				t.Error("something came twice")
			}
		})
	}
}

func TestWatchMadeDurableKeepsItsWindows(t *testing.T) {
	t.Parallel()
	// The other watch's stream already holds what the core one has had.
	const other = "[[watch]]\nname = 'other'\nsubject = 'ticks.>'\ndurable = true\n"
	d, ticks := newSite(t).start(other+cheap), e2e.Ticks(2, 300)
	e2e.Store(t, d.conn, ticks, 0, 250)
	d.waitMetric(250, "samples_total", `"w"`)
	d.stop()
	e2e.Store(t, d.conn, ticks, 250, 600)
	d.start(other + cheap + "durable = true")
	d.expect(d.expected(cheap, ticks))
}

func TestChangedWatchSaysWhatItReset(t *testing.T) {
	t.Parallel()
	const stale = "alert = [{rule = 'stale', after = '1s'}]\n"
	d := newSite(t).start(cheap + stale)
	d.publish(e2e.Ticks(1, 70)...)
	d.Wait("alert", 1)

	d.reload(strings.Replace(cheap, "models = []", "models = ['stable']", 1) + stale)
	d.waitLog("model stable")
	if d.metric("series") != 1 {
		t.Error("a new model has cost the window")
	}
	d.reload("state.checkpoint_interval = '1h'\n" + cheap + "value = 'volume'\n" + stale)
	d.waitLog("as value changed from value to volume")
	d.waitLog("table=state")
	if a := d.Wait("alert", 2)[1]; a.State != "resolved" || d.metric("series") != 0 {
		t.Errorf("the series must be gone and its incident resolved, but came %s", a.JSON)
	}
}

func TestReloadThatNATSCannotServeIsRefused(t *testing.T) {
	t.Parallel()
	d := newSite(t).start(cheap)
	d.reload(cheap + "durable = true\nstream = 'NONE'")
	d.waitLog("the old one stays in force")
	d.publish(e2e.Ticks(1, 50)...)
	d.Wait("estimate", 1)
}

func TestRemovedWatchResolvesItsIncidentsAndKeepsItsWindows(t *testing.T) {
	t.Parallel()
	var hooked e2e.Buffer
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { _, _ = io.Copy(&hooked, r.Body) }))
	defer hook.Close()
	const other = "[[watch]]\nname = 'other'\nsubject = 'other'\n"
	receiver := fmt.Sprintf("[[notify]]\nkind = 'webhook'\nurl = %q\nwatches = ['w']\n", hook.URL)
	d, ticks := newSite(t).start(cheap+"alert = [{rule = 'stale', after = '1s'}]\n"+receiver), e2e.Ticks(1, 100)
	d.publish(ticks[:70]...)
	d.Wait("alert", 1)
	d.reload(other)
	e2e.Eventually(t, "the webhook hears of the end", func() bool { return hooked.Has(`"resolved"`) })
	d.stop()

	d = d.start(cheap)
	d.publish(ticks[70:]...)
	d.expect(d.expected(cheap, ticks))
	d.stop()
	if d.Settle(); len(d.Of("alert")) != 2 || d.Of("alert")[1].State != "resolved" {
		t.Errorf("got %v", d.Of("alert"))
	}
}
