package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

func ticks(partitions int) Feed {
	return Feed{Watch: "w", Subject: "ticks.>", Partitions: partitions, MaxAge: time.Hour, MaxBytes: 1 << 26}
}

// reading is a reader at work, and the "subject=data" that it has delivered.
type reading struct {
	*Reader
	stop func()
	hold sync.Mutex // stalls the handler
	lock sync.Mutex
	got  []string
}

func read(t *testing.T, c *Cluster, f Feed, partition int, from Position) *reading {
	r := &reading{Reader: c.NewReader(f, partition, from, &Losses{}, c.Log)}
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		r.Run(ctx, func(m Message) {
			r.hold.Lock()
			defer r.hold.Unlock()
			r.lock.Lock()
			defer r.lock.Unlock()
			r.got = append(r.got, m.Subject+"="+strings.TrimSpace(string(m.Data)))
		})
	})
	r.stop = func() { cancel(); running.Wait() }
	t.Cleanup(r.stop)
	eventually(t, "the reader is live", r.Live)
	return r
}

func (r *reading) delivered() []string {
	r.lock.Lock()
	defer r.lock.Unlock()
	return slices.Clone(r.got)
}

func (r *reading) expect(t *testing.T, want ...string) {
	t.Helper()
	eventually(t, "all is delivered", func() bool { return len(r.delivered()) >= len(want) })
	if got := r.delivered(); !slices.Equal(got, want) {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func publish(t *testing.T, c *Cluster, messages ...string) {
	for _, m := range messages {
		subject, data, _ := strings.Cut(m, "=")
		must(c.js.Publish(t.Context(), subject, []byte(data)))
	}
}

func TestReaderResumesAndReportsRetention(t *testing.T) {
	t.Parallel()
	c, log := open(t, startServer(t, true))
	r := read(t, c, ticks(0), 0, Position{})
	publish(t, c, "ticks.a=1", "ticks.a=2")
	r.expect(t, "ticks.a=1", "ticks.a=2")
	r.stop()

	publish(t, c, "ticks.a=3", "ticks.a=4", "ticks.a=5", "ticks.a=6", "ticks.a=7")
	stream := must(c.Prepare(t.Context(), ticks(0)))
	check(stream.Purge(t.Context(), jetstream.WithPurgeSequence(5)))
	check(stream.DeleteMsg(t.Context(), 6))
	r = read(t, c, ticks(0), 0, r.Position())
	r.expect(t, "ticks.a=5", "ticks.a=7")
	if n := r.losses.Removed.Load(); n != 3 || !log.has("retention removed") {
		t.Errorf("%d messages count as removed, want 3, with a log line", n)
	}
}

func TestReaderWithAFilterReportsBeingOvertaken(t *testing.T) {
	t.Parallel()
	c, _ := open(t, startServer(t, true))
	r := read(t, c, ticks(1), 0, Position{})
	r.hold.Lock()
	const sent = 100 // of 100 kB: more than the reader buffers
	for range sent {
		publish(t, c, "ticks.a=1"+strings.Repeat(" ", 100_000))
	}
	check(must(c.Prepare(t.Context(), ticks(1))).Purge(t.Context()))
	publish(t, c, "ticks.a=last")
	r.hold.Unlock()
	eventually(t, "every message is delivered or reported", func() bool {
		return len(r.delivered())+int(r.losses.Removed.Load()) == sent+1
	})
}

func TestReaderStartsARecreatedStreamFromItsStart(t *testing.T) {
	t.Parallel()
	c, log := open(t, startServer(t, true))
	f := ticks(0)
	f.Stream = "MINE"
	config := jetstream.StreamConfig{Name: f.Stream, Subjects: []string{"ticks.>"}}
	must(c.js.CreateStream(t.Context(), config))
	r := read(t, c, f, 0, Position{})
	publish(t, c, "ticks.a=1", "ticks.a=2")
	r.expect(t, "ticks.a=1", "ticks.a=2")
	before := r.Position()

	check(c.js.DeleteStream(t.Context(), f.Stream))
	must(c.js.CreateStream(t.Context(), config))
	publish(t, c, "ticks.a=3", "ticks.a=4", "ticks.a=5")
	r.expect(t, "ticks.a=1", "ticks.a=2", "ticks.a=3", "ticks.a=4", "ticks.a=5")
	if r.losses.Resets.Load() != 1 || !log.has("recreated") || r.Position().Mark <= before.Mark {
		t.Error("the new stream must be reported once, and marks must go on rising")
	}
	read(t, c, f, 0, before).expect(t, "ticks.a=3", "ticks.a=4", "ticks.a=5")
}

func TestReaderRewindsWhenTheStreamLostItsEnd(t *testing.T) {
	t.Parallel()
	c, log := open(t, startServer(t, true))
	info := must(c.Prepare(t.Context(), ticks(0))).CachedInfo()
	r := read(t, c, ticks(0), 0, Position{Stream: info.Config.Name, Created: info.Created.UnixNano(), Mark: 50})
	publish(t, c, "ticks.a=1")
	r.expect(t, "ticks.a=1")
	if !log.has("lost its end") {
		t.Error("the loss is not logged")
	}
}

func TestReaderStartsAtATime(t *testing.T) {
	t.Parallel()
	c, _ := open(t, startServer(t, true))
	must(c.Prepare(t.Context(), ticks(0)))
	publish(t, c, "ticks.a=1", "ticks.a=2")
	awaitClockTick(t)
	from := Position{Since: time.Now().UnixNano()}
	early := read(t, c, ticks(0), 0, from)
	publish(t, c, "ticks.a=3")
	early.expect(t, "ticks.a=3")
	read(t, c, ticks(0), 0, from).expect(t, "ticks.a=3")
}

// Whatever partitions a stream was made with, any others see each message once,
// and each subject in one partition.
func TestPartitions(t *testing.T) {
	t.Parallel()
	for _, subject := range []string{"ticks.>", "ticks.*.*"} {
		for _, counts := range [][2]int{{3, 3}, {0, 3}, {2, 3}, {3, 0}} {
			c, _ := open(t, startServer(t, true))
			f := ticks(counts[0])
			f.Subject = subject
			must(c.Prepare(t.Context(), f))
			var sent []string
			for i := range 60 {
				sent = append(sent, fmt.Sprintf("ticks.us.s%d=%02d", i%20, i))
			}
			publish(t, c, sent...)
			f.Partitions = counts[1]
			var readers []*reading
			for p := range max(f.Partitions, 1) {
				readers = append(readers, read(t, c, f, p, Position{}))
			}
			var got []string
			eventually(t, "all is delivered", func() bool {
				got = nil
				for _, r := range readers {
					got = append(got, r.delivered()...)
				}
				return len(got) >= len(sent)
			})
			if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(sent))) {
				t.Errorf("%s, %v partitions: got %v", subject, counts, got)
			}
			for _, r := range readers {
				if n := len(r.delivered()); n == 0 || n%3 != 0 {
					t.Errorf("%s, %v partitions: one has %d messages, and each subject has 3", subject, counts, n)
				}
				r.stop()
			}
		}
	}
}

