package daemon

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/ouwatch/ouwatch/internal/dev/e2e"
	"github.com/ouwatch/ouwatch/internal/store"
)

// paging raises one alert for each series, at its first estimate.
const paging = `
[[watch]]
name = "w"
subject = "ticks.>"
time = "time"
window = 50
hop = 50
min_samples = 50
alert = [{rule = "threshold", param = "stable.scale", above = 0.01}]
`

// page has each of the series raise an alert, one after the other.
func (d *instance) page(series ...string) {
	d.t.Helper()
	for _, name := range series {
		raised, ticks := d.metric("alerts_total"), e2e.Ticks(1, 50)
		for i := range ticks {
			ticks[i].Subject = "ticks." + name
		}
		d.publish(ticks...)
		d.waitMetric(raised+1, "alerts_total")
	}
}

// expectPages checks a hook's requests by their series, repeats included.
func expectPages(t *testing.T, hook *e2e.Hook, want ...string) {
	t.Helper()
	hook.Wait(len(want))
	var got []string
	for _, m := range hook.Got() {
		got = append(got, m.Series)
	}
	if !slices.Equal(got, want) {
		t.Errorf("the hook got %v, want %v", got, want)
	}
}

func (s *site) js() jetstream.JetStream { return must(jetstream.New(s.conn)) }

func TestPagesOutliveARestartAndTheQueue(t *testing.T) {
	t.Parallel()
	s, hook, added := newSite(t), e2e.NewHook(t), e2e.NewHook(t).Start()
	d := s.start(paging + hook.Table() + "queue = 1")
	d.page("a", "b", "c", "d")
	d.stop()

	// The new receiver takes the old one's place, and with it its default name.
	config := paging + added.Table() + hook.Start().Table() + "queue = 1"
	d = s.start(config)
	d.page("e")
	d.stop()
	d = s.start(config)
	d.page("f")
	d.stop()
	expectPages(t, hook, "a", "b", "c", "d", "e", "f")
	expectPages(t, added, "e", "f")
}

func TestReloadKeepsWhatIsWaiting(t *testing.T) {
	t.Parallel()
	for name, dir := range map[string]string{"memory": "", "stream": t.TempDir()} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			unchanged, wrong, mended, added := e2e.NewHook(t), e2e.NewHook(t), e2e.NewHook(t).Start(), e2e.NewHook(t).Start()
			d := newSiteIn(t, dir).start(paging + unchanged.Table() + wrong.Table())
			d.page("a", "b")
			d.reload(paging + unchanged.Table() + mended.Table() + added.Table())
			d.waitLog("reloaded")
			d.page("c")
			expectPages(t, unchanged.Start(), "a", "b", "c")
			expectPages(t, mended, "a", "b", "c")
			expectPages(t, added, "c")
			d.waitMetric(0, "notify_queued")
		})
	}
}

func TestReceiverGetsOnlyItsOwnDaemonsAlerts(t *testing.T) {
	t.Parallel()
	s, mine, theirs := newSite(t), e2e.NewHook(t), e2e.NewHook(t).Start()
	d := s.start(paging + mine.Table())
	d.page("a")
	other := s.start(strings.NewReplacer(`"w"`, `"other"`, "ticks.>", "ticks.x.*").Replace(paging) + theirs.Table())
	// The first release stored its alerts like this, and delivered them itself.
	must(s.js().Publish(t.Context(), "ouwatch.alerts.w.old", []byte(`{"type":"alert","id":"1","watch":"w","series":"old"}`)))
	d.page("x.b", "c")
	expectPages(t, mine.Start(), "a", "x.b", "c")
	other.stop()
	expectPages(t, theirs, "b")
}

func TestUsersStreamOfAlertsIsNamed(t *testing.T) {
	t.Parallel()
	for retention, says := range map[jetstream.RetentionPolicy]string{
		jetstream.LimitsPolicy: "remembers an id for only 2m0s", jetstream.WorkQueuePolicy: "get theirs from memory",
	} {
		s, hook := newSite(t), e2e.NewHook(t).Start()
		must(s.js().CreateStream(t.Context(), jetstream.StreamConfig{Name: "ALL", Subjects: []string{"ouwatch.>"}, Retention: retention}))
		d := s.start(paging + hook.Table())
		d.page("a", "b")
		if expectPages(t, hook, "a", "b"); !d.log.Has("stream=ALL") || !d.log.Has(says) || !d.log.Has("also takes the estimates") {
			t.Errorf("%v: the log does not say what is wrong with the stream", retention)
		}
	}
}

func TestEmptiedCheckpointsAreReported(t *testing.T) {
	t.Parallel()
	const pointers = "KV_" + store.PointerBucket
	for name, empty := range map[string]func(*site) error{
		"purged": func(s *site) error { return must(s.js().Stream(t.Context(), pointers)).Purge(t.Context()) },
		"key": func(s *site) error {
			return must(s.js().KeyValue(t.Context(), store.PointerBucket)).Purge(t.Context(), "w")
		},
		"parts": func(s *site) error { return s.js().DeleteObjectStore(t.Context(), store.ObjectBucket) },
		"both buckets": func(s *site) error {
			e2e.Check(t, s.js().DeleteObjectStore(t.Context(), store.ObjectBucket))
			return s.js().DeleteStream(t.Context(), pointers)
		},
	} {
		s := newSite(t)
		d := s.start(paging)
		d.page("a")
		lostAtFirst := d.metric("checkpoints_lost_total")
		d.stop()
		e2e.Check(t, empty(s))
		if d = s.start(paging); lostAtFirst != 0 || d.metric("checkpoints_lost_total") == 0 || !d.log.Has("empty windows") {
			t.Errorf("%s: the loss is not reported", name)
		}
	}
}

func TestMemberWithOtherPartitionsWaits(t *testing.T) {
	t.Parallel()
	config := func(partitions int) string { return fmt.Sprintf("cluster.partitions = %d\n%s", partitions, durable) }
	s := newSite(t)
	first := s.start(config(2))
	second := s.launch(config(3))
	second.waitLog("other members run w in 2 partitions, and this one in 3")
	if first.metric("ready") != 1 {
		t.Error("the member that was there first has suffered")
	}
	first.stop()
	<-second.ready
	second.waitMetric(3, "partitions")
}
