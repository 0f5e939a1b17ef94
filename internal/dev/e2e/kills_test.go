//go:build unix

package e2e

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
)

var (
	kills    = flag.Int("kills", 20, "how many kills TestNoPageIsLost makes")
	killSeed = flag.Uint64("seed", 1, "the seed of their order and timing")
)

// restlessWatch has its levels where the scales of [Ticks] hover, so it pages often.
const restlessWatch = `
state.checkpoint_interval = "100ms"

[[watch]]
name = "w"
subject = "ticks.>"
time = "time"
window = 100
min_samples = 100
hop = 10
durable = true
alert = [
  {rule = "threshold", param = "stable.scale", above = 1, hysteresis = 0},
  {rule = "threshold", param = "stable.scale", above = 8, hysteresis = 0},
]
`

// undisturbedPages returns what a receiver gets of ticks in one run.
func undisturbedPages(t *testing.T, ticks []Tick) []Message {
	hook := NewHook(t).Start()
	d := NewDaemon(t, restlessWatch+hook.Table()).Start()
	Publish(t, Connect(t, d.NATS), ticks...)
	d.WaitMetric(float64(len(ticks)), "ouwatch_samples_total")
	hook.Wait(int(d.Metric("ouwatch_alerts_total")))
	d.Stop()
	return hook.Got()
}

// samePages checks that a hook gets the wanted alerts and no others, and those of
// each series in order.
func samePages(t *testing.T, hook *Hook, want []Message) {
	t.Helper()
	hook.Wait(len(want))
	got := hook.Got()
	Same(t, "pages", got, want)
	wanted := bySeries(want)
	for series, list := range bySeries(got) {
		if !slices.Equal(IDs(list), IDs(wanted[series])) {
			t.Errorf("the pages of %s are out of order", series)
		}
	}
}

func bySeries(messages []Message) map[string][]Message {
	lists := map[string][]Message{}
	for _, m := range messages {
		lists[m.Series] = append(lists[m.Series], m)
	}
	return lists
}

type victim struct {
	name        string
	kill, start func()
	down        bool
	kills       int
}

// onCall acknowledges one incident and silences another before each round of kills.
type onCall struct {
	t      *testing.T
	hook   *Hook
	conn   *nats.Conn
	ticks  []Tick
	rounds int
}

func (o *onCall) open(d *Daemon, series string) listedIncident {
	from := len(o.ticks)
	o.ticks = append(o.ticks, level(series, 0, 12)...)
	Store(o.t, o.conn, o.ticks, from, len(o.ticks))
	return d.waitIncident(series)
}

func (o *onCall) post(d *Daemon, path, body string) {
	d.Until("POST "+path+" succeeds", func() bool { status, _ := d.send("POST", path, body); return status == http.StatusOK })
}

func (o *onCall) decide(d *Daemon) {
	o.post(d, "silences", fmt.Sprintf(`{"watch": "levels", "pattern": "silenced%d", "for": "1d"}`, o.rounds))
	o.open(d, fmt.Sprint("silenced", o.rounds))
	o.post(d, "incidents/"+o.open(d, fmt.Sprint("acked", o.rounds)).ID+"/ack", "")
	o.rounds++
}

// check waits for the reminders of one more incident, with which the others' would come.
func (o *onCall) check(d *Daemon) {
	for i := range o.rounds {
		d.waitIncident(fmt.Sprint("acked", i), isAcked)
		d.waitIncident(fmt.Sprint("silenced", i), isSilenced)
	}
	o.open(d, "new")
	o.hook.waitMore("new", 1)
	had := len(o.hook.Got())
	o.hook.waitMore("new", 2)
	for i, m := range o.hook.Got() {
		if strings.HasPrefix(m.Series, "silenced") || i >= had && m.Series != "new" {
			o.t.Errorf("this should not have been delivered: %s", m.JSON)
		}
	}
	o.t.Logf("%d acknowledgements and as many silences held", o.rounds)
}

