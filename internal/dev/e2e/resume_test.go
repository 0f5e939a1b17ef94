//go:build unix

package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// stored returns the subject and the data of each message in a subject's stream.
func stored(t *testing.T, url, subject string) (all []string) {
	conn := must(nats.Connect(url))
	defer conn.Close()
	js := must(jetstream.New(conn, jetstream.WithDefaultTimeout(patience)))
	stream := must(js.Stream(t.Context(), must(js.StreamNameBySubject(t.Context(), subject))))
	messages := must(must(stream.OrderedConsumer(t.Context(), jetstream.OrderedConsumerConfig{})).Messages())
	defer messages.Stop()
	for range stream.CachedInfo().State.Msgs {
		m := must(messages.Next())
		all = append(all, m.Subject()+" "+string(m.Data()))
	}
	return all
}

func countFrom(from, to int) string {
	var rows strings.Builder
	for i := from; i < to; i++ {
		fmt.Fprintf(&rows, "%d.5\n", i)
	}
	return rows.String()
}

func TestPublishGoesOnAfterTheDaemonIsKilled(t *testing.T) {
	t.Parallel()
	const rows = 30_000
	d := NewDaemon(t, durableSensors+"hop = 2000\n").Start()
	cmd := Command(t, "publish", "-", "--subject", "sensors.a", "--url", d.NATS)
	pipe := must(cmd.StdinPipe())
	conn := Connect(t, d.NATS)
	seen := must(conn.SubscribeSync("sensors.a"))
	Check(t, conn.Flush())
	publish := Start(t, cmd)
	restarted := make(chan struct{})
	go func() {
		defer pipe.Close()
		fmt.Fprint(pipe, countFrom(0, rows-1))
		<-restarted
		fmt.Fprint(pipe, countFrom(rows-1, rows))
	}()
	for range 2500 { // to fall within a batch
		must(seen.NextMsg(patience))
	}
	d.Kill()
	d.Start()
	close(restarted)
	if publish.Wait() != 0 || !publish.Stderr.Has("going on after") || !publish.Stderr.Has("published 30000 messages") {
		t.Fatal(publish.Stderr.String())
	}
	all := stored(t, d.NATS, "sensors.>")
	for i, got := range all {
		if got != fmt.Sprintf(`sensors.a {"value":%d.5,"1":%[1]d.5}`, i) || len(all) != rows {
			t.Fatalf("message %d of %d is %s", i, len(all), got)
		}
	}
}

func TestPublishWaitsForAPlainWatch(t *testing.T) {
	t.Parallel()
	const watch = "[[watch]]\nname = \"w\"\nsubject = \"sensors.>\"\n"
	for name, newDaemon := range map[string]func(*testing.T) *Daemon{
		"embedded": func(t *testing.T) *Daemon { return NewDaemon(t, watch) },
		"external": func(t *testing.T) *Daemon { return NewDaemonOn(t, NewNATS(t, "").Start().URL, watch) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := newDaemon(t).Start()
			cmd := Command(t, "publish", "-", "--subject", "sensors.a", "--url", d.NATS)
			pipe := must(cmd.StdinPipe())
			publish := Start(t, cmd)
			fmt.Fprint(pipe, countFrom(0, 1500))
			d.WaitMetric(1500, "ouwatch_samples_total")
			d.Stop()
			fmt.Fprint(pipe, countFrom(1500, 2000))
			pipe.Close()
			publish.WaitLog("waiting for NATS and the daemon")
			d.Start()
			if publish.Wait() != 0 {
				t.Fatal(publish.Stderr.String())
			}
			// Those that were sent just before the stop, and not yet confirmed, may come again.
			var from int
			_, rest, _ := strings.Cut(publish.Stderr.String(), "to go on from message ")
			if _, err := fmt.Sscan(rest, &from); err != nil || from < 2 || from > 1501 {
				t.Fatal(publish.Stderr.String())
			}
			d.WaitMetric(float64(2001-from), "ouwatch_samples_total")
		})
	}
}