func TestIdlePartitionMovesOn(t *testing.T) {
	t.Parallel()
	c, _ := open(t, startServer(t, true))
	readers := []*reading{read(t, c, ticks(2), 0, Position{}), read(t, c, ticks(2), 1, Position{})}
	publish(t, c, "ticks.a=1", "ticks.a=2")
	for _, r := range readers {
		eventually(t, "the position is at the end", func() bool { return r.Position().Mark.Sequence() == 2 })
		if r.losses.Removed.Load() != 0 {
			t.Error("another partition's messages count as lost")
		}
	}
}

func TestPrepareSharesWidensAndRefuses(t *testing.T) {
	ctx := t.Context()
	c, _ := open(t, startServer(t, true))
	must(c.js.CreateStream(ctx, jetstream.StreamConfig{Name: "MINE", Subjects: []string{"mine.>"}}))
	must(c.js.CreateStream(ctx, jetstream.StreamConfig{Name: "JOBS", Retention: jetstream.WorkQueuePolicy}))
	for _, step := range []struct{ watch, subject, stream, want string }{
		{"a", "t.us.*", "", "OUWATCH_IN_a t.us.*"},
		{"b", "t.us.x", "", "OUWATCH_IN_a t.us.*"},
		{"c", "t.*.x", "", "partly overlaps"},
		{"d", "t.>", "", "OUWATCH_IN_a t.>"},
		{"a", "other", "", "OUWATCH_IN2_a other"},
		{"e", "mine.x", "", `set stream = "MINE"`},
		{"e", "mine.x", "MINE", "MINE mine.>"},
		{"e", "yours", "MINE", "nothing on subject"},
		{"e", "x", "NONE", "does not exist"},
		{"e", "JOBS", "JOBS", "limits retention"},
	} {
		f := ticks(0)
		f.Watch, f.Subject, f.Stream = step.watch, step.subject, step.stream
		stream, err := c.Prepare(ctx, f)
		got := fmt.Sprint(err)
		if err == nil {
			got = stream.CachedInfo().Config.Name + " " + stream.CachedInfo().Config.Subjects[0]
		}
		if !strings.Contains(got, step.want) || (err != nil && !errors.As(err, new(Refusal))) {
			t.Errorf("%v: got %s", step, got)
		}
	}
}

func TestParseDelivery(t *testing.T) {
	for _, reply := range []string{"$JS.ACK.s.c.1.20.3.400.5", "$JS.ACK._.hash.s.c.1.20.3.400.5", "$JS.ACK.d.hash.s.c.1.20.3.400.5.more"} {
		if d, ok := parseDelivery(reply); !ok || d != (delivery{20, 3, 400, 5}) {
			t.Errorf("%s: got %v", reply, d)
		}
	}
	for _, reply := range []string{"", "_INBOX.x", "$JS.ACK.s.c.1.x.3.400.5"} {
		if _, ok := parseDelivery(reply); ok {
			t.Errorf("%q is taken", reply)
		}
	}
}

// A power cut is played by a position that claims the stream's later messages
// were read before they were stored.
func TestReaderRewindsWhenTheStreamLostItsEndAndGrew(t *testing.T) {
	t.Parallel()
	for _, readTo := range []uint64{3, 50} {
		c, log := open(t, startServer(t, true))
		r := read(t, c, ticks(0), 0, Position{})
		publish(t, c, "ticks.a=1")
		r.expect(t, "ticks.a=1")
		r.stop()
		from := r.Position()
		from.Mark = from.Mark.at(readTo)
		awaitClockTick(t)
		publish(t, c, "ticks.a=2", "ticks.a=3", "ticks.a=4")
		r = read(t, c, ticks(0), 0, from)
		if r.expect(t, "ticks.a=2", "ticks.a=3", "ticks.a=4"); r.losses.Resets.Load() != 1 || !log.has("lost its end") {
			t.Error("the loss is not reported")
		}
	}
}

// awaitClockTick returns once the wall clock has moved, which on some systems it does in steps.
func awaitClockTick(t *testing.T) {
	before := time.Now().UnixNano()
	eventually(t, "the clock moves", func() bool { return time.Now().UnixNano() > before })
}
