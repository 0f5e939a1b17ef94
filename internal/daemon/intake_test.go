package daemon

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/ouwatch/ouwatch/internal/dev/e2e"
	"github.com/ouwatch/ouwatch/internal/dev/testenv"
	"github.com/ouwatch/ouwatch/stream"
)

func TestBadInputIsCountedAndDisturbsNothing(t *testing.T) {
	t.Parallel()
	const config = "limits = {max_payload = 1000, max_name_length = 10, max_series = 1}\n" + cheap
	bad := map[string]e2e.Tick{
		"malformed":       {Subject: "ticks.s0", Data: "{\x1b[2J"},
		"too_large":       {Subject: "ticks.s0", Data: strings.Repeat(" ", 1001)},
		"null":            {Subject: "ticks.s0", Data: `{"time":1700000100,"value":null}`},
		"nan":             {Subject: "ticks.s0", Data: `{"time":1700000100,"value":"NaN"}`},
		"missing_field":   {Subject: "ticks.s0", Data: `{"time":1700000100}`},
		"bad_time":        {Subject: "ticks.s0", Data: `{"time":"soon","value":1}`},
		"late":            {Subject: "ticks.s0", Data: `{"time":1600000000,"value":1}`},
		"future":          {Subject: "ticks.s0", Data: `{"time":1800000000,"value":1}`},
		"name_too_long":   {Subject: "ticks.elevenbytes", Data: `{"time":1700000100,"value":1}`},
		"bad_key":         {Subject: "ticks.\xff", Data: `{"time":1700000100,"value":1}`},
		"too_many_series": {Subject: "ticks.s1", Data: `{"time":1700000100,"value":1}`},
	}
	d, ticks := newSite(t).start(config), e2e.Ticks(1, 300)
	d.publish(ticks[:50]...)
	d.Wait("estimate", 1)
	at := 50
	for range 2 {
		for _, tick := range bad {
			d.publish(append([]e2e.Tick{tick}, ticks[at:at+10]...)...)
			at += 10
		}
	}
	d.publish(ticks[at:]...)
	d.expect(d.expected(config, ticks))
	d.waitMetric(float64(2*len(bad)), "dropped_total")
	for reason := range bad {
		if n, lines := d.metric("dropped_total", `"`+reason+`"`), strings.Count(d.log.String(), "reason="+reason+" "); n != 2 || lines != 1 {
			t.Errorf("%s counts %v and has %d log lines, want 2 and 1", reason, n, lines)
		}
	}
	if d.metric("messages_total") != float64(300+2*len(bad)) || d.metric("samples_total") != 300 || d.log.Has("\x1b") {
		t.Error("the totals are wrong, or a control character reached the log")
	}
}