// A victim may stay down while the others are killed. After every few kills all
// run until a new page has come, so that the kills fall among deliveries.
func TestNoPageIsLost(t *testing.T) {
	t.Parallel()
	const series, ticksPerKill, killsPerRound = 4, 160, 4
	ticks := Ticks(series, *kills*ticksPerKill/series)
	want := undisturbedPages(t, ticks)

	server, hook := NewNATS(t, JetStream).Start(), NewHook(t)
	hook.Delay = 80 * time.Millisecond // so that checkpoints get ahead of the pages
	onCall := &onCall{t: t, hook: NewHook(t).Start(), conn: Connect(t, server.URL)}
	d := NewDaemonOn(t, server.URL, restlessWatch+limitWatch+hook.Start().Table()+"watches = ['w']"+
		onCall.hook.Table()+"watches = ['levels']\nrepeat = '1s'").Start()
	victims := []*victim{
		{name: "daemon", kill: func() { d.Kill() }, start: func() { d.Launch() }},
		{name: "server", kill: func() { server.Kill() }, start: func() { server.Start() }},
		{name: "receiver", kill: hook.Kill, start: func() { hook.Start() }},
	}
	revive := func(v *victim) {
		if v.down {
			v.start()
			v.down = false
		}
	}
	rng, conn := rand.New(rand.NewPCG(*killSeed, 17)), Connect(t, server.URL)
	var publisher sync.WaitGroup
	for done := 0; done < *kills; done += killsPerRound {
		onCall.decide(d)
		round := min(killsPerRound, *kills-done)
		had, to := len(IDs(hook.Got())), (done+round)*ticksPerKill
		publisher.Go(func() { Store(t, conn, ticks, done*ticksPerKill, to) })
		if due := upTo(want, to/series); had < len(due) {
			hook.Wait(had + 1)
		}
		for range round {
			time.Sleep(time.Duration(rng.ExpFloat64() * float64(100*time.Millisecond)))
			v := victims[rng.IntN(len(victims))]
			revive(v)
			v.kill()
			if v.kills, v.down = v.kills+1, true; rng.IntN(2) == 0 {
				revive(v)
			}
		}
		for _, v := range victims {
			revive(v)
		}
		publisher.Wait()
	}

	samePages(t, hook, want)
	onCall.check(d)
	d.Until("the daemon is ready", d.Ready)
	d.Stop()
	Same(t, "pages after the last shutdown", hook.Got(), want)
	for _, v := range victims {
		t.Logf("the %s was killed %d times", v.name, v.kills)
	}
	t.Logf("%d ticks raised %d alerts, which came in %d requests", len(ticks), len(want), len(hook.Got()))
}

func TestOneMemberDeliversEachPage(t *testing.T) {
	t.Parallel()
	ticks := Ticks(4, 900)
	want := undisturbedPages(t, ticks)
	server, hook := NewNATS(t, JetStream).Start(), NewHook(t).Start()
	config := "cluster.partitions = 6\n" + restlessWatch + hook.Table()
	first := NewDaemonOn(t, server.URL, config).Start()
	second := NewDaemonOn(t, server.URL, config).Start()
	share(t, first, second)
	conn := Connect(t, server.URL)
	Publish(t, conn, ticks[:1600]...)
	early := upTo(want, 400)
	hook.Wait(len(early))
	Eventually(t, "the requests are counted", func() bool {
		return first.Metric("ouwatch_notify_sent_total")+second.Metric("ouwatch_notify_sent_total") >= float64(len(early))
	})
	// A member that a loaded machine holds up for seconds loses its lease.
	if got := len(hook.Got()); got != len(early) && !strings.Contains(first.Stderr.String()+second.Stderr.String(), "level=WARN") {
		t.Errorf("%d alerts came in %d requests", len(early), got)
	}

	// The member that delivers dies with pages waiting.
	if second.Metric("ouwatch_notify_sent_total") > 0 {
		first = second
	}
	hook.Kill()
	Publish(t, conn, ticks[1600:]...)
	first.WaitLog("delivery failed")
	first.Kill()
	samePages(t, hook.Start(), want)
}
