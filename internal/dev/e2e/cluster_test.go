//go:build unix

package e2e

import (
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const partitions = 6

// share waits until members serve all partitions between them, evenly.
func share(t *testing.T, members ...*Daemon) {
	t.Helper()
	Eventually(t, "the partitions are shared out", func() bool {
		return !slices.ContainsFunc(members, func(d *Daemon) bool {
			return d.Metric("ouwatch_partitions") != float64(partitions/len(members)) || d.Metric("ouwatch_members") != float64(len(members))
		})
	})
}

// The test runs alone, as it is the one that has to look at a clock.
func TestClusterOutlivesMembersAndAServer(t *testing.T) {
	ticks := Ticks(12, 2400)
	estimates, alerts := outputOf(t, durableWatch, ticks, "threshold")
	servers, url := StartNATSCluster(t, 3)
	var members []*Daemon
	for range 3 {
		members = append(members, NewDaemonOn(t, url, "cluster.partitions = 6\n"+durableWatch).Launch())
	}
	share(t, members...)
	// The server to die leads the stream of ticks. The listener is on another, or
	// it would miss estimates.
	stream := must(must(jetstream.New(Connect(t, url))).Stream(t.Context(), "OUWATCH_IN_w"))
	leader := slices.Index([]string{"n0", "n1", "n2"}, stream.CachedInfo().Cluster.Leader)
	conn := Connect(t, servers[(leader+1)%3].URL)
	out := Record(t, conn)

	// Each step happens while a sixth of the ticks is being published.
	sent := 0
	during := func(step func()) {
		var publisher sync.WaitGroup
		from := sent
		sent += len(ticks) / 6
		publisher.Go(func() { Store(t, conn, ticks, from, sent) })
		defer publisher.Wait()
		time.Sleep(300 * time.Millisecond)
		step()
	}
	takeover := func(what string, survivors ...*Daemon) {
		started := time.Now()
		share(t, survivors...)
		took := time.Since(started)
		if t.Logf("the takeover from a %s member took %v", what, took); took > 10*time.Second {
			t.Error("that is over 10 seconds")
		}
	}
	during(func() {})
	during(func() { members[0].Kill(); takeover("killed", members[1:]...) })
	during(func() { members[1].Signal(syscall.SIGSTOP); takeover("frozen", members[2]) })
	during(func() {
		members[1].Signal(syscall.SIGCONT)
		members[1].WaitLog("gave up the partition")
		share(t, members[1:]...)
	})
	Eventually(t, "the members have caught up", func() bool { return ended(out.Of("estimate"), upTo(estimates, sent/12)) })
	Same(t, "estimates before a server died", out.Of("estimate"), upTo(estimates, sent/12))

	during(servers[leader].Kill)
	members[0].Launch()
	share(t, members...)
	during(func() { members[2].Stop(); takeover("stopped", members[:2]...) })

	Eventually(t, "every series has ended", func() bool { return ended(out.Of("estimate"), estimates) })
	Eventually(t, "the alerts are stored", func() bool { return len(StoredAlerts(t, conn)) >= len(alerts) })
	stored := StoredAlerts(t, conn)
	if Same(t, "stored alerts", stored, alerts); len(stored) != len(alerts) {
		t.Errorf("%d alerts are stored, want %d", len(stored), len(alerts))
	}
	for _, d := range members[:2] {
		if n := d.Metric("ouwatch_dropped_total") + d.Metric("ouwatch_stream_resets_total"); n > 0 {
			t.Errorf("a member reports %v losses", n)
		}
	}
	// An estimate may die with its server, but none may differ.
	Same(t, "estimates", append(out.Of("estimate"), estimates...), estimates)
}

func upTo(estimates []Message, seq int) []Message {
	return slices.DeleteFunc(slices.Clone(estimates), func(m Message) bool { return m.Seq > int64(seq) })
}