func TestOddNamesStayDistinct(t *testing.T) {
	t.Parallel()
	names := []string{"BRK.B", "BRK_B", "EUR/USD", "^GSPC", "a b", "*", ">", "日経", `q"\`, "a..b", "line\nbreak"}
	const config = cheap + "key = 's'"
	s := newSite(t)
	for round := range 2 { // the second goes on from a checkpoint
		d := s.start(config)
		for i := range 50 {
			for _, name := range names {
				d.publish(e2e.Tick{Subject: "ticks.all", Data: fmt.Sprintf(`{"s":%q,"time":%d,"value":%d}`, name, 50*round+i, i*i%7)})
			}
		}
		for _, m := range d.Wait("estimate", (round+1)*len(names))[round*len(names):] {
			if !slices.Contains(names, m.Series) || m.Seq != int64(50*round+50) || m.Subject != "ouwatch.estimates.w."+stream.EscapeSubject(m.Series) {
				t.Errorf("on %s came %s", m.Subject, m.JSON)
			}
			if d.metric("estimate_timestamp_seconds", fmt.Sprintf("series=%q", m.Series)) == 0 {
				t.Errorf("%q is not in /metrics", m.Series)
			}
		}
		d.stop()
	}
}

// Beside the watch on ">" are estimates, alerts, checkpoints, acknowledgements,
// and JetStream's deliveries of the same ticks to a durable watch.
func TestWatchOnEverythingHearsOnlyTheFeeds(t *testing.T) {
	t.Parallel()
	d := newSite(t).start("state.checkpoint_interval = '10ms'\n" + cheap + "durable = true\n[[watch]]\nname = 'all'\nsubject = '>'\nmodels = []")
	d.publish(e2e.Ticks(1, 1300)...)
	d.waitMetric(1300, "samples_total", `"w"`)
	d.Wait("alert", 1)
	e2e.Eventually(t, "there are checkpoints", func() bool { return d.metric("checkpoints_total") > 1 })
	d.publish(e2e.Tick{Subject: "$SPX", Data: "1"})
	d.waitMetric(2, "series", `"all"`)
	if n, dropped := d.metric("messages_total", `"all"`), d.metric("dropped_total"); n != 1301 || dropped != 0 {
		t.Errorf("it took %v messages and dropped %v, want 1301 and 0", n, dropped)
	}
}

func TestMetricSeriesAreLimitedAndExpire(t *testing.T) {
	t.Parallel()
	d := newSite(t).start("limits.max_metric_series = 3\n" + cheap)
	d.publish(e2e.Ticks(5, 50)...)
	d.Wait("estimate", 5)
	if d.waitLog("left out of /metrics"); d.metric("metric_series") != 3 || d.metric("series") != 5 {
		t.Error("3 of 5 series should be exported")
	}
	d.reload("limits.idle_expiry = '1s'\n" + cheap)
	d.waitLog("reloaded")
	d.waitLog("restored")
	d.waitMetric(0, "series")
	d.waitMetric(0, "metric_series")
}

func TestOverloadIsCountedAndHoldsUpNoOtherWatch(t *testing.T) {
	t.Parallel()
	const costly = "[[watch]]\nname = 'costly'\nsubject = 'flood'\nwindow = 200\nhop = 10\n"
	d := newSite(t).start("limits.max_pending = 500\n" + costly + cheap)
	d.conn.Close() // its recorder would have to keep all of that
	conn, sent := e2e.Connect(t, d.url), 0.0
	flood := e2e.Ticks(1, 6000)
	for i := range flood {
		flood[i].Subject = "flood"
	}
	e2e.Eventually(t, "the costly watch drops", func() bool {
		e2e.Publish(t, conn, flood...)
		sent += float64(len(flood))
		return d.metric("dropped_total", `"overload"`) > 0
	})
	e2e.Publish(t, conn, e2e.Ticks(1, 400)...)
	d.waitMetric(400, "samples_total", `"w"`)
	e2e.Eventually(t, "every message is either taken or counted", func() bool {
		page := d.metrics()
		if lag := e2e.Sum(page, "ouwatch_lag_messages", `"costly"`); lag > 500 {
			t.Fatalf("%v messages are waiting", lag)
		}
		return e2e.Sum(page, "ouwatch_messages_total", `"costly"`)+e2e.Sum(page, "ouwatch_dropped_total", `"costly"`, `"overload"`) == sent
	})
	d.waitLog("reason=overload")
}

func TestStaleIsResentToAlertmanagerAfterARestart(t *testing.T) {
	t.Parallel()
	var posts atomic.Int64
	receiver := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { posts.Add(1) }))
	defer receiver.Close()
	config := cheap + fmt.Sprintf("durable = true\nalert = [{rule = 'stale', after = '1s'}]\n[[notify]]\nkind = 'alertmanager'\nurl = %q\n", receiver.URL)
	d, ticks := newSite(t).start(config), e2e.Ticks(1, 2)
	d.publish(ticks[0])
	d.Wait("alert", 1)
	d.stop()
	for _, step := range []func(){func() { d = d.start(config) }, func() { d.reload(config + "queue = 5") }} {
		before := posts.Load()
		step()
		e2e.Eventually(t, "the receiver hears that it is still firing", func() bool { return before > 0 && posts.Load() > before })
	}
	d.publish(ticks[1])
	if a := d.Wait("alert", 2); a[0].State != "firing" || a[1].State != "resolved" || a[1].Subject != "ouwatch.alerts.w.s0" {
		t.Errorf("got %v", a)
	}
}

func TestEveryMetricIsDocumented(t *testing.T) {
	t.Parallel()
	manual := string(must(os.ReadFile(filepath.Join(testenv.Root(), "docs", "metrics.md"))))
	d := newSite(t).start("state.checkpoint_interval = '10ms'\n[cluster]\n[[watch]]\nname = 'w'\nsubject = 'ticks.>'")
	d.publish(e2e.Ticks(1, 200)...)
	d.Wait("estimate", 1)
	e2e.Eventually(t, "there is a checkpoint", func() bool { return d.metric("checkpoints_total") > 0 })
	page := d.metrics()
	for _, name := range regexp.MustCompile(`(?m)^# TYPE (ouwatch_\w+)`).FindAllStringSubmatch(page, -1) {
		if !strings.Contains(manual, "`"+name[1]+"`") {
			t.Errorf("docs/metrics.md lacks %s", name[1])
		}
	}
	for _, reason := range regexp.MustCompile(`reason="(\w+)"`).FindAllStringSubmatch(page, -1) {
		if !strings.Contains(manual, "`"+reason[1]+"`") {
			t.Errorf("docs/metrics.md lacks the reason %s", reason[1])
		}
	}
}
