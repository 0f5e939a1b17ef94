package store

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// readAll reads every partition of a feed from its start, until n messages have
// come, and returns them by partition.
func readAll(t *testing.T, c *Cluster, f Feed, n int) (got [][]Message, losses *Losses) {
	t.Helper()
	got, losses = make([][]Message, max(f.Partitions, 1)), &Losses{}
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel()
	var count atomic.Int64
	for p := range got {
		running.Go(func() {
			c.NewReader(f, p, Position{}, losses, c.Log).Run(ctx, func(m Message) {
				got[p] = append(got[p], m)
				count.Add(1)
			})
		})
	}
	eventually(t, "all is delivered", func() bool { return count.Load() >= int64(n) })
	return got, losses
}

func publishToEach(t *testing.T, c *Cluster, series int, data string) {
	for i := range series {
		publish(t, c, fmt.Sprintf("ticks.us.s%d=%s", i, data))
	}
}

func usersTicks(t *testing.T, c *Cluster, partitions int) Feed {
	must(c.js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "MINE", Subjects: []string{"ticks.>"}}))
	f := ticks(partitions)
	f.Stream = "MINE"
	return f
}

// asTheFirstRelease makes the stream of ticks.us.* with the hashing that it had.
func asTheFirstRelease(t *testing.T, c *Cluster, f Feed) {
	config := c.streamConfig(f, "OUWATCH_IN_w")
	transform := jetstream.SubjectTransformConfig{Source: "ticks.us.*", Destination: "{{partition(4,1)}}.ticks.us.{{wildcard(1)}}"}
	if f.Stream == "" {
		config.Subjects, config.SubjectTransform = []string{transform.Source}, &transform
	} else {
		config.Name = "OUWATCH_COPY4_w"
		config.Sources = []*jetstream.StreamSource{{Name: f.Stream, SubjectTransforms: []jetstream.SubjectTransformConfig{transform}}}
	}
	must(c.js.CreateStream(t.Context(), config))
}

func TestWideningKeepsEachSubjectInItsPartition(t *testing.T) {
	t.Parallel()
	const series = 12
	for _, users := range []bool{false, true} {
		for _, old := range []bool{false, true} {
			c, _ := open(t, startServer(t, true))
			f := ticks(4)
			if users {
				f = usersTicks(t, c, 4)
			}
			if old {
				asTheFirstRelease(t, c, f)
			}
			sent := 0
			for _, f.Subject = range []string{"ticks.us.*", "ticks.*.*", "ticks.>"} {
				_, err := c.Prepare(t.Context(), f)
				if old && f.Subject == "ticks.>" {
					if !errors.As(err, new(Refusal)) || !strings.Contains(err.Error(), "away from their state") {
						t.Errorf("a widening that cannot keep the hashing gave %v", err)
					}
					break
				}
				check(err)
				publishToEach(t, c, series, "1")
				sent += series
				got, _ := readAll(t, c, f, sent)
				for _, messages := range got {
					counts := map[string]int{}
					for _, m := range messages {
						counts[m.Subject]++
					}
					if maps.DeleteFunc(counts, func(_ string, n int) bool { return n == sent/series }); len(counts) > 0 {
						t.Errorf("%s, a user's stream %v, an old one %v: a partition has %v", f.Subject, users, old, counts)
					}
				}
			}
		}
	}
}

func TestPartitionsKeepTheTimesOfArrival(t *testing.T) {
	t.Parallel()
	const series = 12
	c, _ := open(t, startServer(t, true))
	f := usersTicks(t, c, 0)
	publishToEach(t, c, series, "1")
	whole, _ := readAll(t, c, f, series)
	arrived := map[string]int64{}
	for _, m := range whole[0] {
		arrived[m.Subject] = m.Stored
	}
	f.Partitions, f.ByArrival = 3, true
	got, _ := readAll(t, c, f, series)
	for p, messages := range got {
		if len(messages) == 0 || len(messages) == series {
			t.Errorf("partition %d has %d of the %d messages", p, len(messages), series)
		}
		for _, m := range messages {
			if m.Stored != arrived[m.Subject] {
				t.Errorf("%s came twice, or with another time", m.Subject)
			}
			delete(arrived, m.Subject)
		}
	}
}

func TestHistoryThatACopyDropsIsCounted(t *testing.T) {
	t.Parallel()
	const sent = 100
	c, _ := open(t, startServer(t, true))
	f := usersTicks(t, c, 1)
	f.MaxBytes = 20_000
	publishToEach(t, c, sent, strings.Repeat("1", 1000))
	copied := must(c.Prepare(t.Context(), f))
	eventually(t, "all is copied", func() bool { return must(copied.Info(t.Context())).State.LastSeq == sent })
	kept := int(copied.CachedInfo().State.Msgs)
	if _, losses := readAll(t, c, f, kept); kept == sent || int(losses.Removed.Load()) != sent-kept {
		t.Errorf("the copy kept %d of %d messages, and %d count as removed", kept, sent, losses.Removed.Load())
	}
}

// The server cuts off a client that has more than max_pending waiting, here a
// quarter of its default. Each partition has more than its share of that.
func TestPullsOfAllPartitionsFitTheConnection(t *testing.T) {
	t.Parallel()
	const partitions, sent = 32, 2400
	s := startServerWith(t, &server.Options{JetStream: true, MaxPending: 16 << 20})
	c, _ := open(t, s)
	must(c.Prepare(t.Context(), ticks(partitions)))
	publishToEach(t, c, sent, strings.Repeat("1", 16_000))

	c = must(Open(t.Context(), must(nats.Connect("", nats.InProcessServer(slowLink{s}))), c.Options))
	defer c.js.Conn().Close()
	if readAll(t, c, ticks(partitions), sent); s.NumSlowConsumers() > 0 {
		t.Error("the server cut the member off")
	}
}

func TestPullGrowsForALargeMessage(t *testing.T) {
	t.Parallel()
	c, _ := open(t, startServer(t, true))
	f := ticks(64)
	r := read(t, c, f, partitionOf("ticks.a", f.Partitions), Position{})
	publishToEach(t, c, 100, "1")
	publish(t, c, "ticks.a=large"+strings.Repeat(" ", 400_000))
	eventually(t, "it is delivered", func() bool { return strings.Contains(fmt.Sprint(r.delivered()), "ticks.a=large") })
}

// slowLink carries some 30 MB a second, which is less than the server can send.
type slowLink struct{ *server.Server }

func (l slowLink) InProcessConn() (net.Conn, error) {
	conn, err := l.Server.InProcessConn()
	return slowConn{conn}, err
}

type slowConn struct{ net.Conn }

func (c slowConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	time.Sleep(time.Duration(n) * 30 * time.Nanosecond)
	return n, err
}
